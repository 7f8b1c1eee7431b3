"""Validate the criteria that start from the fracture plane, on limits in bending and torsion.

A "method" here is the name of a criterion, optionally followed by a colon and its plane rule. The
error index of a test at its fatigue limit is 100 (utilisation - 1).
"""

from functools import cache, partial
from typing import Any

import numpy as np

import fepost
from fepost.calibration.uncertainty import root_mean_square
from fepost.validation.rows import Row, Task, published_figures
from fepost_readers.source import Array

TITLE = "Pereira, Darwish, Teixeira and Gonçalves (2019): fracture-plane criteria"
_FIGURES = published_figures("fracture_plane")
_TESTS = {table["material"]: np.array(table["tests"], float) for table in _FIGURES["tables"]}
_REASONS = _FIGURES["reasons"]
_METHODS = list(_FIGURES["rms"])
_PAPERS_METHODS = [f"{criterion}:in-plane" for criterion in _FIGURES["angles"]]


def _assessment_keys(method: str) -> dict[str, str]:
    keys = dict(zip(("criterion", "plane_rule"), method.split(":"), strict=False))
    return keys | {"name": method.replace(":", "-")}


def _label(method: str) -> str:
    return method.replace(":", ", ")


@cache
def _records(material: str, test: int) -> dict[str, Any]:
    """Run one test, and return the record of each method.

    The paper's shear xy on the surface z is the shear -yz on our bar's surface x.
    """
    bending, bending_mean, torsion, torsion_mean, phase = _TESTS[material][test].tolist()
    loads = [
        {"amplitude": bending, "mean": bending_mean},
        {
            "case": "torsion",
            "amplitude": torsion,
            "mean": torsion_mean,
            "phase": phase,
            "scale": -1,
        },
    ]
    job = {
        "specimen": {"shape": "plain-bar"},
        "material": {"name": material, "poisson": 0.3},  # it has no effect on a plain bar
        "load": [load for load in loads if load["amplitude"]],
        "assess": list(map(_assessment_keys, _METHODS)),
    }
    records = fepost.run(job).summary["assessments"].values()
    return dict(zip(_METHODS, records, strict=True))


def _results(method: str, material: str, key: str) -> Array:
    """Return one key of a method's record, for all tests of a material."""
    tests = range(len(_TESTS[material]))
    return np.array([_records(material, test)[method][key] for test in tests], float)


def _error_indices(method: str, material: str) -> Array:
    return 100 * (_results(method, material, "utilisation") - 1)


def _limit_rows(method: str) -> list[Row]:
    table = f"Tables 1 to 7: limit amplitude in MPa, by {_label(method)}"
    rows = []
    for material, tests in _TESTS.items():
        safety_factors = _results(method, material, "safety_factor").tolist()
        for index, (bending, _, torsion, *_) in enumerate(tests.tolist()):
            case = f"{material} {index + 1}, {'bending' if bending else 'torsion'}"
            measured = bending or torsion
            ours = measured * safety_factors[index]
            rows.append(Row(table, case, ours, measured=measured, reason=_REASONS["drawn"]))
    return rows


def _rms_row(method: str) -> Row:
    indices = np.concatenate([_error_indices(method, material) for material in _TESTS])
    return Row(
        f"Root mean square of the error index over {len(indices)} tests",
        _label(method),
        root_mean_square(indices),
        reference=_FIGURES["rms"][method],
        tolerance=0.01,
        absolute=True,
    )


def _largest_deviation_row(method: str) -> Row:
    """Compare the error index of the test in which it is farthest from its reference."""
    column = _METHODS.index(method)
    cases = []
    pairs = []
    for table in _FIGURES["tables"]:
        indices = _error_indices(method, table["material"]).tolist()
        for test, references in enumerate(table.get("indices", ())):
            cases.append(f"{_label(method)}: {table['material']} {test + 1}")
            pairs.append((indices[test], references[column]))
    worst = np.ptp(pairs, axis=1).argmax()  # NaN counts as the largest
    ours, reference = pairs[worst]
    title = f"Error index: the largest deviation in the {len(pairs)} tests that have a reference"
    return Row(title, cases[worst], ours, reference=reference, tolerance=0.1, absolute=True)


def _bound_rows(bound: dict[str, Any]) -> list[Row]:
    """Compare the range of the error index that the paper's text gives for a group of tests."""
    by_material = []
    for material in bound["materials"]:
        by_method = [_error_indices(method, material) for method in _PAPERS_METHODS]
        phases = _TESTS[material][:, -1]
        by_material.append(np.column_stack(by_method)[phases >= bound["least_phase"]])
    indices = np.concatenate(by_material)  # (tests, methods)
    lowest = np.sort(indices.min(axis=1))[bound.get("exceptions", 0)]
    ours = {"lowest": float(lowest), "highest": float(indices.max())}
    table = "Section 3.1: range of the error index, in-plane"
    row = partial(Row, table, absolute=True, reason=_REASONS["bound"])
    return [
        row(f"{bound['name']}, {end}", ours[end], printed=printed)
        for end, printed in bound["printed"].items()
    ]


def _angle_row(method: str) -> Row:
    """Compare the angle from the fracture plane to the critical plane.

    The first test is pure bending, whose fracture plane is normal to the bar's axis y.
    """
    criterion = method.split(":")[0]
    cosine = abs(_results(method, "mild-steel", "normal")[0, 1])
    return Row(
        "Section 3.1: angle between the planes, mild steel",
        criterion,
        float(np.degrees(np.arccos(cosine))),
        printed=_FIGURES["angles"][criterion],
        absolute=True,
        reason=_REASONS["angle"],
    )


def _all_rows() -> list[Row]:
    return [
        *(row for method in _PAPERS_METHODS for row in _limit_rows(method)),
        *(row for bound in _FIGURES["bounds"] for row in _bound_rows(bound)),
        *map(_angle_row, _PAPERS_METHODS),
        *map(_largest_deviation_row, _METHODS),
        *map(_rms_row, _METHODS),
    ]


def tasks() -> list[Task]:
    return [_all_rows]  # one task, as all rows share the same cached runs
