"""The commands of an archive that describe the mesh. The others are passed over."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fepost_readers.ansys.cdb.blocks import Block
from fepost_readers.ansys.elements import element_type
from fepost_readers.ansys.units import UNITS
from fepost_readers.errors import InputError
from fepost_readers.source import Array
from fepost_readers.text import read_text

NUMBER, TYPE, MATERIAL, SECTION, REAL, NODES = range(6)  # the columns of a table of elements
_MOST_NODES = 20
_HEAD = 11  # the numbers before the nodes of a record of EBLOCK,19,SOLID
_KEYOPTS = 18
_END = re.compile(rb"\n[ \t]*(?:-1[ \t]*(?:[,!\n]|\Z)|[A-Za-z/*])")
_COMMAND = re.compile(rb"\n[ \t]*[A-Za-z/*!]")
_CLOSING = re.compile(rb"\s*(?:-1(?!\d)|E?N *,.*, *-1(?!\d))", re.IGNORECASE)
_SYSTEMS = ("USER", "SI", "CGS", "BFT", "BIN", "MKS", "MPA", "UMKS")  # in ANSYS's numbering
_ELASTIC = ("EX", "EY", "EZ", "NUXY", "PRXY")


@dataclass
class Archive:
    path: Path
    node_ids: list[Array] = field(default_factory=list)
    points: list[Array] = field(default_factory=list)
    elements: list[Array] = field(default_factory=list)
    types: dict[int, list[int]] = field(default_factory=dict)  # 186 or the like, then KEYOPTs
    components: dict[tuple[str, bool], Array] = field(default_factory=dict)  # True for nodes
    properties: dict[tuple[int, str], set[float]] = field(default_factory=lambda: defaultdict(set))
    units: str | None = None
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def read_archive(path: Path) -> Archive:
    return _Interpreter(path).run()


class _Interpreter:
    def __init__(self, path: Path) -> None:
        self._archive = Archive(path)
        self._text = read_text(path).encode("latin-1", errors="replace")
        self._at = self._line = 0
        self._parameters: dict[str, str] = {}
        self._active = {"TYPE": "1", "MAT": "1", "SECN": "1", "REAL": "1"}
        self._awaited = ""  # the command with which the file's writer ends the mesh

    def run(self) -> Archive:
        while self._at < len(self._text):
            line = self._next_line().partition("!")[0].upper()
            for command in (
                [line] if line.lstrip().startswith(("/COM", "/TIT")) else line.split("$")
            ):
                self._obey([word.strip() for word in command.split(",")] + [""] * 8)
        if self._awaited:
            raise self._error(f"the file is cut short: it ends before {self._awaited}.")
        return self._archive

    def _next_line(self) -> str:
        end = self._text.find(b"\n", self._at)
        end = len(self._text) if end < 0 else end
        line, self._at, self._line = self._text[self._at : end], end + 1, self._line + 1
        return line.decode("latin-1")

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._archive.path}, line {self._line}: {cause}")

    def _obey(self, words: list[str]) -> None:
        name = words[0][:4] if words[0][:4] in ("KEYO", "MPDA", "SECN", "/UNI") else words[0]
        handlers = {
            "NBLOCK": self._nodes,
            "EBLOCK": self._elements,
            "ETBLOCK": self._type_block,
            "CMBLOCK": self._component,
            "ET": self._type,
            "KEYO": self._keyopt,
            "MP": self._property,
            "MPDA": self._property,
            "/UNI": self._units,
            "E": self._single_element,
            "EN": self._single_element,
        }
        if name in handlers:
            handlers[name](words)
        elif name in self._active:
            self._active[name] = self._parameters.get(words[1], words[1]) or "1"
        elif name == "*SET" or "=" in name:
            key, value = words[1:3] if name == "*SET" else map(str.strip, name.split("=", 1))
            self._parameters[key] = self._parameters.get(value, value)
        elif name == "NUMOFF":
            self._awaited = "FINISH"
        elif words[:3] == ["/WB", "ELEM", "START"]:
            self._awaited = "/WB,ELEM,END"
        elif self._awaited and ",".join(words).startswith(self._awaited):
            self._awaited = ""

    def _integer(self, word: str) -> int:
        found = re.fullmatch(r"([0-9]{0,9})(\.0*)?", self._parameters.get(word, word))
        if found is None:
            raise self._error(f"'{word[:40]}' is not a whole number.")
        return int(found[1] or 0)

    def _block(self, is_closed: bool = True) -> Block:
        form, start = self._next_line(), self._line
        end = (_END if is_closed else _COMMAND).search(self._text, self._at - 1)
        stop = end.start() if end else len(self._text)
        lines = self._text[self._at : stop].split(b"\n") if stop >= self._at else []
        self._at, self._line = stop + 1, self._line + len(lines)
        if is_closed and not _CLOSING.match(self._text, self._at):
            self._line += end is not None
            raise self._error(f"the block of line {start - 1} is damaged, or ends without its -1.")
        return Block(self._archive.path, start, form, lines)

    def _check_count(self, word: str, count: int, what: str) -> None:
        if count < self._integer(word):
            raise self._error(
                f"the block that ends here has {count} {what}, and should have {word}."
            )

    def _nodes(self, words: list[str]) -> None:
        block = self._block()
        ids, points = block.integers(1)[:, 0], block.positions()
        self._check_count(words[4], int((ids > 0).sum()), "nodes")
        self._archive.node_ids.append(ids[ids > 0])
        self._archive.points.append(points[ids > 0])

    def _elements(self, words: list[str]) -> None:
        block = self._block()
        table = block.integers()
        rows = np.flatnonzero(table.any(axis=1) | (words[2] != "" and _has_text(block)))
        if words[2] == "SOLID":
            head, nodes = _solid_records(block, table[rows], rows)
        elif words[2] == "COMPACT":
            head, nodes = self._compact_records(block, table[rows], self._integer(words[1]))
        elif words[2] == "" and table.shape[1] > 5:
            head, nodes = table[rows][:, [0, 1, 3, 2, 2]], table[rows, 5:]
        else:
            raise block.error(-2, f"an EBLOCK of the kind '{words[2]}' cannot be read.")
        self._check_count(words[4] if words[2] else "", len(head), "elements")
        elements = np.zeros((len(head), NODES + _MOST_NODES), dtype=np.int64)
        elements[:, :NODES], nodes = head, nodes[:, :_MOST_NODES]
        elements[:, NODES : NODES + nodes.shape[1]] = nodes
        self._archive.elements.append(elements)

    def _compact_records(self, block: Block, table: Array, size: int) -> tuple[Array, Array]:
        """Each is a number and nodes. The commands before the block give the rest."""
        lines = -(-size // table.shape[1])
        if size < 2 or len(table) % lines or lines > _MOST_NODES:
            raise block.error(-2, f"the block does not hold records of {size} numbers.")
        records = table.reshape(-1, lines * table.shape[1])
        shared = np.tile([self._integer(each) for each in self._active.values()], (len(records), 1))
        return np.column_stack([records[:, 0], shared]), records[:, 1:]

    def _type_block(self, words: list[str]) -> None:
        block = self._block()
        for number, *rest in block.integers(2 + _KEYOPTS).tolist():
            if number:
                self._archive.types[number] = rest + [0] * (1 + _KEYOPTS - len(rest))

    def _type(self, words: list[str]) -> None:
        name = self._parameters.get(words[2], words[2])
        if re.fullmatch(r"[A-Z]*[0-9]+", name) and (number := self._known(words[1])) is not None:
            keyopts = [self._integer(word) for word in words[3:9]] + [0] * (_KEYOPTS - 6)
            number = number or max(self._archive.types, default=0) + 1
            self._archive.types[number] = [self._integer(re.sub("[A-Z]", "", name)), *keyopts]

    def _known(self, word: str) -> int | None:
        """None for a parameter that only ANSYS can work out. Elements of that type are noticed."""
        try:
            return self._integer(word)
        except InputError:
            return None

    def _keyopt(self, words: list[str]) -> None:
        definition = self._archive.types.get(self._known(words[1]) or 0)
        if definition and (option := self._known(words[2])) in (1, 3):  # shape and 2D behaviour
            definition[option] = self._integer(words[3])

    def _component(self, words: list[str]) -> None:
        """A negative number ends a run that the number before it begins."""
        block = self._block(is_closed=False)
        items = block.integers().ravel()
        items = items[items != 0][: self._integer(words[3]) or None]
        self._check_count(words[3], len(items), "entries")
        if words[2][:4] in ("NODE", "ELEM") and len(items):
            is_end = items < 0
            if is_end[0] or (is_end[1:] & is_end[:-1]).any():
                raise block.error(-2, f"a run of numbers in {words[1]} has no beginning.")
            runs = np.column_stack([np.where(is_end, np.roll(items, 1), items), np.abs(items)])
            self._archive.components[words[1], words[2][:4] == "NODE"] = runs

    def _property(self, words: list[str]) -> None:
        """MP,EX,1,value; MPDATA,EX,1,start,values; or MPDATA,R5.0,count,EX,1,start,values."""
        label, material, *values = words[3:] if words[3] in _ELASTIC else words[1:]
        if label not in _ELASTIC or (number := self._known(material)) is None:
            return
        known = self._archive.properties[number or 1, label]
        if words[0] == "MP":
            known.clear()
        for word in filter(None, values[words[0] != "MP" :]):
            try:
                known.add(float(self._parameters.get(word, word)))
            except ValueError:
                known.add(np.nan)

    def _units(self, words: list[str]) -> None:
        for number, system in enumerate(_SYSTEMS):
            if words[1] in (system, str(number)):
                self._archive.units = UNITS.get(number)

    def _single_element(self, words: list[str]) -> None:
        """Workbench makes its remote points and springs in this way."""
        definition = self._archive.types.get(self._known(self._active["TYPE"]) or 0)
        if definition is None or "-1" in words or self._archive.doubts:
            return
        element = element_type(definition[0], definition[1:])
        if element.role != "no stress" and element.kind != "line":
            self._archive.doubts.append(
                f"Elements outside an EBLOCK, as on line {self._line}, are not read. Write the "
                "mesh with CDWRITE."
            )


def _has_text(block: Block) -> Array:
    """A line of zeros may continue an element that has dropped its midside nodes."""
    return np.array([bool(line) and not line.isspace() for line in block.lines], dtype=bool)


def _solid_records(block: Block, table: Array, rows: Array) -> tuple[Array, Array]:
    """A record runs over as many lines as its nodes need."""
    width = table.shape[1]
    if width <= _HEAD:
        raise block.error(-1, "the format is too short for an element.")
    counts, starts, at = table[:, 8].tolist(), [], 0
    while at < len(counts):
        if not 0 < counts[at] <= 99:
            raise block.error(rows[at], f"an element cannot have {counts[at]} nodes.")
        starts.append(at)
        at += -(-(_HEAD + counts[at]) // width)
    if at > len(counts):
        raise block.error(rows[-1], "the last element lacks nodes.")
    first = np.array(starts, dtype=np.int64)
    places = np.arange(min(_MOST_NODES, table[first, 8].max(initial=0)))
    nodes = table.take((first * width + _HEAD)[:, None] + places, mode="clip")
    nodes[places >= table[first, 8, None]] = 0
    return table[first[:, None], [10, 1, 0, 3, 2]], nodes
