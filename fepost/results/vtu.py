"""Write a .vtu file piece by piece.

VTK's writer needs a copy of the whole mesh, and takes eight times as long to encode it. The arrays
are in base64, as raw appended data is not XML and trips other readers.
"""

from binascii import b2a_base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import BinaryIO
from xml.sax.saxutils import quoteattr

import numpy as np

from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array, CellBlock, Mesh

_PIECE = 3 << 16  # bytes
_KINDS = {"f": "Float", "i": "Int", "u": "UInt"}


def _write_array(file: BinaryIO, name: str, parts: Sequence[Array], width: int = 1) -> None:
    kind = np.result_type(*parts, np.uint8).newbyteorder("<")
    about = f'type="{_KINDS[kind.kind]}{8 * kind.itemsize}" Name={quoteattr(name)}'
    about += f' NumberOfComponents="{width}"' * (width > 1)
    file.write(f'<DataArray {about} format="binary">\n'.encode())
    left = (kind.itemsize * sum(part.size for part in parts)).to_bytes(8, "little")
    for part in parts:
        stream = np.ascontiguousarray(part, kind).reshape(-1).view(np.uint8)
        for start in range(0, len(stream), _PIECE):
            left += stream[start : start + _PIECE].tobytes()
            whole = len(left) - len(left) % 3
            file.write(b2a_base64(left[:whole], newline=False))
            left = left[whole:]
    file.write(b2a_base64(left) + b"</DataArray>\n")


def _in_vtk_order(block: CellBlock) -> Array:
    if not block.type.startswith("wedge"):
        return block.nodes
    from fepost_readers.vtk.grid import vtk_nodes

    return vtk_nodes(block)


def write_vtu(path: Path, mesh: Mesh, fields: Mapping[str, Array]) -> None:
    """With the point array ``node_id`` and the cell array ``element_id``."""
    shapes, counts = zip(*((CELL_TYPES[b.type], len(b.ids)) for b in mesh.blocks), strict=True)
    ends = np.cumsum(np.repeat([shape.size for shape in shapes], counts))
    index = np.int32 if ends[-1] < 2**31 else np.int64
    with path.open("wb") as file:
        file.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="UnstructuredGrid" version="1.0"'
            ' byte_order="LittleEndian" header_type="UInt64">\n<UnstructuredGrid>\n'
            f'<Piece NumberOfPoints="{len(mesh.points)}" NumberOfCells="{len(ends)}">\n'
            "<PointData>\n".encode()
        )
        for name, values in {"node_id": mesh.node_ids, **fields}.items():
            _write_array(file, name, [values], values[0].size)
        file.write(b"</PointData>\n<CellData>\n")
        _write_array(file, "element_id", [block.ids for block in mesh.blocks])
        file.write(b"</CellData>\n<Points>\n")
        _write_array(file, "Points", [mesh.points], 3)
        file.write(b"</Points>\n<Cells>\n")
        nodes = [_in_vtk_order(block).astype(index, copy=False) for block in mesh.blocks]
        _write_array(file, "connectivity", nodes)
        _write_array(file, "offsets", [ends.astype(index)])
        _write_array(file, "types", [np.repeat([s.vtk for s in shapes], counts).astype(np.uint8)])
        file.write(b"</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
