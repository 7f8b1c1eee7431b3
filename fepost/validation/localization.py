"""Validate hardening with thresholds, and compare the notch rules with a cyclic solve.

The paper withholds its material. So its stresses are multiples of the yield stress, its strains are
multiples of the yield strain, and Young's modulus is 300 yield stresses.
"""

from functools import partial
from typing import Any

import numpy as np

import fepost
from fepost.validation.rows import Row, Task, published_figures
from fepost_readers.source import Array

TITLE = "Levieil, Doudard, Thevenet, Bridier, Ezanno and Calloch (2019): localization operators"
_FIGURES = published_figures("localization")
_REASONS = _FIGURES["reasons"]
_YIELD_STRESS = 500.0  # MPa. Any value would do
_YOUNG_OVER_YIELD = 300
_YOUNG = _YOUNG_OVER_YIELD * _YIELD_STRESS
_NOMINAL_AMPLITUDES = (0.29, 0.36)


def _material(law: str) -> dict[str, Any]:
    """Return the keys of a material with one of the paper's two laws."""

    def in_megapascals(term: dict[str, float]) -> dict[str, float]:
        return {key: term[key] * (1.0 if key in ("gamma", "b") else _YIELD_STRESS) for key in term}

    terms = {kind: list(map(in_megapascals, each)) for kind, each in _FIGURES["laws"][law].items()}
    return {
        "young": _YOUNG,
        "poisson": 0.3,
        "strain_life": _FIGURES["any_curve"],
        "chaboche": {"yield_stress": _YIELD_STRESS, **terms},
    }


def _stress(law: str, strain: Array) -> Array:
    """Return a law's stress along strain histories, both as multiples of their values at yield."""
    response = fepost.integrate_uniaxial(_material(law), strain / _YOUNG_OVER_YIELD)
    return response.stress / _YIELD_STRESS


def _tensile_rows(law: str) -> list[Row]:
    figures = _FIGURES["tensile"]
    strains = figures["strain"]
    stresses = _stress(law, np.array(strains)[:, None])[:, 0]
    row = partial(Row, "Tables 1 and 2: tensile curve", tolerance=1e-5, absolute=True)
    return [
        row(f"{law}, {strain:g} yield strains", ours, reference=reference)
        for strain, ours, reference in zip(strains, stresses, figures["stress"], strict=True)
    ]


def _cyclic_rows(law: str) -> list[Row]:
    """Compare the stress after 100 cycles between zero and twice the strain amplitude."""
    figures = _FIGURES["cyclic"]
    amplitudes = figures["amplitude"]
    peak, valley = _stress(law, np.outer(amplitudes, np.tile([2, 0], 100)))[:, -2:].T
    stresses = {"amplitude": (peak - valley) / 2, "mean": (peak + valley) / 2}
    row = partial(Row, "Strain control, cycle 100", tolerance=0.01, absolute=True)
    return [
        row(f"{law}, {amplitude:g} yield strains, {name}", ours, reference=reference)
        for name, references in figures[law].items()
        for amplitude, ours, reference in zip(amplitudes, stresses[name], references, strict=True)
    ]


def _hardening_rows() -> list[Row]:
    return [row for law in _FIGURES["laws"] for row in _tensile_rows(law) + _cyclic_rows(law)]


def _run(law: str, nominal: float, rules: list[str], **specimen: Any) -> dict[str, Any]:
    """Return the summary of the notched plate at R = 0, with one assessment for each rule."""
    job = {
        "specimen": _FIGURES["specimen"] | specimen,
        "material": _material(law),
        "load": {"amplitude": nominal * _YIELD_STRESS, "ratio": 0},
        "assess": [{"name": rule, "criterion": "morrow", "plasticity": rule} for rule in rules],
    }
    return fepost.run(job).summary


def _operator_rows() -> list[Row]:
    thin = _run("Law 1", 0.1, ["darlet"], analysis="plane-stress")
    thick = _run("Law 1", 0.1, ["darlet"], analysis="plane-strain")
    uniaxial = thin["assessments"]["darlet"]["operator"]
    plane_strain = thick["assessments"]["darlet"]["operator"]
    row = partial(Row, "Eq. 8 and 14: Darlet's operator", tolerance=0.01)
    return [
        row("Kt of the notch", thin["specimen"]["kt_axial"], reference=2.75, tolerance=0.5),
        row("L1111 / E", uniaxial["stiffness"] / _YOUNG, reference=0.72125),
        row("z at a uniaxial root", uniaxial["z"], reference=0.5, absolute=True),
        row("z in plane strain", plane_strain["z"], reference=0.3, absolute=True),
        Row("Fig. 19 and 20: lives", "all", None, reason=_REASONS["withheld"]),
    ]


def _notch_rule_rows(law: str, nominal: float) -> list[Row]:
    """Compare each notch rule with a cyclic solve.

    A rule's strain range must lie in a band, which the row gives by its middle and its half width.
    """
    records = _run(law, nominal, ["solve", *_FIGURES["bands"]])["assessments"]
    means = {
        name: each["loop"]["mean_stress"][-1] / _YIELD_STRESS for name, each in records.items()
    }
    is_at_shakedown = [law, nominal] in _FIGURES["at_shakedown"]
    row = partial(Row, absolute=True, reason=_REASONS["shakedown"] if is_at_shakedown else "")
    rows = []
    for rule, (low, high) in _FIGURES["bands"].items():
        case = f"{law}, {nominal:g}, {rule}"
        rows += [
            row(
                "Fig. 18: strain range above that of our cyclic solve, %",
                case,
                100 * (records[rule]["equivalent"] / records["solve"]["equivalent"] - 1),
                reference=(low + high) / 2,
                tolerance=None if is_at_shakedown else (high - low) / 2,
            ),
            row(
                "Fig. 18: mean stress beside our cyclic solve",
                case,
                means[rule],
                reference=means["solve"],
                tolerance=None if is_at_shakedown else 0.1,
            ),
        ]
    return rows


def tasks() -> list[Task]:
    rule_tasks = (
        partial(_notch_rule_rows, law, nominal)
        for law in _FIGURES["laws"]
        for nominal in _NOMINAL_AMPLITUDES
    )
    return [_hardening_rows, _operator_rows, *rule_tasks]
