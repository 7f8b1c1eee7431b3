"""Read the elastic constants of the materials in a result file."""

import numpy as np

from fepost_readers.ansys.rst.headers import Part
from fepost_readers.source import SolverMaterial

# ANSYS's numbers of the material properties.
_EX, _EY, _EZ, _NUXY = range(1, 5)
_PRXY = 28

_TABLE_MARK = -101  # the first item of a table in which each row begins with its material id
_TABLE_HEADER_LENGTH = 3
_OLD_PROPERTY_COUNT = 158  # for releases whose header does not count the properties
_MAX_PROPERTY_COUNT = 1000
_TEMPERATURE_SLOTS = 100  # A property's record holds these first, and then the values.


class MaterialTable:
    """The index of a file's material properties, from which they are read on demand."""

    def __init__(self, part: Part) -> None:
        self._file = part.file
        self._start = part.geometry.pointer(35)
        self._offsets: dict[int, list[int]] = {}  # by material id, and then by property number
        count = part.geometry.count(14, "materials")
        if self._start == 0 or count == 0:
            return
        property_count = part.geometry.count(53, "properties", _MAX_PROPERTY_COUNT)
        width = 1 + (property_count or _OLD_PROPERTY_COUNT)
        length = _TABLE_HEADER_LENGTH + count * width
        plausible_length = min(length, 64 * self._file.word_count)
        table = self._file.read_up_to(self._start, plausible_length, "the materials")
        if len(table) == length and table[0] == _TABLE_MARK:
            rows = table[_TABLE_HEADER_LENGTH:].reshape(-1, width).tolist()
            self._offsets = {row[0]: row for row in rows}
        elif count == 1 and len(table) == _OLD_PROPERTY_COUNT + 2:  # the layout of release 13
            self._offsets = {1: [1, *table.tolist()]}

    def material(self, material_id: int) -> SolverMaterial:
        """Return a material. It has no constants if they vary with direction or temperature."""
        name = f"Material {material_id}"
        young = self._values(material_id, _EX)
        if len(young) != 1:
            return SolverMaterial(name)
        if (self._values(material_id, _EY) | self._values(material_id, _EZ)) - young:
            return SolverMaterial(name)
        poisson = self._values(material_id, _NUXY) or self._values(material_id, _PRXY)
        return SolverMaterial(name, young.pop(), poisson.pop() if len(poisson) == 1 else None)

    def _values(self, material_id: int, property_number: int) -> set[float]:
        """Return the distinct values that a property has at all its temperatures."""
        offsets = self._offsets.get(material_id, [])
        if property_number >= len(offsets) or offsets[property_number] <= 0:
            return set()
        pointer = self._start + offsets[property_number]
        what = f"material {material_id}"
        record = self._file.read_up_to(pointer, 2 * _TEMPERATURE_SLOTS, what, np.float64)
        values = record[_TEMPERATURE_SLOTS:]
        return set(values[np.isfinite(values)].tolist())
