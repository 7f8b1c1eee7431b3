"""What plasticity adds to an assessment: its checks of the job, its remarks, and a loop."""

from typing import Any

import numpy as np

from fepost.averaging.stress_field import StressField
from fepost.core.tensors import compliance, energy_metric, trace
from fepost.loads.stress_history import StressHistory
from fepost.materials.material import Material
from fepost.plasticity.confinement import Confinement
from fepost.plasticity.correction import CyclicResponse, NotchCorrection
from fepost.plasticity.energies import Energies, kappa_of
from fepost.plasticity.identification import Identification
from fepost.plasticity.law import flow_stress
from fepost.plasticity.loops import loop_record, range_ends
from fepost.plasticity.rules import IdentifiedRule
from fepost.plasticity.solver_strain import LoadingWithStrain, first_yielded, gives_strain
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_MOST_CYCLES_DRAWN, _LEAST_CYCLES_DRAWN = 1000, 5
_SPOTS_CHECKED = 3


def _kappa(course: CyclicResponse, steps: int, material: Material) -> Array:
    """Of M2's reference energy, at one point. Without the material's exponent, with a half."""
    young, poisson = material.need("young", "poisson")
    cycles = course.stress[steps:].reshape(-1, steps, 6)
    ends = cycles[:, list(range_ends(np.nan_to_num(cycles[-1])))]
    ends = ends[:, np.argsort(trace(ends[-1]))] @ energy_metric(poisson) / np.sqrt(2 * young)
    work, span = course.work[steps - 1 :: steps], ends[:, 1] - ends[:, 0]
    found = Energies(
        np.vecdot(span, span), np.vecdot(ends[:, 1], ends[:, 1]), np.diff(work), work[1:]
    )
    alpha = material.sed_m2.alpha if material.sed_m2 else 0.5
    return kappa_of(found.elastic(alpha) + found.loop_area / 2)


class Yielding:
    def __init__(
        self, correction: NotchCorrection | None, sees_strain: bool, material: Material
    ) -> None:
        self._correction, self._sees_strain, self._material = correction, sees_strain, material
        self.is_known = self._correction is not None  # the stress is that after any yielding

    def space_for(self, stress_field: StressField) -> StressField:
        """With the solver's plastic strain, where the criterion takes it."""
        given = stress_field.loading, self._material, stress_field.is_plane_stress
        if self._correction is None:
            self.is_known = self._sees_strain and gives_strain(*given)
            return stress_field.under(LoadingWithStrain(*given)) if self.is_known else stress_field
        if which := first_yielded(*given):
            raise InputError(
                f"{which}, and plasticity corrects elastic results. Leave the"
                " key out, and list the solver's own cycle: frames = [...]."
            )
        if isinstance(self._correction.rule, IdentifiedRule):
            self._correction.identified = Identification(self._correction.rule, *given)
        return stress_field

    def unconfined(
        self, stress_field: StressField, nodes: Array, factor: float
    ) -> tuple[list[str], list[str]]:
        """Warnings and doubts. ``nodes`` are the hot spots' rows, and ``factor`` the first's."""
        level, check, ids = (
            flow_stress(self._material),
            Confinement(stress_field),
            stress_field.mesh.node_ids,
        )
        for node in nodes[:_SPOTS_CHECKED]:
            if found := check.breach(node, level):
                return [], [
                    f"plasticity is not confined: the elastic stress exceeds {level:.4g} MPa over"
                    f" {found[0]:.0%} of the section through node {ids[found[1]]}. A notch rule"
                    " then understates the strain. Use an elastic-plastic solve."
                ]
        if factor > 1.0 and (found := check.breach(nodes[0], level / factor)):
            return [
                f"the safety factor is too high, as the section through node {ids[found[1]]} would"
                " yield widely before the load reaches it."
            ], []
        return [], []

    def _strain(self, stress: Array, plastic: Array) -> Array:
        return np.asarray(stress @ compliance(*self._material.need("young", "poisson")) + plastic)

    def _corrected(self, correction: NotchCorrection, one: StressHistory) -> dict[str, Any]:
        axes, rule = correction.axes(one), correction.rule
        shear, biaxial = np.where(
            np.isnan(found := correction.found(one, axes)), rule.moduli, found
        )[0]
        operator = {
            "stiffness": shear / 3 + biaxial,
            "z": (3 * biaxial - shear) / (3 * biaxial + shear),
        }
        details: dict[str, Any] = (
            {} if rule.balance else {"operator": {k: float(v) for k, v in operator.items()}}
        )
        if not correction.yields(one)[0]:
            return details
        stable = correction.stable(one)
        needed = int(stable.cycles[0])
        count = min(max(needed + 2, _LEAST_CYCLES_DRAWN), _MOST_CYCLES_DRAWN, correction.most)
        course, steps = correction.course(one, count)
        stress, plastic = (np.vstack([np.zeros(6), each]) for each in course[:2])
        assert stable.loops.plastic is not None
        loop = stable.loops.stress[0], self._strain(stable.loops.stress, stable.loops.plastic)[0]
        details["loop"] = loop_record(
            stress,
            self._strain(stress, plastic),
            range(steps, len(stress), steps),
            _kappa(course, steps, self._material),
            needed if stable.drift[0] < 0 else None,
            loop if needed > count else None,
        )
        return details

    def details(self, one: StressHistory) -> dict[str, Any]:
        """For the summary, from the cycle of the worst point."""
        if self._correction:
            return self._corrected(self._correction, one)
        if one.plastic is None:
            return {}
        stress, plastic = (np.vstack([each[0, -1], each[0]]) for each in (one.stress, one.plastic))
        ends = [0, len(stress) - 1]
        return {"loop": loop_record(stress, self._strain(stress, plastic), ends, np.zeros(0), None)}
