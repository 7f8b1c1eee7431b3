"""Criteria that start from the fracture plane, on fatigue limits in bending and torsion."""

from functools import cache
from typing import Any

import numpy as np

import fepost
from fepost.calibration.uncertainty import root_mean_square
from fepost.validation.rows import Row, Task, published
from fepost_readers.source import Array

TITLE = "Pereira, Darwish, Teixeira and Gonçalves (2019): fracture-plane criteria"
_FIGURES = published("fracture_plane")
_TESTS = {table["material"]: np.array(table["tests"], float) for table in _FIGURES["tables"]}
_REASONS = _FIGURES["reasons"]
_PAPERS_OWN = [f"{criterion}:in-plane" for criterion in _FIGURES["angles"]]


def _assess(method: str) -> dict[str, str]:
    """``method`` is a criterion, and maybe its plane rule after a colon."""
    keys = dict(zip(("criterion", "plane_rule"), method.split(":"), strict=False))
    return keys | {"name": method.replace(":", "-")}


@cache
def _assessments(material: str, test: int) -> dict[str, Any]:
    """The paper's shear xy on the surface z is the shear -yz on our bar's surface x."""
    bending, bending_mean, torsion, torsion_mean, phase = _TESTS[material][test].tolist()
    twist = {"amplitude": torsion, "mean": torsion_mean, "phase": phase, "scale": -1}
    loads = {"amplitude": bending, "mean": bending_mean}, {"case": "torsion", **twist}
    job = {
        "specimen": {"shape": "plain-bar"},
        "material": {"name": material, "poisson": 0.3},  # it has no effect on a plain bar
        "load": [load for load in loads if load["amplitude"]],
        "assess": [_assess(method) for method in _FIGURES["rms"]],
    }
    records = fepost.run(job).summary["assessments"].values()
    return dict(zip(_FIGURES["rms"], records, strict=True))


def _results(method: str, material: str, key: str) -> Array:
    tests = range(len(_TESTS[material]))
    return np.array([_assessments(material, test)[method][key] for test in tests], float)


def _indices(method: str, material: str) -> Array:
    return 100 * (_results(method, material, "utilisation") - 1)


def _name(method: str) -> str:
    return method.replace(":", ", ")


def _limits(method: str) -> list[Row]:
    rows, table = [], f"Tables 1 to 7: limit amplitude in MPa, by {_name(method)}"
    for material, tests in _TESTS.items():
        factors = _results(method, material, "safety_factor").tolist()
        for number, (bending, _, torsion, *_) in enumerate(tests.tolist(), start=1):
            case = f"{material} {number}, {'bending' if bending else 'torsion'}"
            measured = bending or torsion
            ours = measured * factors[number - 1]
            rows.append(Row(table, case, ours, measured, reason=_REASONS["drawn"]))
    return rows


def _root_mean_square(method: str) -> Row:
    indices = np.concatenate([_indices(method, material) for material in _TESTS])
    table = f"Root mean square of the error index over {len(indices)} tests"
    ours, reference = root_mean_square(indices), _FIGURES["rms"][method]
    return Row(table, _name(method), ours, reference=reference, tolerance=0.01, absolute=True)


def _largest_deviation(method: str) -> Row:
    column, cases, pairs = list(_FIGURES["rms"]).index(method), [], []
    for table in _FIGURES["tables"]:
        for number, references in enumerate(table.get("indices", ())):
            cases.append(f"{_name(method)}: {table['material']} {number + 1}")
            pairs.append((float(_indices(method, table["material"])[number]), references[column]))
    worst = np.ptp(pairs, axis=1).argmax()  # NaN counts as the largest
    title = f"Error index: the largest deviation in the {len(pairs)} tests that have a reference"
    ours, reference = pairs[worst]
    return Row(title, cases[worst], ours, reference=reference, tolerance=0.1, absolute=True)


def _bounds(bound: dict[str, Any]) -> list[Row]:
    indices = np.concatenate(
        [
            np.column_stack([_indices(method, material) for method in _PAPERS_OWN])[
                _TESTS[material][:, -1] >= bound["least_phase"]
            ]
            for material in bound["materials"]
        ]
    )
    lowest = np.sort(indices.min(axis=1))[bound.get("exceptions", 0)]
    ends = {"lowest": float(lowest), "highest": float(indices.max())}
    table, reason = "Section 3.1: range of the error index, in-plane", _REASONS["bound"]
    return [
        Row(table, f"{bound['name']}, {end}", ends[end], None, value, absolute=True, reason=reason)
        for end, value in bound["printed"].items()
    ]


def _angle(method: str) -> Row:
    """The first test is pure bending, whose fracture plane is normal to the bar."""
    ours = float(np.degrees(np.arccos(abs(_results(method, "mild-steel", "normal")[0, 1]))))
    table, criterion = "Section 3.1: angle between the planes, mild steel", method.split(":")[0]
    printed = _FIGURES["angles"][criterion]
    return Row(table, criterion, ours, printed=printed, absolute=True, reason=_REASONS["angle"])


def _rows() -> list[Row]:
    return [
        *(row for method in _PAPERS_OWN for row in _limits(method)),
        *(row for bound in _FIGURES["bounds"] for row in _bounds(bound)),
        *map(_angle, _PAPERS_OWN),
        *map(_largest_deviation, _FIGURES["rms"]),
        *map(_root_mean_square, _FIGURES["rms"]),
    ]


def tasks() -> list[Task]:
    return [_rows]
