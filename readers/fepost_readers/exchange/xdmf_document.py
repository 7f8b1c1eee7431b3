"""Navigate the XML of an XDMF file, and read the numbers of its DataItem elements."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from fepost_readers.errors import InputError
from fepost_readers.exchange.containers import open_hdf, parse_xml, read_dataset
from fepost_readers.exchange.mesh_building import damaged
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array

_NUMPY_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}
_BYTE_ORDERS = {"big": ">", "little": "<"}
# An XPath step that ElementTree lacks, such as /*[self::Topology or self::Geometry].
_CHOICE_OF_TAGS = re.compile(r"/\*\[(self::\w+(?: or self::\w+)*)\]$")
_MAX_REFERENCE_DEPTH = 8


def type_attribute(element: Element, name: str, default: str = "") -> str:
    """Return an attribute such as TopologyType in lower case. It may also be named just Type."""
    return element.get(name, element.get("Type", default)).lower()


def is_readable(item: Element) -> bool:
    """Return whether a DataItem holds plain numbers or a hyperslab, and not a function."""
    return type_attribute(item, "ItemType", "uniform") in ("uniform", "hyperslab")


def _format(item: Element) -> str:
    return item.get("Format", "XML").upper()


def _content(element: Element) -> str:
    return (element.text or "").strip()


class Document:
    """An XDMF file. `heavy_files` collects the HDF5 and binary files to which its items refer."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.file = Snapshot(path)
        self.root = parse_xml(self.file, "Xdmf")
        self.heavy_files: dict[Path, Snapshot] = {}
        self._above_root = Element("top")  # Absolute paths are searched from here.
        self._above_root.append(self.root)
        self._targets: dict[str, list[Element]] = {}  # by pointer

    def children(self, parent: Element, tag: str) -> list[Element]:
        """Return the children with a tag, after following inclusions and references."""
        return [
            self._dereference(each) for each in self._expand_includes(parent) if each.tag == tag
        ]

    def child(self, parent: Element, tag: str) -> Element:
        """Return the first child with a tag, which must exist."""
        children = self.children(parent, tag)
        if not children:
            raise damaged(self.path, f"the {parent.tag} '{parent.get('Name', '')}' has no {tag}.")
        return children[0]

    def integers(self, text: str) -> tuple[int, ...]:
        """Parse one or more whole numbers, such as the attribute Dimensions."""
        if not re.fullmatch(r"\s*([0-9]{1,15}\b\s*)+", text):
            raise damaged(self.path, f"'{text[:40]}' is not a list of sizes.")
        return tuple(map(int, text.split()))

    def dimensions(self, item: Element) -> tuple[int, ...]:
        """Return the shape that a DataItem declares."""
        return self.integers(item.get("Dimensions", ""))

    def size(self, item: Element) -> int:
        """Return the number of values that a DataItem declares.

        This also takes a snapshot of the files that hold them, so that a later change is noticed.
        """
        for nested in item.iter("DataItem"):
            if _format(nested) != "XML" and _content(nested):
                self._heavy_file(nested)
        return math.prod(self.dimensions(item))

    def values(self, item: Element) -> Array:
        """Return the numbers of a DataItem as a flat array."""
        item_type = type_attribute(item, "ItemType")
        if not is_readable(item):
            raise InputError(f"{self.path}: a {item_type} item cannot be read.")
        values = self._read_hyperslab(item) if item_type == "hyperslab" else self._read_plain(item)
        if values.size != self.size(item) or values.dtype.kind not in "iuf":
            excerpt = " ".join((item.text or "")[:80].split())
            raise damaged(
                self.path,
                f"the item '{excerpt}' has {values.size} values, but should hold numbers of the "
                f"dimensions {item.get('Dimensions')}.",
            )
        return values.ravel()

    def _expand_includes(self, parent: Element) -> Iterator[Element]:
        for child in parent:
            if not child.tag.endswith("}include"):
                yield child
            elif child.get("href"):
                raise InputError(f"{self.path}: the included file {child.get('href')} is not read.")
            else:
                yield from self._resolve(child.get("xpointer", ""))

    def _dereference(self, element: Element) -> Element:
        for _ in range(_MAX_REFERENCE_DEPTH):
            reference = element.get("Reference")
            if reference is None:
                return element
            element = self._resolve(_content(element) if reference == "XML" else reference)[0]
        raise damaged(self.path, "its references go round in a circle.")

    def _resolve(self, pointer: str) -> list[Element]:
        """Return the elements that an XPointer or XPath selects. There must be at least one."""
        if pointer not in self._targets:
            try:
                self._targets[pointer] = self._search(pointer)
            except (SyntaxError, LookupError, TypeError, ValueError):
                self._targets[pointer] = []
        if not self._targets[pointer]:
            raise InputError(f"{self.path}: the reference '{pointer[:200]}' leads nowhere.")
        return self._targets[pointer]

    def _search(self, pointer: str) -> list[Element]:
        if child_numbers := re.fullmatch(r"element\(/([\d/]+)\)", pointer):
            element = self._above_root
            for number in child_numbers[1].split("/"):
                element = element[int(number) - 1]
            return [element]
        xpath = re.sub(r"^xpointer\((.*)\)$", r"\1", pointer)
        if choice := _CHOICE_OF_TAGS.search(xpath):
            tags = re.findall(r"::(\w+)", choice[1])
            candidates = self._above_root.findall(f".{xpath[: choice.start()]}/*")
            return [each for each in candidates if each.tag in tags]
        return self._above_root.findall(f".{xpath}")

    def _read_hyperslab(self, item: Element) -> Array:
        """Read a hyperslab: an item with the starts, strides and counts, and one with the data."""
        children = self.children(item, "DataItem")
        limits = self._read_plain(children[0]) if len(children) == 2 else None
        if limits is None or limits.size % 3:
            raise damaged(self.path, "a HyperSlab lacks its start, stride and count, or its data.")
        whole_limits = self.integers(" ".join(f"{each:.0f}" for each in limits.flat))
        selection = tuple(
            slice(start, start + stride * count, max(stride, 1))
            for start, stride, count in np.reshape(whole_limits, (3, -1)).T
        )
        data = children[1]
        if _format(data) == "HDF":
            return self._read_hdf(data, selection)
        values = self._read_plain(data)
        shape = self.dimensions(data)
        if values.size != math.prod(shape) or len(shape) != len(selection):
            raise damaged(self.path, "a HyperSlab does not fit its data.")
        return values.reshape(shape)[selection]

    def _read_plain(self, item: Element) -> Array:
        if _format(item) == "HDF":
            return self._read_hdf(item, ())
        if _format(item) != "XML":
            return self._read_binary(item)
        try:
            return np.array((item.text or "").split(), dtype=np.float64)
        except ValueError as error:
            raise damaged(self.path, f"{str(error)[:100]}.") from None

    def _heavy_file(self, item: Element) -> Snapshot:
        """Return the file that an item names. An HDF item has the form `file.h5:/dataset`."""
        name = _content(item)
        if _format(item) == "HDF":
            name = name.rpartition(":")[0]
        path = self.path.parent / name.replace("\\", "/")
        if path not in self.heavy_files:
            self.heavy_files[path] = Snapshot(path, binary=True)
        return self.heavy_files[path]

    def _read_hdf(self, item: Element, selection: tuple[slice, ...]) -> Array:
        file = self._heavy_file(item)
        with open_hdf(file) as root:
            return read_dataset(file, root[_content(item).split(":")[-1]], selection)

    def _read_binary(self, item: Element) -> Array:
        number_type = item.get("NumberType", item.get("DataType", "Float")).lower()
        precision = item.get("Precision", "1" if "char" in number_type else "4")
        precisions = ("4", "8") if number_type == "float" else ("1", "2", "4", "8")
        is_raw = item.get("Compression", "Raw").lower() == "raw"
        if not (number_type in _NUMPY_KINDS and precision in precisions and is_raw):
            raise InputError(
                f"{self.path}: binary data of the type {number_type} {precision} cannot be read, "
                "or is compressed."
            )
        byte_order = _BYTE_ORDERS.get(item.get("Endian", "").lower(), "=")
        dtype = np.dtype(byte_order + _NUMPY_KINDS[number_type] + precision)
        file = self._heavy_file(item)
        start = self.integers(item.get("Seek", "0"))[0]
        byte_count = self.size(item) * dtype.itemsize
        if start + byte_count > file.size:
            raise damaged(file.path, f"it should have {start + byte_count} bytes.")
        return file.read(start, byte_count).view(dtype)
