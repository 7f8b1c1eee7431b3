"""The result of one assessment: its fields, hot spots, diagnostics and verdict."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fepost.assessment.assessment import Assessment
from fepost.assessment.details import HotSpotDetails, describe_worst_point, hotspot_details
from fepost.assessment.result_map import ResultMap
from fepost.core.checklist import CheckResult
from fepost.core.diagnostics import Diagnostic, Verdict
from fepost_readers.source import Array

# A value above zero in these fields means that the node yields, ratchets or was screened.
_COUNTED_FIELDS = ("cycles_to_stable", "ratcheting", "screened")


class ReportedPoint(NamedTuple):
    """The results at a hot spot, or at a point of `at`."""

    node_id: int
    position: Array  # in mm
    normal: Array  # of the critical plane, NaN if there is none
    values: dict[str, float]  # by the name of the field
    mirrored_in: list[str]  # the symmetry planes, if the results are those of a mirror image


class FatigueStrength(NamedTuple):
    """The first alternating load at which the criterion is just met."""

    amplitude: float | None  # None if no load reaches the limit
    mean: float | None
    safety_factor: float  # that of the worst point, unless a search finds failure at a lower load
    diagnostics: list[Diagnostic]
    # Only if the strength was found by solving at several loads:
    roots: list[float] | None = None  # all amplitudes at which the criterion is just met
    trials: list[tuple[float, float]] | None = None  # each solved amplitude, with its utilisation


class Outcome(NamedTuple):
    """The verdict of an assessment, and what it rests on."""

    verdict: Verdict
    safety_factor: float
    checks: list[CheckResult]
    diagnostics: list[Diagnostic]  # its own, without those of the whole job
    strength: FatigueStrength | None


@dataclass(frozen=True)
class AssessmentResult:
    """All that is kept of an assessment once it has been checked."""

    assessment: Assessment
    outcome: Outcome
    fields: dict[str, Array]  # over all nodes, with NaN where a node is not assessed
    hotspots: list[ReportedPoint]  # the worst first
    points: list[ReportedPoint]  # those of `at`
    max_utilisation: float
    min_life: float | None  # None without a life curve
    nodes_assessed: int
    nodes_missing: int
    nodes_above_zero: dict[str, int]  # for those of `_COUNTED_FIELDS` that exist
    worst_point_records: dict[str, Any]
    hotspot_details: list[HotSpotDetails]  # empty, unless a report is to be written


def reported_point(result_map: ResultMap, target: int) -> ReportedPoint:
    columns = dict(result_map.columns)
    normal = columns.pop("normal")[target].copy()
    values = {name: float(column[target]) for name, column in columns.items()}
    position = result_map.targets.position[target]
    planes = [str(plane) for plane in result_map.image(target).planes]
    return ReportedPoint(result_map.node_id(target), position, normal, values, planes)


def _details_or_problem(result_map: ResultMap, target: int) -> HotSpotDetails:
    try:
        return hotspot_details(result_map, target)
    except Exception as error:  # no fault in a chart may cost the numbers
        return HotSpotDetails(problem=str(error) or type(error).__name__)


def assessment_result(
    result_map: ResultMap, outcome: Outcome, for_report: bool
) -> AssessmentResult:
    """Keep what the outputs need of a result map, so that the rest of it can be freed."""
    names = result_map.columns.keys()
    values = result_map.entry_values
    records, further_fields = describe_worst_point(result_map)
    listed_points = result_map.entries.tolist() if result_map.assessment.table.at else []
    charted_points = result_map.hotspots.tolist() if for_report else []
    return AssessmentResult(
        result_map.assessment,
        outcome,
        fields=result_map.fields | further_fields,
        hotspots=[reported_point(result_map, target) for target in result_map.hotspots],
        points=[reported_point(result_map, target) for target in listed_points],
        max_utilisation=float(np.nanmax(values("utilisation"))),
        min_life=float(np.nanmin(values("life"))) if "life" in names else None,
        nodes_assessed=len(result_map.entries),
        nodes_missing=int(np.isnan(values("safety_factor")).sum()),
        nodes_above_zero={name: int((values(name) > 0).sum()) for name in names & _COUNTED_FIELDS},
        worst_point_records=records,
        hotspot_details=[_details_or_problem(result_map, each) for each in charted_points],
    )
