"""Validate critical distances with multiaxial criteria, and defects, on a ductile cast iron."""

from functools import partial
from typing import Any

import numpy as np

import fepost
from fepost.calibration.notch.inversion import NoRootError
from fepost.calibration.uncertainty import root_mean_square
from fepost.validation.rows import Row, Task, published_figures

TITLE = "Benedetti, Santus, Raghavendra, Lusuardi, Zanini and Carmignato (2022): critical distances"
_FIGURES = published_figures("critical_distance")
_TESTS = _FIGURES["tests"]
_REASONS = _FIGURES["reasons"]
_IRON = _FIGURES["material"]
# Sharp and blunt in tension, and then sharp and blunt in torsion.
_CALIBRATION_TESTS = [_TESTS[name] for name in _FIGURES["double_notch"]["tests"]]
_CARPINTERI = "carpinteri-goodman"
_REFERENCE_TOLERANCE = 0.5  # per cent, against an independent computation

TomlTable = dict[str, Any]


def _run(
    test: TomlTable, material: TomlTable, assess: TomlTable, amplitude: float = 1.0
) -> dict[str, Any]:
    """Run a test, and return the records of its assessment and its specimen as one."""
    cases = ("axial", "torsion") if test["case"] == "combined" else (test["case"],)
    ratio = test.get("ratio", -1)
    loads = [{"case": case, "amplitude": amplitude, "ratio": ratio} for case in cases]
    loads[-1]["phase"] = test.get("phase", 0)
    job = {
        "specimen": _FIGURES["specimens"][test["specimen"]],
        "material": _IRON | material,
        "load": loads,
        "assess": assess | {"name": "a"},
    }
    summary = fepost.run(job).summary
    return summary["assessments"]["a"] | summary["specimen"]


def _fit(kind: str, material: TomlTable = _IRON, **keys: Any) -> dict[str, float]:
    """Run a fit, and return the values of its constants."""
    summary = fepost.calibrate({"material": material, "fit": {"kind": kind, **keys}}).summary
    return {name: constant["value"] for name, constant in summary["constants"].items()}


def _fit_strengths(kind: str, tests: list[TomlTable], **keys: Any) -> dict[str, float]:
    values = {key: [test[key] for test in tests] for key in ("specimen", "case", "strength")}
    return _fit(kind, data={"values": values}, specimens=_FIGURES["specimens"], draws=0, **keys)


def _kt_rows() -> list[Row]:
    rows = []
    for specimen, kt_by_case in _FIGURES["kt"].items():
        test = {"specimen": specimen, "case": "axial"}
        record = _run(test, {"axial_limit": 100}, {"criterion": "normal-stress"})
        for case, kt in kt_by_case.items():
            row = partial(
                Row,
                case=f"{specimen}, {case}",
                ours=record[f"kt_{case}"],
                reference=kt["reference"],
                tolerance=_REFERENCE_TOLERANCE,
            )
            reason = _REASONS.get(kt.get("reason"), "")
            rows.append(row("Table 2: Kt", printed=kt.get("printed"), reason=reason))
            if "appendix" in kt:
                rows.append(row("Eq. A.4: Kt", printed=kt["appendix"]))
    return rows


def _line_mean_rows() -> list[Row]:
    """Compare the components of the stress averaged along a line.

    The three normal stresses are principal ones, so they follow from three equivalent stresses.
    """
    figures = _FIGURES["line_means"]
    average = {"method": "line", "length": figures["length"]}

    def equivalent(criterion: str, torsion_limit: float = 100, case: str = "axial") -> float:
        limits = {"axial_limit": 100, "torsion_limit": torsion_limit}
        assess = {"criterion": criterion, "average": average}
        return float(_run({"specimen": "c", "case": case}, limits, assess)["equivalent"])

    axial = equivalent("normal-stress")
    # Dang Van gives the hydrostatic stress the weight 0 at t = f / 2, and 3 / 2 at t = f.
    tresca_shear = equivalent("dang-van", torsion_limit=50)
    trace = 2 * (equivalent("dang-van") - tresca_shear)
    radial = axial - 2 * tresca_shear
    ours = {
        "radial": radial,
        "axial": axial,
        "hoop": trace - axial - radial,
        "shear": equivalent("normal-stress", case="torsion"),
    }
    table = f"Specimen c: line means at L = {figures['length']} mm"
    return [
        Row(table, name, ours[name], reference=reference, tolerance=_REFERENCE_TOLERANCE)
        for name, reference in figures["reference"].items()
    ]


