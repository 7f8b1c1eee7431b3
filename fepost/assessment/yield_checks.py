"""Check the peak stress against the static strength, and that a notch rule may be used."""

from collections.abc import Iterator

import numpy as np

from fepost.assessment.assessment import Assessment
from fepost.assessment.coverage_checks import tries_unassessed_nodes
from fepost.assessment.cyclic_energy import check_stays_elastic
from fepost.assessment.result_map import ResultMap
from fepost.core.diagnostics import Diagnostic, doubt, warning
from fepost.criteria.energy import CyclicEnergy
from fepost.plasticity.confinement import Confinement
from fepost.plasticity.law import flow_stress

_MAX_ULTIMATE = 5.0  # times the axial fatigue limit, in any metal
_HOTSPOTS_CHECKED = 3


def check_peak_stress(assessment: Assessment, peak: float) -> Iterator[Diagnostic]:
    """Compare a von Mises stress with the ultimate strength and the yield strength."""
    if assessment.evaluator.criterion.static:
        return
    material = assessment.material

    def exceeds(strength: str) -> str:
        return (
            f"the von Mises stress reaches {peak:.4g} MPa, {strength} strength, which a fatigue"
            " criterion does not check."
        )

    if material.ultimate and peak > material.ultimate:
        yield doubt("yield.ultimate", exceeds("above the ultimate"))
    elif not material.ultimate and peak > _MAX_ULTIMATE * (material.axial_limit or np.inf):
        yield doubt("yield.ultimate", exceeds("probably above the ultimate"))
    elif peak > (material.yield_strength or np.inf) and not assessment.includes_yielding:
        yield warning("yield.exceeded", exceeds("above the yield"))


def check_overload(result_map: ResultMap) -> Iterator[Diagnostic]:
    """Check the peak stress of a part that the criterion finds safe."""
    if result_map.safety_factor >= 1.0:
        yield from check_peak_stress(result_map.assessment, result_map.points.peak_stress or 0.0)


def check_elastic_energy(result_map: ResultMap) -> Iterator[Diagnostic]:
    """Check that a result that M2 or M3 takes as elastic would have stayed elastic."""
    assessment = result_map.assessment
    if assessment.includes_yielding or not isinstance(assessment.evaluator.criterion, CyclicEnergy):
        return
    peak = result_map.points.peak_stress or 0.0
    if tries_unassessed_nodes(result_map):
        peak = max(peak, result_map.unassessed.peak_stress)
    chaboche = assessment.material.chaboche
    yield_stress = chaboche.yield_stress if chaboche else None
    yield from check_stays_elastic(peak, yield_stress, assessment.material)


def check_confinement(result_map: ResultMap) -> Iterator[Diagnostic]:
    """Check that elastic material surrounds the plastic zone, as a notch rule assumes."""
    assessment = result_map.assessment
    if not assessment.table.plasticity:
        return
    yield_stress = flow_stress(assessment.material)
    confinement = Confinement(assessment.stress_field)
    node_ids = result_map.mesh.node_ids
    hotspot_nodes = result_map.targets.node[result_map.hotspots[:_HOTSPOTS_CHECKED]]
    for hotspot in hotspot_nodes:
        if breach := confinement.unconfined_section(hotspot, yield_stress):
            share, node = breach
            yield doubt(
                "yield.not-confined",
                f"plasticity is not confined: the elastic stress exceeds {yield_stress:.4g} MPa"
                f" over {share:.0%} of the section through node {node_ids[node]}. A notch rule then"
                " understates the strain. Use an elastic-plastic solve.",
            )
            return
    factor = result_map.safety_factor
    if factor > 1.0 and (
        breach := confinement.unconfined_section(hotspot_nodes[0], yield_stress / factor)
    ):
        _, node = breach
        yield warning(
            "yield.not-confined-at-limit",
            f"the safety factor is too high, as the section through node {node_ids[node]} would"
            " yield widely before the load reaches it.",
        )
