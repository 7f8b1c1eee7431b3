"""Validate the affected depth on the fatigue limits of C35 steel with pits and grooves.

Sizes of defects and depths are in micrometres here, as they are in the paper.
"""

import math
from functools import cache, partial
from typing import Any

import fepost
from fepost.validation.rows import Row, Task, published_figures

TITLE = "The affected depth of Nasr et al., in a comparative study of C35 steel (2022)"
_FIGURES = published_figures("affected_depth")
_DEFECTS = _FIGURES["defects"]
_REASONS = _FIGURES["reasons"]
_IDENTIFICATION = _FIGURES["identification"]  # the test from which the depth is identified
_MM_PER_UM = 1e-3
_UNDISTURBED_DISTANCE = 11  # in radii of a pit
_CASE_NAMES = {"axial": "tension", "torsion": "torsion"}
# From the centre of a pit to the worst point of its edge.
_EDGE_DIRECTIONS = {"axial": (0.0, 0.0, 1.0), "torsion": (0.0, math.sqrt(0.5), math.sqrt(0.5))}


def _run(defect: str, size: float, case: str, **assess: Any) -> dict[str, Any]:
    """Return the summary of a defect under the amplitude of the identifying test."""
    proportions = _DEFECTS[defect].get("in_depths", {"sqrt_area": 1})
    dimensions = {key: proportion * size * _MM_PER_UM for key, proportion in proportions.items()}
    job = {
        "specimen": _DEFECTS[defect]["specimen"] | dimensions,
        "material": "C35",
        "load": {"case": case, "amplitude": _IDENTIFICATION["limit"]},
        "assess": {"name": "a", "criterion": "crossland", **assess},
    }
    return fepost.run(job).summary


def _run_from_edge(size: float, case: str, depth: float) -> dict[str, Any]:
    """Measure the depth along the surface, away from a hemisphere. A second point lies far off."""
    radius = size * _MM_PER_UM * math.sqrt(2 / math.pi)
    direction = _EDGE_DIRECTIONS[case]
    points = [
        [distance * radius * component for component in direction]
        for distance in (1, _UNDISTURBED_DISTANCE)
    ]
    average = {"method": "depth", "depth": depth * _MM_PER_UM, "direction": direction}
    return _run("hemisphere", size, case, at=points, average=average)


@cache
def _depth_from_bottom(criterion: str) -> float:
    """Return the affected depth below the pit of the identifying test."""
    size = _IDENTIFICATION["size"]
    summary = _run("hemisphere", size, "axial", criterion=criterion, affected_depth=True)
    return float(summary["assessments"]["a"]["max_affected_depth"] / _MM_PER_UM)


@cache
def _depth_from_edge() -> float:
    """Return Crossland's affected depth beside the pit of the identifying test."""
    summary = _run_from_edge(_IDENTIFICATION["size"], "axial", _depth_from_bottom("crossland"))
    return float(summary["assessments"]["a"]["max_affected_depth"] / _MM_PER_UM)


def _depth_rows() -> list[Row]:
    table = "Section 6.1: affected depth in um, at {size} um and {limit} MPa"
    row = partial(Row, table.format(**_IDENTIFICATION), tolerance=3, absolute=True)
    rows = [
        row(
            f"{figures['criterion']}, from the bottom",
            _depth_from_bottom(figures["criterion"]),
            printed=figures["printed"],
            reference=figures["reference"],
            reason=_REASONS["depth"],
        )
        for figures in _IDENTIFICATION["depths"]
    ]
    reference = _IDENTIFICATION["edge_reference"]
    return [*rows, row("crossland, from the edge", _depth_from_edge(), reference=reference)]


def _kt_row(defect: str) -> Row:
    return Row(
        "Section 7: Kt at the bottom",
        defect,
        _run(defect, _IDENTIFICATION["size"], "axial")["specimen"]["kt_axial"],
        **_DEFECTS[defect]["kt"],
        tolerance=None if defect == "groove" else 0.5,  # its reference states no diameter
        reason=_REASONS.get(f"{defect}_kt") or _REASONS.get(defect, ""),
    )


def _limit_row(defect: str, case: str, test: dict[str, Any]) -> Row:
    average = {"method": "depth", "depth": _depth_from_bottom("crossland") * _MM_PER_UM}
    return Row(
        "Table 2: fatigue limit in MPa by Crossland, from the bottom",
        f"{defect}, {_CASE_NAMES[case]}, {test['size']} um",
        _run(defect, test["size"], case, average=average)["assessments"]["a"]["strength"],
        measured=test["measured"],
        reference=test.get("reference"),
        tolerance=2 if "reference" in test else None,
        reason=_REASONS.get(test.get("reason", defect), ""),
    )


def _edge_limit_rows(test: dict[str, Any]) -> list[Row]:
    """Compare a limit from the pit's edge, before and after the defect-free limit caps it."""
    summary = _run_from_edge(test["size"], "torsion", _depth_from_edge())
    record = summary["assessments"]["a"]
    table = "Table 2: the hemisphere in torsion, from the edge"
    row = partial(Row, table, measured=test["measured"], tolerance=2)
    return [
        row(
            f"{test['size']} um, before the cap",
            _IDENTIFICATION["limit"] * record["points"][0]["safety_factor"],
            reference=test["from_edge"],
        ),
        row(
            f"{test['size']} um, after the cap",
            record["strength"],
            reference=min(test["from_edge"], summary["material"]["torsion_limit"]),
            reason=_REASONS["capped"],
        ),
    ]


def _defect_rows(defect: str) -> list[Row]:
    rows = [_kt_row(defect)] if "kt" in _DEFECTS[defect] else []
    for case in _CASE_NAMES:
        for test in _DEFECTS[defect].get(case, ()):
            rows.append(_limit_row(defect, case, test))
            if "from_edge" in test:
                rows += _edge_limit_rows(test)
    return rows


def tasks() -> list[Task]:
    return [_depth_rows, *(partial(_defect_rows, defect) for defect in _DEFECTS)]
