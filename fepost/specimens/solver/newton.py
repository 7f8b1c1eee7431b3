"""Newton's method under load control, for a part that yields or whose crack closes.

Each step of the load recurs in every cycle. So a step starts from the increment that it had in the
cycle before, and keeps its factorised tangent stiffness for as long as that converges well.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fepost.core.tensors import CONTRACTION_WEIGHTS
from fepost.specimens.solver.discrete import DiscreteSystem, factorise
from fepost.specimens.specimen import Collapse
from fepost_kernels.plasticity.hardening import HardeningLaw
from fepost_kernels.plasticity.step import PLASTIC, SCALARS, WORK, virgin_states
from fepost_kernels.plasticity.tangent import advance_states
from fepost_readers.source import Array

# The columns of the table that the solver's method `fields` returns
FIELD_COLUMNS = {"stress": slice(6), "plastic_strain": slice(6, 12), "plastic_work": slice(12, 13)}

_TOLERANCE = 1e-5  # on the correction of the stress that is still due, over the largest stress
_SLOW_CONVERGENCE = 0.2  # one correction over the one before: above this, the tangent is renewed
_MAX_ITERATIONS = 40
_MAX_LINE_SEARCH_TRIALS = 6
_MAX_OVERSHOOT = 0.7  # the reversed residual along a correction, over the residual before it
_MAX_CUTBACKS = 4
_SUBSTEPS = 3  # into which a cutback divides a step
_MAX_STRAIN = 0.5  # beyond it, the iteration has diverged
_CONTACT_PENALTY = 1e4  # the stiffness of a closed crack over that of the material
_MAX_UNKNOWNS_TO_KEEP_TANGENTS = 12_000


class _State(NamedTuple):
    """The state of the whole part at one displacement, which need not be in equilibrium."""

    displacement: Array  # (independent unknowns,)
    strain: Array  # (integration points, 6)
    material: Array  # the kernel's internal variables at each integration point
    flow_derivatives: Array  # (integration points, 5, 5) for the tangent; zero where it is elastic
    stress: Array  # (integration points, 6)
    internal_force: Array  # (independent unknowns,)


class NewtonSolver:
    """Carries a specimen from one load to the next, starting from the unloaded state."""

    def __init__(
        self,
        system: DiscreteSystem,
        cases: Sequence[str],
        young: float,
        poisson: float,
        law: HardeningLaw,
    ) -> None:
        self._system = system
        self._law = law
        self._young = young
        self._control = system.control(young, poisson)
        constraints = system.constraint_matrix(cases)
        self._strain_matrix = system.strain_matrix @ constraints
        weights = sparse.diags_array(np.outer(system.weights, CONTRACTION_WEIGHTS).ravel())
        self._stress_to_force = sparse.csr_array((weights @ self._strain_matrix).T)
        self._unit_forces = np.array([system.force(case) @ constraints for case in cases])
        self.elastic_matrix = system.stiffness(self._strain_matrix, self._control.to_elastic.T)
        self._elastic_factors = factorise(self.elastic_matrix)
        # Springs resist a negative y displacement of the crack's face. Elsewhere they are zero.
        can_touch = np.outer(system.on_crack_face, [0, system.specimen.contact, 0]).ravel()
        self._springs = (
            _CONTACT_PENALTY * self.elastic_matrix.diagonal() * (can_touch @ constraints)
        )

        # The last load that was reached, and its state
        self._load = np.zeros(len(cases))
        count = len(system.weights)
        vector = np.zeros(constraints.shape[1])
        tensors = np.zeros((count, 6))
        self._converged = _State(
            vector, tensors, virgin_states(law, count), np.zeros((count, 5, 5)), tensors, vector
        )
        # For each step of the cycle: its last increment, and its last tangent with the closed nodes
        self._increments: dict[int | None, Array] = {}
        self._tangents: dict[int | None, Any] = {}

    def fields(self, state: _State) -> Array:
        """Return the stress, the plastic strain and the plastic work, (integration points, 13)."""
        plastic_strain = state.material[:, PLASTIC] @ self._control.to_strain
        return np.column_stack([state.stress, plastic_strain, state.material[:, SCALARS, WORK]])

    def _state_at(self, displacement: Array) -> _State:
        """Integrate the material from the last converged state to a trial displacement."""
        control = self._control
        strain = (self._strain_matrix @ displacement).reshape(-1, 6)
        change = control.deviators(strain - self._converged.strain)
        material, derivatives = advance_states(
            self._law, control.moduli, self._converged.material, change
        )
        stress = control.stress(strain, material[:, PLASTIC])
        contact_force = self._springs * np.minimum(displacement, 0.0)
        internal_force = self._stress_to_force @ stress.ravel() + contact_force
        return _State(displacement, strain, material, derivatives, stress, internal_force)

    def _factorise_tangent(self, state: _State, is_closed: Array) -> Any:
        """Return the factorised tangent stiffness, with the springs of the closed nodes."""
        if not state.flow_derivatives.any() and not is_closed.any():
            return self._elastic_factors
        # A trace of the elastic stiffness keeps a fully plastic section solvable.
        tangent = self._control.tangent((1 - 1e-7) * state.flow_derivatives)
        contact = sparse.diags_array(self._springs * is_closed)
        return factorise(self._system.stiffness(self._strain_matrix, tangent) + contact)

    def _stress_change(self, correction: Array) -> float:
        """Estimate the largest change of stress that a correction causes, in MPa."""
        return self._young * np.abs(self._strain_matrix @ correction).max()

    def _line_search(self, state: _State, correction: Array, force: Array) -> _State:
        """Apply a correction, shortened while it overshoots the least energy along its line.

        If contact is the only nonlinearity, the whole correction is needed.
        """
        is_contact_only = self._springs.any() and not state.flow_derivatives.any()
        first_residual = correction @ (force - state.internal_force)
        was_open = state.displacement >= 0.0
        share = 1.0
        for _ in range(_MAX_LINE_SEARCH_TRIALS):
            trial = self._state_at(state.displacement + share * correction)
            new_contact = self._springs * np.minimum(trial.displacement, 0.0) * was_open
            remaining = correction @ (force - trial.internal_force + new_contact) / first_residual
            if is_contact_only or remaining > -_MAX_OVERSHOOT:
                break
            share *= 0.5 if np.isnan(remaining) else max(1 / (1 - remaining), 0.1)
        return trial

    def _find_equilibrium(self, force: Array, step: int | None) -> _State | None:
        """Iterate to the state that carries `force`. Return None if that does not converge."""
        start = self._converged
        increment = self._increments.get(step)
        if increment is None:
            increment = self._elastic_factors.solve(force - start.internal_force)
        state = self._state_at(start.displacement + increment)
        tangent, closed_in_tangent = self._tangents.get(step, (None, None))
        last_error = np.inf
        for _ in range(_MAX_ITERATIONS):
            if not np.abs(state.strain).max() < _MAX_STRAIN or np.isnan(state.internal_force).any():
                return None
            residual = force - state.internal_force
            is_closed = (state.displacement < 0.0) & (self._springs > 0.0)
            keeps_tangent = tangent is not None and np.array_equal(is_closed, closed_in_tangent)
            if keeps_tangent:
                correction = tangent.solve(residual)
                error = self._stress_change(correction)
                keeps_tangent = error < _SLOW_CONVERGENCE * last_error
            if not keeps_tangent:
                tangent = self._factorise_tangent(state, is_closed)
                closed_in_tangent = is_closed
                correction = tangent.solve(residual)
                error = self._stress_change(correction)
            if error <= _TOLERANCE * max(np.abs(state.stress).max(), np.abs(start.stress).max()):
                if step is not None:
                    self._increments[step] = state.displacement + correction - start.displacement
                    if len(force) <= _MAX_UNKNOWNS_TO_KEEP_TANGENTS:
                        self._tangents[step] = tangent, closed_in_tangent
                return state
            state = self._line_search(state, correction, force)
            last_error = error
        return None

    def advance(self, load: Array, step: int | None = None, cutbacks: int = 0) -> _State:
        """Go on to the nominal stresses `load` (cases,) in MPa, and return the state there.

        `step` is the index of this step in the cycle, if it recurs. A step that does not converge
        is divided into smaller ones. If those fail too, `Collapse` is raised.
        """
        try:
            state = self._find_equilibrium(load @ self._unit_forces, step)
        except RuntimeError:  # the tangent is singular
            state = None
        if state is not None:
            self._converged = state
            self._load = load
            return state
        if cutbacks == _MAX_CUTBACKS:
            raise Collapse(
                "the specimen finds no equilibrium beyond a nominal stress of"
                f" {np.abs(self._load).max():.4g} MPa. It collapses, or ratchets without end."
            )
        self._increments.pop(step, None)
        for substep in np.linspace(self._load, load, _SUBSTEPS + 1)[1:]:
            self.advance(substep, cutbacks=cutbacks + 1)
        return self._converged
