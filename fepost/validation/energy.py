"""Strain energy density: the criteria M1, M2 and M3 on plain, notched and cracked specimens."""

from functools import partial
from typing import Any

import fepost
from fepost.validation import energy_fit
from fepost.validation.rows import Row, Task, published

TITLE = "Benedetti, Berto, Le Bone and Santus (2020): strain energy density"
_FIGURES = published("energy")


def _study(specimen: str, material: str, criterion: str, load: dict[str, float]) -> dict[str, Any]:
    specimen, _, rule = specimen.partition(", ")
    keys = {"average": "circle"} if specimen != "plain" else {"work": "chord"} if rule else {}
    return {
        "specimen": _FIGURES["specimens"][specimen],
        "material": material,
        "load": load,
        "assess": {"name": "a", "criterion": criterion, **keys},
    }


def _notches() -> list[Row]:
    rows, table = [], "Notches: Kt, and E x mean energy / nominal stress^2"
    for notch in _FIGURES["notches"]:
        name = notch["specimen"]
        summary = fepost.run(_study(name, notch["material"], "sed-static", {"mean": 1})).summary
        energy = summary["assessments"]["a"]["equivalent"] * summary["material"]["young"]
        kt, reason = summary["specimen"]["kt_axial"], _FIGURES["reasons"]["kt"]
        rows += [
            Row(table, f"{name}, Kt", kt, None, notch["printed"], notch["kt"], 0.5, reason=reason),
            Row(table, f"{name}, energy", energy, reference=notch["energy"], tolerance=0.5),
        ]
    return rows


def _strength(table: dict[str, Any], row: list[Any]) -> list[Row]:
    """The search starts from the measured strength. Of several roots, the nearest is compared."""
    specimen, ratio, measured, printed, tolerance, reason = row
    start = 20.0 if "crack" in specimen else measured
    job = _study(
        specimen, table["material"], table["criterion"], {"amplitude": start, "ratio": ratio}
    )
    if not tolerance and table["criterion"] != "sed-m1":
        job["specimen"] = _FIGURES["rough"] | job["specimen"]
    summary = fepost.run(job | {"strength": {}}).summary
    record, unit = summary["assessments"]["a"], 2 * summary["specimen"].get("stress_intensity", 0.5)
    roots = [unit * root for root in record.get("roots", [record["strength"]])]
    ours = min(roots, key=lambda root: abs(root - printed), default=None)
    case, reason = f"{specimen}, R = {ratio:.3g}", _FIGURES["reasons"].get(reason, "")
    rows = [
        Row(table["name"], case, ours, measured, printed, None, tolerance or None, reason=reason)
    ]
    if lower := table.get("lower_roots", {}).get(case):
        rows.append(
            Row(table["name"], f"{case}, lower root", roots[0], None, None, lower, tolerance)
        )
    elif roots and roots[0] != ours:
        rows.append(
            Row(
                table["name"],
                f"{case}, lowest root",
                roots[0],
                measured,
                reason=_FIGURES["reasons"]["upper"],
            )
        )
    return rows


def _stable_cycle() -> list[Row]:
    job = _study("plain", "DCI-120-90-02", "sed-m3", {"amplitude": 508, "ratio": -7})
    ours = fepost.run(job).summary["assessments"]["a"]["cycles_to_stable"]
    table, reason = "Section 5: N_st", _FIGURES["reasons"]["cycles"]
    return [Row(table, "iron, plain, R = -7", ours, printed=180, reason=reason)]


def tasks() -> list[Task]:
    strengths = (partial(_strength, t, row) for t in _FIGURES["tables"] for row in t["rows"])
    return [_notches, energy_fit.rows, *strengths, _stable_cycle]
