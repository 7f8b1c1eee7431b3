"""Index the variables of a netCDF file: classic, 64-bit, or with HDF5 underneath.

scipy is not used, because it reads or maps a classic file whole, and trusts the counts in it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import h5py
import numpy as np

from fepost_readers.errors import InputError
from fepost_readers.exchange.containers import decode_name, open_hdf, read_dataset
from fepost_readers.exchange.mesh_building import damaged
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array

_TYPE_CODES = ("i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8")
_DTYPES = {number: np.dtype(code) for number, code in enumerate(_TYPE_CODES, start=1)}
_DIMENSION_LIST, _VARIABLE_LIST, _ATTRIBUTE_LIST = range(10, 13)  # the tags of the header's lists
_MAX_RANK = 8


@dataclass(frozen=True)
class Variable:
    """An array in the file, which is read on demand."""

    shape: tuple[int, ...]
    element_type: str  # the attribute elem_type, which Exodus gives its tables of connectivity
    read: Callable[[tuple[int, ...]], Array]  # returns the part at these leading indices


def read_variables(file: Snapshot) -> dict[str, Variable]:
    """Return the variables by name."""
    signature = file.read(0, 4).tobytes()
    if signature == b"\x89HDF":
        return _hdf_variables(file)
    if signature not in (b"CDF\1", b"CDF\2", b"CDF\5"):
        raise InputError(f"{file.path}: this is not a netCDF file, as an Exodus file must be.")
    with file.open() as stream:
        return _HeaderParser(file, stream, version=signature[3]).parse()


def _hdf_variables(file: Snapshot) -> dict[str, Variable]:
    def read(name: str, index: tuple[int, ...]) -> Array:
        with open_hdf(file) as root:
            return read_dataset(file, root[name], index)

    variables = {}
    with open_hdf(file) as root:
        for name in root:
            dataset = root[name]
            if isinstance(dataset, h5py.Dataset):
                name = str(name)
                element = dataset.attrs.get("elem_type", "") if name.startswith("connect") else ""
                variables[name] = Variable(
                    tuple(dataset.shape), decode_name(element), partial(read, name)
                )
    return variables


@dataclass(frozen=True)
class _Layout:
    """Where a variable is in a classic file.

    A variable that grows with time is stored in records, one for each step. The records of all
    such variables are interleaved.
    """

    name: str
    shape: tuple[int, ...]  # of one record, if it has records
    has_records: bool
    element_type: str
    dtype: np.dtype
    start: int  # the offset of its first byte

    @property
    def size(self) -> int:
        """The number of bytes of the variable, or of one of its records."""
        return math.prod(self.shape) * self.dtype.itemsize


class _HeaderParser:
    """Parse the header of a classic or 64-bit file. Its integers are big-endian."""

    def __init__(self, file: Snapshot, stream: BinaryIO, version: int) -> None:
        self._file = file
        self._stream = stream
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 8 if version > 1 else 4

    def parse(self) -> dict[str, Variable]:
        self._stream.seek(4)
        record_count = self._read_count()
        dimensions = []
        for _ in self._begin_list(_DIMENSION_LIST):
            self._read_name()
            dimensions.append(self._read_count())
        self._read_attributes()
        layouts = [self._read_layout(dimensions) for _ in self._begin_list(_VARIABLE_LIST)]
        sizes = [layout.size for layout in layouts if layout.has_records]
        # Records are padded to four bytes, unless only one variable has any.
        stride = sizes[0] if len(sizes) == 1 else sum(size + -size % 4 for size in sizes)
        return {layout.name: self._variable(layout, record_count, stride) for layout in layouts}

    def _variable(self, layout: _Layout, record_count: int, stride: int) -> Variable:
        """Return a variable, and refuse one that does not end within the file."""
        file = self._file
        count = record_count if layout.has_records else 1
        if count and layout.start + (count - 1) * stride + layout.size > file.size:
            raise damaged(file.path, f"{layout.name} ends after the last byte, {file.size}.")
        shape = (record_count, *layout.shape) if layout.has_records else layout.shape
        return Variable(shape, layout.element_type, partial(_read, file, layout, count, stride))

    def _error(self) -> InputError:
        return damaged(self._file.path, f"the header is wrong at byte {self._stream.tell()}.")

    def _read_bytes(self, size: int) -> bytes:
        """Read bytes, and skip the padding to a multiple of four."""
        if self._stream.tell() + size > self._file.size:
            raise self._error()
        return self._stream.read(size + -size % 4)[:size]

    def _read_integer(self, size: int = 4) -> int:
        return int.from_bytes(self._read_bytes(size))

    def _read_count(self) -> int:
        return self._read_integer(self._count_bytes)

    def _read_name(self) -> str:
        name = decode_name(self._read_bytes(self._read_count()))
        if not name:
            raise self._error()
        return name

    def _begin_list(self, expected_tag: int) -> range:
        """Read a list's tag and length, and return its indices. An absent list has 0 for both."""
        tag = self._read_integer()
        length = self._read_count()
        if tag != expected_tag and (tag or length):
            raise self._error()
        return range(length)

    def _read_dtype(self) -> np.dtype:
        number = self._read_integer()
        if number not in _DTYPES:
            raise self._error()
        return _DTYPES[number]

    def _read_attributes(self) -> dict[str, bytes]:
        attributes = {}
        for _ in self._begin_list(_ATTRIBUTE_LIST):
            name = self._read_name()
            dtype = self._read_dtype()
            attributes[name] = self._read_bytes(dtype.itemsize * self._read_count())
        return attributes

    def _read_layout(self, dimensions: list[int]) -> _Layout:
        """Read the entry of one variable. The dimension of records has the length 0."""
        name = self._read_name()
        rank = self._read_count()
        axes = [self._read_count() for _ in range(min(rank, _MAX_RANK))]
        if rank > _MAX_RANK or any(axis >= len(dimensions) for axis in axes):
            raise self._error()
        shape = tuple(dimensions[axis] for axis in axes)
        element_type = decode_name(self._read_attributes().get("elem_type", b""))
        dtype = self._read_dtype()
        self._read_count()  # The size is not used, because it overflows in large files.
        start = self._read_integer(self._offset_bytes)
        if 0 in shape[1:]:
            raise self._error()
        has_records = shape[:1] == (0,)
        return _Layout(
            name, shape[1:] if has_records else shape, has_records, element_type, dtype, start
        )


def _read(
    file: Snapshot, layout: _Layout, record_count: int, stride: int, index: tuple[int, ...]
) -> Array:
    """Return the part of a variable at the leading indices. Records are `stride` bytes apart."""

    def read_record(record: int, index: tuple[int, ...] = ()) -> Array:
        start = layout.start + record * stride
        size = layout.size
        for position, length in zip(index, layout.shape, strict=False):
            size //= length
            start += position * size
        values = file.read(start, size).view(layout.dtype).reshape(layout.shape[len(index) :])
        return values.astype(layout.dtype.newbyteorder("="))

    if not layout.has_records:
        return read_record(0, index)
    if index:
        return read_record(index[0], index[1:])
    return np.array([read_record(record) for record in range(record_count)])
