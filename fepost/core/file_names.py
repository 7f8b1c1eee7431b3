"""Users' names as file names and as spreadsheet cells."""

import re
import sys

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_MOST_BYTES = 200


def file_stem(name: str) -> str:
    """A name that every system takes as one plain file in the folder."""
    stem = re.sub(r'[<>:"/\\|?*\x00-\x1f]|^[. ]|[. ]$', "_", name)
    encoding = sys.getfilesystemencoding()
    stem = stem.encode(encoding, "xmlcharrefreplace")[:_MOST_BYTES].decode(encoding, "ignore")
    return f"_{stem}" if _DEVICES.fullmatch(stem) else stem


def as_text(cell: str) -> str:
    """So that a spreadsheet does not run it as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
