"""A job's load cases over its body: their means in volumes, and their values along paths."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fepost.averaging.continuum_mesh import ContinuumMesh
from fepost.averaging.energy import Energy, Sums
from fepost.averaging.methods import AlongNormal
from fepost.averaging.paths import along_paths
from fepost.averaging.surface_points import SurfacePoints
from fepost.averaging.symmetry_planes import SymmetryPlanes
from fepost.averaging.volumes import batches, integration_matrix
from fepost.core.tensors import rotation_matrix
from fepost.loads.superposition import Loads
from fepost.materials.material import Material
from fepost.model.surface import Plane, Surface
from fepost_kernels.threads import in_parallel
from fepost_readers.source import Array, Mesh

_NUMBERS_AT_ONCE = 600_000  # moments of a batch, times the load cases that are sampled with them


@dataclass(frozen=True)
class AveragedStress:
    """One row an anchor."""

    stress: Array  # (anchors, cases, 6)
    form: Array | None = None  # (anchors, cases, cases): 2 E times the mean energy
    is_direct: Array | None = None  # the energy comes from the preferred source
    has_left: Array | None = None  # the path has left the body

    def __getitem__(self, rows: Array) -> "AveragedStress":
        others = self.form, self.is_direct, self.has_left
        return AveragedStress(
            self.stress[rows], *(None if each is None else each[rows] for each in others)
        )


class StressField:
    """All assessments of a job share one, and each part of it is built when first needed."""

    def __init__(
        self,
        mesh: Mesh,
        surface: Surface,
        symmetry: Sequence[Plane],
        loads: Loads,
        undisturbed: tuple[float, ...] | None = None,
        same_mesh: "StressField | None" = None,
    ) -> None:
        self.mesh = mesh
        self.surface = surface
        self.loads = loads
        self.undisturbed = undisturbed  # a place where the stress is known to be uniform
        self.point_count = len(loads.model.stress_points.nodes)
        # For assessments that differ only in their criterion
        self.cached_averages: dict[Hashable, AveragedStress] = {}
        self._symmetry = symmetry
        self._same_mesh = same_mesh  # whose continuum mesh this one shares
        self._energies: dict[Hashable, Energy] = {}

    def under(self, loads: Loads) -> "StressField":
        """Return the stress field of the same mesh under other loads."""
        return StressField(self.mesh, self.surface, self._symmetry, loads, self.undisturbed, self)

    @property
    def is_specimen(self) -> bool:
        """Whether its shape is our own, so that its symmetry and root radius are no slips."""
        return self.loads.model.source.format == "specimen"

    @cached_property
    def is_plane_stress(self) -> bool:
        """Whether it is in plane stress, so that its free surface is the x-y plane."""
        kinds = {block.expanded_from or block.kind for block in self.mesh.blocks} - {"line"}
        return kinds == {"plane-stress"}

    @property
    def is_mode_iii(self) -> Array:
        """A mask of the cases."""
        return np.array([case.mode == 3 for case in self.loads.waveform.cases])

    @cached_property
    def continuum(self) -> ContinuumMesh:
        if self._same_mesh:
            return self._same_mesh.continuum
        return ContinuumMesh(self.mesh, self.loads.model.stress_points.of_cells, self._symmetry)

    @cached_property
    def symmetry_planes(self) -> SymmetryPlanes:
        return SymmetryPlanes(self.continuum, self.loads)

    def energy(self, material: Material) -> Energy:
        """Return the strain energy of the load cases, for the elastic constants of a material."""
        key = (material.young, material.poisson)
        if key not in self._energies:
            self._energies[key] = Energy(self.continuum, self.loads, material)
        return self._energies[key]

    def _turned(self, stress: Array) -> Array:
        return (
            stress
            if self.continuum.turn[0, 0] == 1.0
            else stress @ rotation_matrix(self.continuum.turn)
        )

    def on_surface(self, surface_points: SurfacePoints) -> Array:
        """(anchors, cases, 6)."""
        return self._turned(self.loads.unit_stresses.weighted(surface_points.weights))

    def below(
        self, surface_points: SurfacePoints, depths: Array, means: bool = False
    ) -> tuple[Array, Array]:
        """See `along_paths`."""
        found = along_paths(
            self.continuum,
            self.symmetry_planes,
            self.loads.unit_stresses,
            surface_points,
            depths,
            means,
        )
        return self._turned(found[0]), found[1]

    def along(self, surface_points: SurfacePoints, method: AlongNormal) -> AveragedStress:
        """Where a path leaves the body, the stress at the surface stands in."""
        spans = np.where(
            self.is_mode_iii[:, None], method.depths_iii or method.depths, method.depths
        )
        stress, has_left = (
            self.on_surface(surface_points),
            np.zeros(len(surface_points), dtype=bool),
        )
        found = stress.copy()
        for start, end in np.unique(spans, axis=0):
            depths = np.tile(np.setdiff1d([start, end], 0.0), (len(surface_points), 1))
            values, reached = self.below(surface_points, depths, means=bool(end > start))
            cases = (spans == (start, end)).all(axis=1)
            found[:, cases], has_left = values[:, -1, cases], has_left | (reached < end)
        return AveragedStress(np.where(has_left[:, None, None], stress, found), has_left=has_left)

    def within(
        self, surface_points: SurfacePoints, shapes: Array, energy: Energy | None
    ) -> AveragedStress:
        """The geometry is worked out once, whatever the number of cases."""
        continuum, unit_stresses, symmetry_planes = (
            self.continuum,
            self.loads.unit_stresses,
            self.symmetry_planes,
        )
        powers = energy.powers if energy else 2 + continuum.is_quadratic
        room = (
            _NUMBERS_AT_ONCE
            // (powers**continuum.dimension * (len(unit_stresses) if energy else 1))
            + 64
        )
        stress, volumes = (
            np.zeros((len(surface_points), len(unit_stresses), 6)),
            np.zeros(len(surface_points)),
        )
        sums = Sums.zeros(len(surface_points) if energy else 0, len(unit_stresses))
        _ = continuum.cells  # built here, before the threads all ask for it

        def task(part: slice) -> None:
            own = Sums(sums.nodal[part], sums.direct[part], sums.checks[part])
            for batch in batches(continuum, shapes[part], surface_points.seeds[part], powers, room):
                matrix = integration_matrix(continuum, batch, powers, self.point_count)
                totals = self._turned(unit_stresses.weighted(matrix))
                np.add.at(stress[part], batch.owner, symmetry_planes.reflect(totals, batch.flips))
                np.add.at(volumes[part], batch.owner, batch.volumes())
                if energy:
                    with np.errstate(invalid="ignore", over="ignore"):
                        energy.add(batch, symmetry_planes.parity(batch.flips), own)

        in_parallel(task, len(surface_points))
        with np.errstate(invalid="ignore", divide="ignore"):
            return AveragedStress(
                stress / volumes[:, None, None], *(energy.means(sums, volumes) if energy else ())
            )
