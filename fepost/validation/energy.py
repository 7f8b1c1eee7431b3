"""Validate the energy criteria M1, M2 and M3 on plain, notched and cracked specimens."""

from functools import partial
from typing import Any

import fepost
from fepost.validation.rows import Row, Task, published_figures

TITLE = "Benedetti, Berto, Le Bone and Santus (2020): strain energy density"
_FIGURES = published_figures("energy")
_REASONS = _FIGURES["reasons"]
_SPECIMENS = _FIGURES["specimens"]
_PRINTED_SYMBOLS = {"alpha": "alpha", "strength": "W1", "radius": "R1"}
_CRACK_AMPLITUDE = 20.0  # MPa: where the search for a crack's threshold starts


def _job(specimen: str, material: str, criterion: str, **load: float) -> dict[str, Any]:
    """Return the job of a specimen, whose name may end in ", chord rule" for the plastic work."""
    specimen, _, chord_rule = specimen.partition(", ")
    assess = {"name": "a", "criterion": criterion}
    if specimen != "plain":
        assess["average"] = "circle"
    elif chord_rule:
        assess["work"] = "chord"
    return {"specimen": _SPECIMENS[specimen], "material": material, "load": load, "assess": assess}


def _notch_rows() -> list[Row]:
    row = partial(Row, "Notches: Kt, and E x mean energy / nominal stress^2", tolerance=0.5)
    rows = []
    for notch in _FIGURES["notches"]:
        name = notch["specimen"]
        summary = fepost.run(_job(name, notch["material"], "sed-static", mean=1)).summary
        energy = summary["assessments"]["a"]["equivalent"] * summary["material"]["young"]
        rows += [
            row(
                f"{name}, Kt",
                summary["specimen"]["kt_axial"],
                printed=notch["printed"],
                reference=notch["kt"],
                reason=_REASONS["kt"],
            ),
            row(f"{name}, energy", energy, reference=notch["energy"]),
        ]
    return rows


def _calibration_rows() -> list[Row]:
    """Compare the constants of M1, fitted to four strengths of each material."""
    figures = published_figures("energy_fit")
    rows = []
    for case in figures["fits"]:
        fit = {
            "kind": "sed",
            "specimens": _SPECIMENS,
            "data": {"values": case["tests"]},
            "draws": 0,
        }
        sed = fepost.calibrate({"material": case["material"], "fit": fit}).material.sed
        rows += [
            Row(
                "Table 4: M1 by Eq. 6",
                f"{case['material']}, {symbol}",
                getattr(sed, name),
                printed=case["printed"][name],
                tolerance=None if "reason" in case else figures["tolerances"][name],
                absolute=name == "alpha",
                reason=case.get("reason", ""),
            )
            for name, symbol in _PRINTED_SYMBOLS.items()
        ]
    return rows


def _strength_rows(table: dict[str, Any], cells: list[Any]) -> list[Row]:
    """Compare one strength of Tables 5 to 7.

    The search starts from the measured strength. Of several roots, the one nearest to the printed
    value is compared, and a lower one gets a row of its own.
    """
    specimen, ratio, measured, printed, tolerance, reason_key = cells
    start = _CRACK_AMPLITUDE if "crack" in specimen else measured
    job = _job(specimen, table["material"], table["criterion"], amplitude=start, ratio=ratio)
    if not tolerance and table["criterion"] != "sed-m1":
        job["specimen"] = _FIGURES["coarse_solve"] | job["specimen"]
    summary = fepost.run(job | {"strength": {}}).summary
    record = summary["assessments"]["a"]
    roots = record.get("roots", [record["strength"]])
    if "stress_intensity" in summary["specimen"]:  # a crack's strength is the range of K
        roots = [2 * summary["specimen"]["stress_intensity"] * root for root in roots]
    nearest = min(roots, key=lambda root: abs(root - printed), default=None)

    row = partial(Row, table["name"], tolerance=tolerance or None)
    case = f"{specimen}, R = {ratio:.3g}"
    reason = _REASONS.get(reason_key, "")
    rows = [row(case, nearest, measured=measured, printed=printed, reason=reason)]
    if reference := table.get("lower_roots", {}).get(case):
        rows.append(row(f"{case}, lower root", roots[0], reference=reference))
    elif roots and roots[0] != nearest:
        reason = _REASONS["upper"]
        case += ", lowest root"
        rows.append(row(case, roots[0], measured=measured, tolerance=None, reason=reason))
    return rows


def _stable_cycle_rows() -> list[Row]:
    """Compare N_st, the number of cycles until the loop is stable."""
    job = _job("plain", "DCI-120-90-02", "sed-m3", amplitude=508, ratio=-7)
    ours = fepost.run(job).summary["assessments"]["a"]["cycles_to_stable"]
    reason = _REASONS["cycles"]
    return [Row("Section 5: N_st", "iron, plain, R = -7", ours, printed=180, reason=reason)]


def tasks() -> list[Task]:
    strength_tasks = (
        partial(_strength_rows, table, cells)
        for table in _FIGURES["tables"]
        for cells in table["rows"]
    )
    return [_notch_rows, _calibration_rows, *strength_tasks, _stable_cycle_rows]
