"""Compose an assessment from the keys of its `[[assess]]` table."""

from functools import partial
from typing import Any

import numpy as np

from fepost.assessment.assessment import Assessment
from fepost.assessment.cyclic_energy import CyclicEnergyEvaluator
from fepost.assessment.evaluation import criterion_evaluator
from fepost.assessment.notch_corrected import NotchCorrectedEvaluator, check_takes_notch_rule
from fepost.assessment.samplers import AveragingSampler, NodalSampler, QuadratureSampler, Sampler
from fepost.averaging.methods import build_method
from fepost.averaging.stress_field import StressField
from fepost.criteria.energy import CyclicEnergy, with_control_radius
from fepost.criteria.point_results import Evaluator
from fepost.criteria.strain_evaluator import StrainEvaluator
from fepost.damage.evaluators import check_countable, counting_evaluator, with_inner_cycles
from fepost.job.schema import AssessTable, Job
from fepost.loads.duty_cycle import DutyCycle
from fepost.materials.material import Material
from fepost.plasticity.correction import NotchCorrection
from fepost.plasticity.identification import Identification
from fepost.plasticity.solver_strain import (
    LoadsWithStrain,
    describe_first_yielded_frame,
    loads_have_solver_strain,
)
from fepost_readers.errors import InputError


def assessment_material(job: Job, table: AssessTable) -> Material:
    """Return the material of one assessment. Its plug-ins and checks see no other."""
    return job.material


def bare_evaluator(table: AssessTable, material: Material) -> Evaluator:
    """Make the evaluator of the criterion alone, and check that the other keys can go with it.

    This needs no model, so a mistake in the job shows before a large file is read or a specimen is
    solved. The count, the notch rule and the average are made here only to check their keys.
    """
    options: dict[str, Any] = table.model_extra or {}
    evaluator = criterion_evaluator(
        table.criterion, material, options, tuple(AssessTable.model_fields)
    )
    if table.rainflow and table.rainflow.counts:
        check_countable(evaluator, table)
        any_duty_cycle = DutyCycle([np.arange(3.0)[:, None]], [1.0], [])
        counting_evaluator(evaluator, None, table.rainflow, material, any_duty_cycle)
    if table.plasticity:
        check_takes_notch_rule(evaluator)
        NotchCorrection(table.plasticity, material)
    if table.average:
        build_method(table.average, with_control_radius(material, evaluator.criterion))
    return evaluator


def _notch_correction(
    table: AssessTable, material: Material, stress_field: StressField
) -> NotchCorrection | None:
    if not table.plasticity:
        return None
    loads = stress_field.loads
    is_plane_stress = stress_field.is_plane_stress
    yielded = describe_first_yielded_frame(loads, material, is_plane_stress)
    if yielded:
        raise InputError(
            f"{yielded}, and plasticity corrects elastic results. Leave the key out, and list the"
            " solver's own cycle: frames = [...]."
        )
    identify = partial(
        Identification, loads=loads, material=material, is_plane_stress=is_plane_stress
    )
    return NotchCorrection(table.plasticity, material, identify)


def _sampler(
    table: AssessTable, material: Material, bare: Evaluator, stress_field: StressField
) -> Sampler:
    if table.average or table.affected_depth or isinstance(bare.criterion, CyclicEnergy):
        material = with_control_radius(material, bare.criterion)
        return AveragingSampler(stress_field, table, material, bare.needs_energy)
    return NodalSampler(stress_field, table)


def build_assessment(
    table: AssessTable, material: Material, bare: Evaluator, stress_field: StressField
) -> Assessment:
    """Choose the sampler and wrap the evaluator. No stress is read, unless to look for yielding."""
    loads = stress_field.loads
    is_plane_stress = stress_field.is_plane_stress
    correction = _notch_correction(table, material, stress_field)
    is_cyclic_energy = isinstance(bare.criterion, CyclicEnergy)
    takes_strain = not correction and (is_cyclic_energy or isinstance(bare, StrainEvaluator))
    has_solver_strain = takes_strain and loads_have_solver_strain(loads, material, is_plane_stress)

    evaluator: Evaluator
    sampler: Sampler
    if has_solver_strain and is_cyclic_energy:
        sampler = QuadratureSampler(
            stress_field, table, with_control_radius(material, bare.criterion)
        )
        evaluator = CyclicEnergyEvaluator(bare, loads, material, is_plane_stress)
        return Assessment(table, material, sampler, loads, evaluator, bare, includes_yielding=True)

    if table.rainflow and table.rainflow.counts:
        evaluator = counting_evaluator(bare, correction, table.rainflow, material, loads.duty_cycle)
    elif correction:
        evaluator = NotchCorrectedEvaluator(bare, correction, material)
    else:
        evaluator = with_inner_cycles(bare, table, material, loads)
    if has_solver_strain:
        loads = LoadsWithStrain(loads, material, is_plane_stress)
        stress_field = stress_field.with_loads(loads)
    sampler = _sampler(table, material, bare, stress_field)
    includes_yielding = has_solver_strain or correction is not None
    return Assessment(table, material, sampler, loads, evaluator, bare, includes_yielding)
