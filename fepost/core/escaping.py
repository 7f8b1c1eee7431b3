"""Make the names that users choose safe to use as file names and as spreadsheet cells."""

import re
import sys

_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_MAX_STEM_BYTES = 200


def safe_file_stem(name: str) -> str:
    """Return a form of `name` that every operating system accepts as the name of one file."""
    stem = re.sub(r'[<>:"/\\|?*\x00-\x1f]|^[. ]|[. ]$', "_", name)
    encoding = sys.getfilesystemencoding()
    stem = stem.encode(encoding, "xmlcharrefreplace")[:_MAX_STEM_BYTES].decode(encoding, "ignore")
    return f"_{stem}" if _WINDOWS_DEVICES.fullmatch(stem) else stem


def escape_formula(cell: str) -> str:
    """Put an apostrophe in front of text that a spreadsheet would otherwise run as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
