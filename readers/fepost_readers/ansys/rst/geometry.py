"""The nodes, elements, sections and components of one file, by the solver's numbers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fepost_readers.ansys.elements import ElementType, element_type
from fepost_readers.ansys.rst.headers import Part
from fepost_readers.source import Array
from fepost_readers.text import decode

MATERIAL, TYPE, REAL, SECTION, AXES, NUMBER, NODES = 0, 1, 2, 3, 4, 8, 10  # columns of an element
_MOST_NODES = 20
_NODE_ITEMS, _NODE_WORDS = 7, 28  # the words at the worst of any packing
_LARGEST = 1e30
_SHELL_SECTION = 2
_NODE_COMPONENT, _ELEMENT_COMPONENT = 1, 2


@dataclass(frozen=True)
class Definition:
    """What an ET command and its options set."""

    element: ElementType
    keyopts: tuple[int, ...]
    stress_nodes: int

    def keyopt(self, number: int) -> int:
        return self.keyopts[number - 1]


@dataclass(frozen=True)
class ShellSection:
    layers: int
    material: int  # of the first layer, or 0 for the element's own


def read_nodes(part: Part) -> Array:
    """(nodes, 7): the number, x, y, z and three angles."""
    count, start = part.geometry.count(4, "nodes"), part.geometry.pointer(27)
    end, elements = start + _NODE_WORDS * count, part.geometry.pointer(29)
    span = part.file.span(start, min(end, elements) if elements > start else end, "the nodes")
    places = span.sequence(count)
    nodes, counts = span.table(places, _NODE_ITEMS)
    numbers = nodes[:, 0]
    sound = (counts == _NODE_ITEMS) & (numbers >= 1) & (numbers < 2**31)
    if not (sound.all() and np.abs(nodes).max() < _LARGEST):
        sound &= (np.abs(nodes) < _LARGEST).all(axis=1)
        raise part.file.damaged(places[sound.argmin()], "a node has no number or no position")
    return nodes


def read_elements(part: Part) -> Array:
    """(elements, columns), in the order of their results."""
    file, count = part.file, part.geometry.count(5, "elements")
    if count == 0:
        raise file.damaged(part.geometry.at, "the model has no elements")
    places = file.pointers(part.geometry.pointer(29), count, "the index of elements")
    span = file.span(places.min(), file.after(places.max(), "the elements"), "the elements")
    width = NODES + _MOST_NODES
    elements, counts = span.table(places, width, np.int32)
    numbers = file.exactly(part.element_order, count, "the order of elements")
    if (wrong := (counts <= NODES) | (elements[:, NUMBER] != numbers)).any():
        row = wrong.argmax()
        raise file.damaged(places[row], f"this is not the record of element {numbers[row]}")
    return elements


def _indexed(part: Part, pointer: int, largest: int, defined: int, what: str) -> list[int]:
    """The places of a table's records. Since release 2021 the index has no gaps."""
    file, start = part.file, part.geometry.pointer(pointer)
    if start == 0:
        return []
    if part.geometry[65]:
        offsets = file.exactly(file.after(start, what), part.geometry.count(defined, what), what)
    else:
        offsets = file.record(start, part.geometry.count(largest, what, 1 << 27), what)
    return [start + offset for offset in offsets[offsets != 0].tolist()]


def read_definitions(part: Part) -> dict[int, Definition]:
    definitions = {}
    for place in _indexed(part, 21, 2, 61, "element types"):
        items = part.file.exactly(place, 94, "an element type").tolist()
        keyopts = tuple(items[2:14])
        definitions[items[0]] = Definition(element_type(items[1], keyopts), keyopts, items[93])
    return definitions


def read_shell_sections(part: Part) -> dict[int, ShellSection]:
    sections = {}
    for place in _indexed(part, 33, 12, 64, "sections"):
        items = part.file.record(place, 32, "a section").tolist()
        if len(items) == 32 and items[1] == _SHELL_SECTION:
            sections[items[0]] = ShellSection(layers=items[5], material=items[31])
    return sections


def read_components(part: Part) -> Iterator[tuple[str, bool, Array]]:
    """The name of each, whether it is of nodes, and its runs. Assemblies are passed over."""
    file, place = part.file, part.geometry.pointer(51)
    most = part.geometry.count(50, "items in a component", 8 * file.words)
    for _ in range(part.geometry.count(49, "components") if place else 0):
        items = file.record(place, most, "a component")
        if len(items) > 9 and items[0] in (_NODE_COMPONENT, _ELEMENT_COMPONENT):
            name = decode(items[1:9].astype(">i4").tobytes()).strip("\0 ")
            yield name, bool(items[0] == _NODE_COMPONENT), _runs(items[9:])
        place = file.after(place, "a component")


def _runs(items: Array) -> Array:
    """A negative number ends the run that the number before it begins."""
    items = items.astype(np.int64)
    following = np.append(items[1:], 0)
    return np.column_stack([items, np.where(following < 0, -following, items)])[items > 0]
