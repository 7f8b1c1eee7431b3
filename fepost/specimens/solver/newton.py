"""Equilibrium of a part that yields, or whose crack closes, step by step under load control.

A step recurs in every cycle. So it starts from its last increment, and keeps its factorised
tangent for as long as that converges well.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fepost.core.tensors import SHEAR_TWICE
from fepost.specimens.solver.discrete import Discrete, factorised
from fepost.specimens.specimen import Collapse
from fepost_kernels.plasticity.hardening import Law
from fepost_kernels.plasticity.step import PLASTIC, SCALARS, WORK, virgin_states
from fepost_kernels.plasticity.tangent import update
from fepost_readers.source import Array

_TOLERANCE = 1e-5  # of the largest stress: the correction that is still due
_SLOW = 0.2  # one correction over the one before
_MOST_ROUNDS, _MOST_CUTS = 40, 4
_PENALTY = 1e4  # a closed crack's stiffness over the material's
_LARGEST_STRAIN = 0.5
_KEEPS_TANGENTS_UP_TO = 12_000  # unknowns


class _Point(NamedTuple):
    motion: Array
    strain: Array
    states: Array
    slopes: Array
    stress: Array
    internal: Array  # forces


class Newton:
    def __init__(
        self, system: Discrete, cases: Sequence[str], young: float, poisson: float, law: Law
    ) -> None:
        self._system, self._law, self._young = system, law, young
        self._control, free = system.control(young, poisson), system.gripped(cases)
        self._strain = system.strain @ free
        weights = sparse.diags_array(np.outer(system.weights, SHEAR_TWICE).ravel())
        self._gather = sparse.csr_array((weights @ self._strain).T)
        self._forces = np.array([system.force(case) @ free for case in cases])
        self.elastic_matrix = system.stiffness(self._strain, self._control.to_elastic.T)
        on_crack = np.outer(system.crack_face, [0, system.specimen.contact, 0]).ravel() @ free
        self._springs = _PENALTY * self.elastic_matrix.diagonal() * on_crack
        count, self._load = len(system.weights), np.zeros(len(cases))
        zeros, at_rest = np.zeros((count, 6)), np.zeros(free.shape[1])
        states, slopes = virgin_states(law, count), np.zeros((count, 5, 5))
        self._now = _Point(at_rest, zeros, states, slopes, zeros, at_rest)
        self._elastic = factorised(self.elastic_matrix)
        self._increments: dict[Hashable, Array] = {}
        self._tangents: dict[Hashable, Any] = {}

    def fields(self, point: _Point) -> Array:
        """(integration points, 13): stress, plastic strain and plastic work."""
        plastic = point.states[:, PLASTIC] @ self._control.to_strain
        return np.column_stack([point.stress, plastic, point.states[:, SCALARS, WORK]])

    def _at(self, motion: Array) -> _Point:
        control, strain = self._control, (self._strain @ motion).reshape(-1, 6)
        change = control.deviators(strain - self._now.strain)
        states, slopes = update(self._law, control.moduli, self._now.states, change)
        stress = control.stress(strain, states[:, PLASTIC])
        internal = self._gather @ stress.ravel() + self._springs * np.minimum(motion, 0.0)
        return _Point(motion, strain, states, slopes, stress, internal)

    def _factorised_at(self, point: _Point) -> Any:
        """A trace of the elastic stiffness keeps a fully plastic section solvable."""
        tangent = self._control.tangent((1 - 1e-7) * point.slopes)
        contact = sparse.diags_array(self._springs * (point.motion < 0.0))
        return factorised(self._system.stiffness(self._strain, tangent) + contact)

    def _along(self, point: _Point, correction: Array, force: Array) -> _Point:
        """Shortened while it overshoots the least energy on its line. Contact needs it whole."""
        push, share = correction @ (force - point.internal), 1.0
        for _ in range(1 if self._springs.any() and not point.slopes.any() else 6):
            tried = self._at(point.motion + share * correction)
            contact = self._springs * np.minimum(tried.motion, 0.0) * (point.motion >= 0.0)
            left = correction @ (force - tried.internal + contact) / push
            if left > -0.7:
                break
            share *= 0.5 if np.isnan(left) else max(1 / (1 - left), 0.1)
        return tried

    def _iterate(self, force: Array, key: Hashable) -> _Point | None:
        guess = self._increments.get(key)
        if guess is None:
            guess = self._elastic.solve(force - self._now.internal)
        point, last = self._at(self._now.motion + guess), np.inf
        tangent, closed = self._tangents.get(key, (None, None))
        for _ in range(_MOST_ROUNDS):
            if not np.abs(point.strain).max() < _LARGEST_STRAIN or np.isnan(point.internal).any():
                return None
            is_closed = (point.motion < 0.0) & (self._springs > 0.0)
            is_fresh = tangent is None or not np.array_equal(is_closed, closed)
            for _ in range(2):
                if is_fresh:
                    is_linear = not point.slopes.any() and not is_closed.any()
                    tangent = self._elastic if is_linear else self._factorised_at(point)
                correction, closed = tangent.solve(force - point.internal), is_closed
                size = self._young * np.abs(self._strain @ correction).max()
                if is_fresh or size < _SLOW * last:
                    break
                is_fresh = True
            if size <= _TOLERANCE * max(np.abs(point.stress).max(), np.abs(self._now.stress).max()):
                if len(force) <= _KEEPS_TANGENTS_UP_TO and key is not None:
                    self._tangents[key] = tangent, closed
                if key is not None:
                    self._increments[key] = point.motion + correction - self._now.motion
                return point
            point, last = self._along(point, correction, force), size
        return None

    def advance(self, load: Array, key: Hashable = None, cuts: int = 0) -> _Point:
        """To the nominal stresses ``load``. Steps with one ``key`` are alike."""
        try:
            found = self._iterate(load @ self._forces, key)
        except RuntimeError:  # a singular tangent
            found = None
        if found is not None:
            self._now, self._load = found, load
            return found
        if cuts == _MOST_CUTS:
            raise Collapse(
                f"the specimen finds no equilibrium beyond a nominal stress of"
                f" {np.abs(self._load).max():.4g} MPa. It collapses, or ratchets without end."
            )
        self._increments.pop(key, None)
        for part in np.linspace(self._load, load, 4)[1:]:
            self.advance(part, None, cuts + 1)
        return self._now
