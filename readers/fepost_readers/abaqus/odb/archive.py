"""Read the arrays and the manifest of an export, which is an uncompressed zip of .npy files."""

import json
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fepost_readers.abaqus.errors import UnlocatedError
from fepost_readers.abaqus.odb.export_odb import FORMAT, VERSION
from fepost_readers.errors import InputError
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array

Entry = dict[str, Any]  # an object in the manifest

_EXPORT_AGAIN = "Export the .odb again."
_ZIP_LOCAL_HEADER = struct.Struct("<26x2H")  # It ends with the sizes of a name and an extra field.
_NPY_HEADER = re.compile(  # numpy's own parser warns about the 8L that Python 2 writes.
    rb"\x93NUMPY\x01\x00..\{'descr': '([<>|][iuf][1248])', 'fortran_order': False, "
    rb"'shape': \(([\dL, ]*)\), \} *\n",
    re.DOTALL,
)
_DAMAGE_ERRORS = (LookupError, TypeError, ValueError, AttributeError, OverflowError, struct.error)


class Archive:
    """An export. It reads the zip's directory once, and keeps no file handle open."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = Snapshot(path, binary=True)
        self._members = self._read_directory()
        if "manifest.npy" not in self._members:
            raise InputError(
                f"{path}: it has no manifest, so it is not an export of an .odb. {_EXPORT_AGAIN}"
            )
        with self.reading("its manifest"):
            self.manifest: Entry = json.loads(self.array("manifest").tobytes())
            format_name = self.manifest["format"]
            version = self.manifest["version"]
        if (format_name, version) != (FORMAT, VERSION):
            raise InputError(
                f"{path}: its format is {format_name} {version}, but this fepost reads {FORMAT} "
                f"{VERSION}. Export the .odb again, with the script of this fepost."
            )

    def _read_directory(self) -> dict[str, zipfile.ZipInfo]:
        with self._file.open() as stream:
            try:
                with zipfile.ZipFile(stream) as archive:
                    return {member.filename: member for member in archive.infolist()}
            except (zipfile.BadZipFile, NotImplementedError, OSError, *_DAMAGE_ERRORS):
                cause = f"the directory at its end is missing or damaged. {_EXPORT_AGAIN}"
        raise self._file.error(self._file.size, cause)

    @contextmanager
    def reading(self, place: str) -> Iterator[None]:
        """Turn the errors of a malformed export into InputError, with the file and this place."""
        try:
            yield
        except UnlocatedError as error:
            raise self.error(place, str(error)) from None
        except InputError:
            raise
        except _DAMAGE_ERRORS as error:
            raise self.error(place, f"the export is damaged ({error!r}). {_EXPORT_AGAIN}") from None

    def error(self, place: str, cause: str) -> InputError:
        return InputError(f"{self.path}, {place}: {cause}")

    def array(self, name: str) -> Array:
        """Read the array to which the manifest refers by this name."""
        data = self._read_member(self._members[f"{name}.npy"])
        header = _NPY_HEADER.match(data[:256].tobytes())
        if not header:
            raise UnlocatedError(
                f"the array {name} is not one that the script writes. {_EXPORT_AGAIN}"
            )
        shape = [int(size) for size in re.findall(rb"\d+", header[2])]
        return data[header.end() :].view(header[1].decode()).reshape(shape)

    def ids(self, name: str) -> Array:
        """Read an array of integers as int64."""
        return self.array(name).astype(np.int64, casting="same_kind")

    def _read_member(self, member: zipfile.ZipInfo) -> Array:
        """Return the bytes of an uncompressed member, after checking their checksum."""
        start = member.header_offset
        if member.compress_type == zipfile.ZIP_STORED and 0 <= start < self._file.size:
            header = self._file.read(start, _ZIP_LOCAL_HEADER.size).tobytes()
            data_start = start + len(header) + sum(_ZIP_LOCAL_HEADER.unpack(header))
            data = self._file.read(data_start, member.file_size)
            if zlib.crc32(data.data) == member.CRC:
                return data
        raise self._file.error(start, f"{member.filename} is damaged or repacked. {_EXPORT_AGAIN}")