def _sn_curve_rows() -> list[Row]:
    table = "Table 3: strength at 5e6 cycles, from points on the printed curve"
    cycles = np.geomspace(5e4, _FIGURES["life"], 9)
    rows = []
    for name, test in _TESTS.items():
        k1, k2, k3 = test["k"]
        values = {"cycles": cycles, "stress_amplitude": k1 + k2 / cycles**k3}
        fitted = _fit("s-n", data={"values": values}, curve="asymptotic" if k1 else "basquin")
        rows.append(Row(table, name, fitted["strength"], printed=test["strength"], tolerance=1))
    return rows


def _double_notch_rows() -> list[Row]:
    """Compare Table 4 and the appendix. Their strengths in torsion are rounded in Table 3."""
    figures = _FIGURES["double_notch"]
    rounded_torsion_tests = _CALIBRATION_TESTS[2:]
    torsion_tests = [
        test | {"strength": stress_range / 2}
        for test, stress_range in zip(rounded_torsion_tests, figures["ranges"], strict=True)
    ]
    row = partial(Row, "Table 4: double-notch inversion")
    fitted = _fit_strengths("double-notch", _CALIBRATION_TESTS[:2] + torsion_tests)
    rows = [
        row(name, fitted[name], printed=printed, tolerance=4 if "length" in name else 1.5)
        for name, printed in figures["printed"].items()
    ]
    ours = _fit_strengths("double-notch", rounded_torsion_tests)["length_iii"]
    printed = figures["printed"]["length_iii"]
    rows.append(row("length_iii, from Table 3", ours, printed=printed, reason=_REASONS["rounded"]))

    row = partial(Row, "Eq. A.5 to A.7: inversion in torsion", tolerance=1.5)
    for method in ("line", "point"):
        fitted = _fit_strengths("double-notch", torsion_tests, method=method)
        limit = fitted["torsion_limit"]
        paper = figures[method]
        rows.append(row(f"{method}, L", fitted["length_iii"], printed=paper["length"], tolerance=4))
        for test, kf in zip(torsion_tests, paper["factors"], strict=True):
            case = f"{method}, Kf of {test['specimen']}"
            rows.append(row(case, limit / test["strength"], printed=kf))
        rows.append(row(f"{method}, intrinsic range", 2 * limit, printed=paper["range"]))
    return rows


def _variant_name(variant: TomlTable) -> str:
    """Name a variant, which is a criterion with three or four parameters."""
    return f"{variant['criterion']} {variant['parameters']}p"


def _calibration_rows(variant: TomlTable) -> list[Row]:
    """Compare the constants of Table 5. A fit without a root gives rows without our values."""
    count = variant["parameters"]
    is_reproduced = variant["reproduced"]["calibration"]
    try:
        fitted = _fit_strengths(
            "multiaxial",
            _CALIBRATION_TESTS[:count],
            criterion=variant["criterion"],
            parameters=count,
        )
        reason = "" if is_reproduced else _REASONS["calibration"]
    except NoRootError as error:
        fitted = {}
        reason = f"{_REASONS['calibration']} Here {error}"
    rows = []
    for name in variant["printed"] or fitted or ["any constant"]:
        tolerance = 4 if name == "length_iii" else 2
        row = Row(
            "Table 5: constants and critical distances",
            f"{_variant_name(variant)}, {name}",
            fitted.get(name),
            printed=variant["printed"].get(name),
            tolerance=tolerance if is_reproduced else None,
            reason=reason,
        )
        rows.append(row)
    return rows


def _predict_strength(test: TomlTable, criterion: str, constants: dict[str, float]) -> float:
    """Return a test's strength for a criterion's constants, by the line method if they have one."""
    lengths = {name: value for name, value in constants.items() if "length" in name}
    material: TomlTable = {name: constants[name] for name in constants if name not in lengths}
    assess: TomlTable = {"criterion": criterion}
    if lengths:
        assess["average"] = {"method": "line", **lengths}
    if criterion == _CARPINTERI:
        assess["plane_rule"] = "surface"
    else:
        material = {criterion.replace("-", "_"): material}
    record = _run(test, material, assess, test["strength"])
    if record["strength"] > 0:
        return float(record["strength"])
    # The left side of MWCM is a straight line in the amplitude, whose root may lie below zero.
    rise = _run(test, material, assess, 2 * test["strength"])["utilisation"] - record["utilisation"]
    return float(test["strength"] * (1 + (1 - record["utilisation"]) / rise))


