"""A job's load cases over its body: their means in volumes, and their values along paths."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fepost.averaging.anchors import Anchors
from fepost.averaging.body import Body
from fepost.averaging.energy import Energy, Sums
from fepost.averaging.methods import AlongNormal
from fepost.averaging.mirrors import Mirrors
from fepost.averaging.paths import along_paths
from fepost.averaging.volumes import batches, integration_matrix
from fepost.loading import Loading
from fepost.material import Material
from fepost.surface import Plane, Surface
from fepost.tensors import turning
from fepost_kernels.threads import in_parallel
from fepost_readers.source import Array, Mesh

_NUMBERS_AT_ONCE = 600_000  # moments of a batch, times the load cases that are sampled with them


@dataclass(frozen=True)
class Means:
    """One row an anchor."""

    stress: Array  # (anchors, cases, 6)
    form: Array | None = None  # (anchors, cases, cases): 2 E times the mean energy
    is_direct: Array | None = None  # the energy comes from the preferred source
    has_left: Array | None = None  # the path has left the body

    def __getitem__(self, rows: Array) -> "Means":
        others = self.form, self.is_direct, self.has_left
        return Means(self.stress[rows], *(None if each is None else each[rows] for each in others))


class Space:
    """All assessments of a job share one, and each part of it is built when first needed."""

    def __init__(
        self,
        mesh: Mesh,
        surface: Surface,
        symmetry: Sequence[Plane],
        loading: Loading,
        material: Material,
    ) -> None:
        self.mesh, self.surface, self.loading, self.material = mesh, surface, loading, material
        self._symmetry, self.sites = symmetry, len(loading.model._sites.nodes)
        self.known: dict[Hashable, Means] = {}  # for assessments that differ only in the criterion
        self.undisturbed: tuple[float, ...] | None = None  # a place of uniform stress
        self._first: Space | None = None

    def under(self, loading: Loading) -> "Space":
        """The same body under other load cases."""
        other = Space(self.mesh, self.surface, self._symmetry, loading, self.material)
        other._first, other.undisturbed = self, self.undisturbed
        return other

    @property
    def is_specimen(self) -> bool:
        """Whether its shape is our own, so that its symmetry and root radius are no slips."""
        return self.loading.model._source.format == "specimen"

    @property
    def is_sheet(self) -> bool:
        """Whether it is in plane stress, so that its free surface is the x-y plane."""
        kinds = {block.expanded_from or block.kind for block in self.mesh.blocks} - {"line"}
        return kinds == {"plane-stress"}

    @property
    def is_mode_iii(self) -> Array:
        """A mask of the cases."""
        return np.array([case.mode == 3 for case in self.loading.waveform.cases])

    @cached_property
    def body(self) -> Body:
        if self._first:
            return self._first.body
        return Body(self.mesh, self.loading.model._sites.of_cells, self._symmetry)

    @cached_property
    def mirrors(self) -> Mirrors:
        return Mirrors(self.body, self.loading)

    @cached_property
    def energy(self) -> Energy:
        return Energy(self.body, self.loading, self.material)

    def _turned(self, stress: Array) -> Array:
        return stress if self.body.turn[0, 0] == 1.0 else stress @ turning(self.body.turn)

    def on_surface(self, anchors: Anchors) -> Array:
        """(anchors, cases, 6)."""
        return self._turned(self.loading.basis.weighted(anchors.weights))

    def below(self, anchors: Anchors, depths: Array, means: bool = False) -> tuple[Array, Array]:
        """See `along_paths`."""
        found = along_paths(self.body, self.mirrors, self.loading.basis, anchors, depths, means)
        return self._turned(found[0]), found[1]

    def along(self, anchors: Anchors, method: AlongNormal) -> Means:
        """Where a path leaves the body, the stress at the surface stands in."""
        spans = np.where(
            self.is_mode_iii[:, None], method.depths_iii or method.depths, method.depths
        )
        stress, has_left = self.on_surface(anchors), np.zeros(len(anchors), dtype=bool)
        found = stress.copy()
        for start, end in np.unique(spans, axis=0):
            depths = np.tile(np.setdiff1d([start, end], 0.0), (len(anchors), 1))
            values, reached = self.below(anchors, depths, means=bool(end > start))
            cases = (spans == (start, end)).all(axis=1)
            found[:, cases], has_left = values[:, -1, cases], has_left | (reached < end)
        return Means(np.where(has_left[:, None, None], stress, found), has_left=has_left)

    def within(self, anchors: Anchors, shapes: Array, with_energy: bool) -> Means:
        """The geometry is worked out once, whatever the number of cases."""
        body, basis, mirrors = self.body, self.loading.basis, self.mirrors
        energy = self.energy if with_energy else None
        powers = energy.powers if energy else 2 + body.is_quadratic
        room = _NUMBERS_AT_ONCE // (powers**body.dimension * (len(basis) if energy else 1)) + 64
        stress, volumes = np.zeros((len(anchors), len(basis), 6)), np.zeros(len(anchors))
        sums = Sums.zeros(len(anchors) * with_energy, len(basis))
        _ = body.cells  # built here, before the threads all ask for it

        def task(part: slice) -> None:
            own = Sums(sums.nodal[part], sums.direct[part], sums.checks[part])
            for batch in batches(body, shapes[part], anchors.seeds[part], powers, room):
                matrix = integration_matrix(body, batch, powers, self.sites)
                totals = self._turned(basis.weighted(matrix))
                np.add.at(stress[part], batch.owner, mirrors.reflect(totals, batch.flips))
                np.add.at(volumes[part], batch.owner, batch.volumes())
                if energy:
                    with np.errstate(invalid="ignore", over="ignore"):
                        energy.add(batch, mirrors.parity(batch.flips), own)

        in_parallel(task, len(anchors))
        with np.errstate(invalid="ignore", divide="ignore"):
            return Means(
                stress / volumes[:, None, None], *(energy.means(sums, volumes) if energy else ())
            )
