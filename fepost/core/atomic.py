"""Write a file whole or not at all, and never over an input."""

import os
import re
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from fepost_readers.errors import InputError


class OutputError(InputError):
    """The trouble is with where the results go."""


def cannot_write(path: Path, error: OSError) -> InputError:
    cause = os.strerror(error.errno) if error.errno else error  # h5py's own words fill a page
    return OutputError(f"{path}: cannot be written ({cause}).")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise OutputError(f"{folder}: a file is in the way of this folder.") from None
    except OSError as error:
        raise cannot_write(folder, error) from None


def _draft(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.part")


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def remove_drafts(folder: Path) -> None:
    """Those that a killed run has left."""
    _remove(path for path in folder.glob(".*.part") if re.fullmatch(r"\.[0-9a-f]{12}", path.stem))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft beside ``path``, which takes its place if the block ends well."""
    make_folder(path.parent)
    draft = _draft(path)
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        _remove([draft])


def write_together(writers: Mapping[Path, Callable[[Path], object]]) -> None:
    """All files are complete before the first takes its place. If one then cannot, such as a
    table that a spreadsheet holds open, the old ones come back.
    """
    drafts, olds = ({path: _draft(path) for path in writers} for _ in range(2))
    placed: dict[Path, bool] = {}  # whether it had been there
    try:
        for path, write in writers.items():
            write(drafts[path])
            with suppress(OSError):  # also spares the time to free its blocks between the renames
                olds[path].hardlink_to(path)
        for path, draft in drafts.items():
            placed[path] = path.exists()
            if path.is_file() and not olds[path].exists():  # a file system without links
                path.replace(olds[path])
            draft.replace(path)
    except BaseException as error:
        for each, was_there in placed.items():
            with suppress(OSError):
                olds[each].replace(each) if was_there else each.unlink()
        if isinstance(error, OSError):
            raise cannot_write(path, error) from None
        raise
    finally:
        _remove([*drafts.values(), *olds.values()])


def text_writer(text: str) -> Callable[[Path], object]:
    """A file name that is not Unicode must not cost the file."""
    return lambda path: path.write_text(text, "utf-8", "backslashreplace", newline="")


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        text_writer(text)(draft)


def keep_aside(path: Path) -> Path:
    """Rename a file that is in an output's way, and give its new path."""
    spares = (path.with_name(f"{path.stem}.{n}.bak{path.suffix}") for n in count(1))
    spare = next(each for each in spares if not each.exists())
    try:
        path.rename(spare)
    except OSError as error:
        raise cannot_write(spare, error) from None
    return spare


def protect(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    existing = [path for path in outputs if path.exists()]
    for source in inputs:
        for target in existing:
            if target.samefile(source):
                raise OutputError(
                    f"{target}: this output would overwrite an input. Choose another."
                )
