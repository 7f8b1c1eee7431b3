"""What a specimen's plug-in returns."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, NamedTuple

from fepost_readers.errors import InputError

Point = tuple[float, float, float]


class Collapse(InputError):
    """The load is more than the specimen can carry."""


class Traction(NamedTuple):
    """On the face at the far end of an axis, for 1 MPa of nominal stress."""

    face: int
    component: int
    value: float  # MPa; for a twist of an axisymmetric part, MPa for each mm of radius


@dataclass(frozen=True)
class Specimen:
    """The part of a test piece at y >= 0, which is pulled along y.

    ``geometry`` is a gmsh script, of a surface in the x-y plane or of a volume. Its lengths, and
    all others here, are in units of ``scale`` mm, so that similar pieces share one solution.
    """

    geometry: str
    analysis: Literal["axisymmetric", "plane-strain", "plane-stress", "3D"]
    cases: Mapping[str, tuple[Traction, ...]]  # "axial", and maybe "torsion"
    root: Point
    element_size: float  # that the root's own shape needs
    largest_element: float
    _: KW_ONLY
    symmetry: tuple[int, ...] = (1,)  # the axes whose zero planes cut it
    root_radius: float | None = None  # 0 at a crack or a sharp notch; None without a notch
    opening_angle: float = 0.0
    inward: Point = (-1.0, 0.0, 0.0)  # from the root
    distance: str | None = None  # from the finest elements, in gmsh's terms. Default: the root's
    scale: float = 1.0
    crack: float = 0.0  # the plane y = 0 is a crack's face from x = 0 to here
    contact: bool = False  # whether that face bears on its mirror image
    rivals: tuple[Point, ...] = ()  # further places at which it may crack
    remote: Point | None = None  # a place on the surface that a defect leaves undisturbed
    facts: Mapping[str, float] = field(default_factory=dict)  # for the summary
    with_wall: Callable[[float], "Specimen"] | None = None
    """If it is cut from a large part: the same with so many mm of material under its root."""

    @property
    def dimension(self) -> int:
        return 3 if self.analysis == "3D" else 2
