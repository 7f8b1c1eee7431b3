"""A deck as a list of keywords, each with its parameters and its unparsed data lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fepost_kernels.parsing.numbers import listed_integers
from fepost_readers.deck.lines import Lines, split_lines
from fepost_readers.errors import InputError
from fepost_readers.source import Array
from fepost_readers.text import read_text

_DEEPEST = 16
_MOST_FILES = 10_000
_WITH_INPUT = ("NODE", "ELEMENT", "NSET", "ELSET")
_MORE_PARAMETERS = re.compile(r"[^*\n=]*=|\s*(GENERATE|UNSORTED|INTERNAL)\s*(,|$)", re.I | re.M)


def beside(path: Path, suffix: str) -> Path | None:
    """The file of the same job that has this suffix."""
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)


def plain_name(name: str) -> str:
    """Names are the same whatever their letter case, blanks and quotes."""
    return "".join(name.split()).strip("\"'").upper()


@dataclass
class Keyword:
    name: str  # plain, such as ELFILE
    parameters: dict[str, str]  # plain keys; values as written, and empty for flags
    path: Path
    line: int
    pieces: list[str] = field(default_factory=list)  # the data between comments and includes

    def get(self, parameter: str) -> str:
        """The plain value of a parameter, or an empty one."""
        return plain_name(self.parameters.get(parameter, ""))

    def rows(self) -> list[list[str]]:
        """The plain entries of each data line."""
        lines = (line for piece in self.pieces for line in piece.split("\n"))
        rows = ([plain_name(entry) for entry in line.split(",")] for line in lines)
        return [row for row in rows if any(row)]

    def integers(self, *, leading: bool = False) -> Array | None:
        """All entries, or the first of each line. None unless they are whole numbers."""
        text = self._bytes()
        values = np.empty(len(text) // 2 + 1, dtype=np.int64)
        count = listed_integers(text, leading, values)
        return values[:count].copy() if count >= 0 else None

    def lines(self, width: int) -> Lines:
        """The numbers that begin each data line."""
        return split_lines(self._bytes(), width, commas=True)

    def _bytes(self) -> Array:
        return np.frombuffer(bytearray("\n".join(self.pieces), "utf-8"), dtype=np.uint8)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {cause}")


@dataclass
class Deck:
    keywords: list[Keyword] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    def named(self, *names: str) -> list[Keyword]:
        return [keyword for keyword in self.keywords if keyword.name in names]


def read_deck(path: Path) -> Deck:
    """Included files are read in place, so they may hold the data of the keyword before."""
    deck = Deck()
    _read_into(deck, path, ())
    deck.files = list(dict.fromkeys(deck.files))
    return deck


def _read_into(deck: Deck, path: Path, parents: tuple[Path, ...]) -> None:
    deck.files.append(path)
    chain = (*parents, path.resolve())
    for item in _split(path, read_text(path)):
        if isinstance(item, str):
            if deck.keywords:
                deck.keywords[-1].pieces.append(item)
        elif item.name == "INCLUDE":
            _read_into(deck, _included(deck, item, chain), chain)
        else:
            deck.keywords.append(item)
            if item.name in _WITH_INPUT and "INPUT" in item.parameters:
                _read_into(deck, _included(deck, item, chain), chain)


def _included(deck: Deck, keyword: Keyword, chain: tuple[Path, ...]) -> Path:
    name = keyword.parameters.get("INPUT", "").strip("\"'").replace("\\", "/")
    places = [folder / name for folder in (deck.files[0].parent, keyword.path.parent)]
    try:
        path = next(place for place in places if place.is_file())
    except (StopIteration, OSError):
        raise keyword.error(f"the included file '{name}' is not there.") from None
    if path.resolve() in chain:
        raise keyword.error(f"'{name}' includes itself.")
    if len(chain) > _DEEPEST:
        raise keyword.error(f"includes are nested more than {_DEEPEST} deep.")
    if len(deck.files) > _MOST_FILES:
        raise keyword.error(f"there are more than {_MOST_FILES} includes.")
    return path


def _split(path: Path, text: str) -> Iterator[Keyword | str]:
    """Keywords and the text between them. Jumping from star to star skips the data quickly."""
    done = counted = search = 0
    line = 1
    while (star := text.find("*", search)) >= 0:
        start, search = text.rfind("\n", 0, star) + 1, _line_end(text, star)
        if text[start:star].strip():
            continue
        yield text[done:start]
        if not text.startswith("**", star):
            line, counted = line + text.count("\n", counted, star), star
            search = _keyword_end(text, star)
            yield _keyword(text[star + 1 : search], path, line)
        done = search
    yield text[done:]


def _line_end(text: str, at: int) -> int:
    return text.find("\n", at) + 1 or len(text)


def _keyword_end(text: str, start: int) -> int:
    """A comma at the end continues the line, unless data follows it."""
    end = _line_end(text, start)
    while text[start:end].rstrip().endswith(",") and _MORE_PARAMETERS.match(text, end):
        start, end = end, _line_end(text, end)
    return end


def _keyword(text: str, path: Path, line: int) -> Keyword:
    name, *entries = re.findall(r'(?:"[^"]*"|[^,])+', text) or [""]
    pairs = (entry.partition("=") for entry in entries if entry.strip())
    parameters = {plain_name(key): value.strip() for key, _, value in pairs}
    return Keyword(plain_name(name), parameters, path, line)