def _error_rows(cells: list[Row], title: str, printed: list[float], reason: str) -> list[Row]:
    """Compare the largest and the RMS error of some predicted strengths with the printed ones."""
    ratios = np.array([row.ours / row.measured for row in cells if row.ours and row.measured])
    errors = 100 * (ratios - 1)
    printed_largest, printed_rms = printed
    row = partial(Row, cells[0].table, reason=reason)
    return [
        row(f"{title}, largest error, %", np.abs(errors).max(), printed=printed_largest),
        row(f"{title}, rms error, %", root_mean_square(errors), printed=printed_rms),
    ]


def _strength_row(
    variant: TomlTable, test_name: str, printed: float, reference: float | None = None
) -> Row:
    """Compare one cell of Table 6."""
    test = _TESTS[test_name]
    row = partial(
        Row,
        "Table 6: strengths from the printed constants",
        f"{_variant_name(variant)}, {test_name}",
        _predict_strength(test, variant["criterion"], variant["printed"]),
        measured=test["strength"],
        printed=printed,
        reference=reference,
    )
    reproduced_cells = variant["reproduced"]["cells"]
    if reproduced_cells == "all":
        return row(tolerance=3.5)
    if reproduced_cells == "none":
        return row(reason=_REASONS["unconfirmed"])
    if "phase" in test:
        return row(tolerance=_REFERENCE_TOLERANCE if reference else None, reason=_REASONS["axial"])
    return row(tolerance=1, reason=_REASONS["negative"] if printed < 0 else "")


def _criterion_rows(criterion: str) -> list[Row]:
    """Compare Tables 5 and 6 for the variants of one criterion."""
    reason = _REASONS["follows" if criterion == _CARPINTERI else "errors"]
    rows = []
    for variant in _FIGURES["criteria"]:
        if variant["criterion"] != criterion:
            continue
        rows += _calibration_rows(variant)
        cells = [_strength_row(variant, name, *values) for name, values in variant["cells"].items()]
        if cells:
            rows += cells + _error_rows(cells, _variant_name(variant), variant["errors"], reason)
    return rows


def _defect_rows() -> list[Row]:
    """Compare the limits at defects. Where a location factor is inferred, only that must agree."""
    rows = []
    for defect in _FIGURES["defects"]:
        locations = [defect[key] for key in ("location", "inferred_location") if key in defect]
        for location in locations:
            fitted = _fit("defects", rule="borsato", size=defect["size"], location=location)
            row = Row(
                defect["table"],
                f"{defect['size']}, location factor {location:.2f}",
                fitted["axial_limit"],
                measured=defect.get("measured"),
                printed=defect["printed"],
                tolerance=0.5 if location == locations[-1] else None,
                reason=_REASONS["location"] if len(locations) > 1 else "",
            )
            rows.append(row)
    return rows


def _plain_bar_rows() -> list[Row]:
    figures = _FIGURES["plain"]
    row = partial(Row, "Table 8: plain bars, with limits by Eq. 8")
    fitted = _fit("defects", _IRON | figures["intrinsic"], rule="scaling", **figures["sizes"])
    limits = {name: fitted[name] for name in figures["printed"]}
    rows = [
        row(name, limits[name], printed=printed, tolerance=0.5)
        for name, printed in figures["printed"].items()
    ]
    cells = []
    for name, printed in figures["cells"].items():
        test = _TESTS[name]
        ours = _predict_strength(test, _CARPINTERI, limits)
        cells.append(row(name, ours, measured=test["strength"], printed=printed, tolerance=2.5))
    return rows + cells + _error_rows(cells, "plain", figures["errors"], _REASONS["follows"])


def _specimen_rows() -> list[Row]:
    return _kt_rows() + _line_mean_rows() + _sn_curve_rows() + _double_notch_rows()


def tasks() -> list[Task]:
    criteria = dict.fromkeys(variant["criterion"] for variant in _FIGURES["criteria"])
    criterion_tasks = (partial(_criterion_rows, criterion) for criterion in criteria)
    return [_specimen_rows, *criterion_tasks, _defect_rows, _plain_bar_rows]
