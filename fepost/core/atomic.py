"""Write a file completely or not at all, and never over an input.

A file is first written as a draft: a hidden file in the same folder, which is renamed at the end.
"""

import os
import re
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from fepost_readers.errors import InputError


class OutputError(InputError):
    """The results cannot be written where the user asked for them."""


def _write_error(path: Path, error: OSError) -> OutputError:
    cause = os.strerror(error.errno) if error.errno else error  # h5py's own message fills a page
    return OutputError(f"{path}: cannot be written ({cause}).")


def make_folder(folder: Path) -> None:
    """Create a folder and its parents, unless they exist."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise OutputError(f"{folder}: a file is in the way of this folder.") from None
    except OSError as error:
        raise _write_error(folder, error) from None


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.part")


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def remove_drafts(folder: Path) -> None:
    """Remove the drafts that a killed run has left in a folder."""
    _remove(path for path in folder.glob(".*.part") if re.fullmatch(r"\.[0-9a-f]{12}", path.stem))


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield the path of a draft, which replaces `path` if the block ends without an error."""
    make_folder(path.parent)
    draft = _draft_beside(path)
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise _write_error(path, error) from None
    finally:
        _remove([draft])


def write_together(writers: Mapping[Path, Callable[[Path], object]]) -> None:
    """Write several files, so that either all of them are replaced or none is.

    `writers` maps each path to a function that writes its content to a draft. All drafts are
    complete before the first is renamed. If a file then cannot be replaced, such as a table that a
    spreadsheet holds open, the old files are restored.
    """
    drafts = {path: _draft_beside(path) for path in writers}
    backups = {path: _draft_beside(path) for path in writers}
    existed: dict[Path, bool] = {}  # for each path whose replacement has begun
    try:
        for path, write in writers.items():
            write(drafts[path])
            # The link also saves the time to free the old file's blocks between the renames.
            with suppress(OSError):
                backups[path].hardlink_to(path)
        for path, draft in drafts.items():
            existed[path] = path.exists()
            if path.is_file() and not backups[path].exists():  # the file system has no links
                path.replace(backups[path])
            draft.replace(path)
    except BaseException as error:
        for replaced in existed:
            with suppress(OSError):
                if existed[replaced]:
                    backups[replaced].replace(replaced)
                else:
                    replaced.unlink()
        if isinstance(error, OSError):
            raise _write_error(path, error) from None
        raise
    finally:
        _remove([*drafts.values(), *backups.values()])


def text_writer(text: str) -> Callable[[Path], object]:
    """Return a function that writes `text` to a path as UTF-8.

    The text may quote a file name that is not valid Unicode. Such characters are escaped, so that
    they do not prevent the write.
    """
    return lambda path: path.write_text(text, "utf-8", "backslashreplace", newline="")


def write_text(path: Path, text: str) -> None:
    """Write a text file completely or not at all."""
    with atomic_write(path) as draft:
        text_writer(text)(draft)


def rename_to_backup(path: Path) -> Path:
    """Rename a file that an output would overwrite to NAME.1.bak.SUFFIX, and return that path."""
    candidates = (path.with_name(f"{path.stem}.{n}.bak{path.suffix}") for n in count(1))
    backup = next(each for each in candidates if not each.exists())
    try:
        path.rename(backup)
    except OSError as error:
        raise _write_error(backup, error) from None
    return backup


def protect_inputs(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Raise an OutputError if one of the outputs is the same file as one of the inputs."""
    existing = [path for path in outputs if path.exists()]
    for source in inputs:
        for target in existing:
            if target.samefile(source):
                raise OutputError(
                    f"{target}: this output would overwrite an input. Choose another path."
                )
