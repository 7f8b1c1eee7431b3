"""The unit systems that a result file may be in."""

from typing import NamedTuple


class Units(NamedTuple):
    millimetres: float  # in the file's unit of length
    megapascals: float  # in its unit of stress


UNITS = {
    "mm-MPa": Units(1.0, 1.0),
    "m-Pa": Units(1000.0, 1e-6),
    "in-psi": Units(25.4, 4.4482216152605 / 25.4**2),
}
