"""Critical distances with multiaxial criteria, and defects, for a ductile cast iron."""

from functools import partial
from typing import Any

import numpy as np

import fepost
from fepost.calibration.uncertainty import root_mean_square
from fepost.validation.rows import Row, Task, published

TITLE = "Benedetti, Santus, Raghavendra, Lusuardi, Zanini and Carmignato (2022): critical distances"
_FIGURES = published("critical_distance")
_TESTS, _REASONS, _IRON = (_FIGURES[key] for key in ("tests", "reasons", "material"))
_CARPINTERI = "carpinteri-goodman"
_REFERENCE = 0.5  # per cent

Keys = dict[str, Any]


def _run(test: Keys, material: Keys, assess: Keys, amplitude: float = 1.0) -> Keys:
    cases = ("axial", "torsion") if test["case"] == "combined" else (test["case"],)
    loads = [{"case": c, "amplitude": amplitude, "ratio": test.get("ratio", -1)} for c in cases]
    loads[-1]["phase"] = test.get("phase", 0)
    job = {"specimen": _FIGURES["specimens"][test["specimen"]], "material": _IRON | material}
    summary = fepost.run(job | {"load": loads, "assess": assess | {"name": "a"}}).summary
    return summary["assessments"]["a"] | summary["specimen"]


def _fit(kind: str, material: Keys | None = None, **keys: Any) -> dict[str, float]:
    fit = {"material": _IRON | (material or {}), "fit": {"kind": kind, **keys}}
    return {
        name: each["value"] for name, each in fepost.calibrate(fit).summary["constants"].items()
    }


def _invert(kind: str, tests: list[Keys], **keys: Any) -> dict[str, float]:
    values = {key: [test[key] for test in tests] for key in ("specimen", "case", "strength")}
    return _fit(kind, data={"values": values}, specimens=_FIGURES["specimens"], draws=0, **keys)


def _notches() -> list[Row]:
    rows, appendix = [], []
    for name, cases in _FIGURES["kt"].items():
        test = {"specimen": name, "case": "axial"}
        record = _run(test, {"axial_limit": 100}, {"criterion": "normal-stress"})
        for case, kt in cases.items():
            row = partial(Row, case=f"{name}, {case}", ours=record[f"kt_{case}"])
            row = partial(row, reference=kt["reference"], tolerance=_REFERENCE)
            reason = _REASONS.get(kt.get("reason"), "")
            rows.append(row("Table 2: Kt", printed=kt.get("printed"), reason=reason))
            appendix += [row("Eq. A.4: Kt", printed=kt["appendix"])] if "appendix" in kt else []
    return rows + appendix


def _line_means() -> list[Row]:
    """The three normal stresses are principal, so three criteria tell them apart."""
    figures = _FIGURES["line_means"]

    def equivalent(criterion: str, torsion_limit: float = 100, case: str = "axial") -> float:
        assess = {
            "criterion": criterion,
            "average": {"method": "line", "length": figures["length"]},
        }
        limits = {"axial_limit": 100, "torsion_limit": torsion_limit}
        return float(_run({"specimen": "c", "case": case}, limits, assess)["equivalent"])

    axial, tresca = equivalent("normal-stress"), equivalent("dang-van", 50)
    trace = 2 * (equivalent("dang-van") - tresca)  # at t = f the hydrostatic stress weighs 3 / 2
    radial, shear = axial - 2 * tresca, equivalent("normal-stress", case="torsion")
    ours = {"radial": radial, "axial": axial, "hoop": trace - axial - radial, "shear": shear}
    table = f"Specimen c: line means at L = {figures['length']} mm"
    return [
        Row(table, name, ours[name], reference=reference, tolerance=_REFERENCE)
        for name, reference in figures["reference"].items()
    ]


def _curves() -> list[Row]:
    rows, cycles = [], np.geomspace(5e4, _FIGURES["life"], 9)
    for name, test in _TESTS.items():
        k1, k2, k3 = test["k"]
        values = {"cycles": cycles, "stress_amplitude": k1 + k2 / cycles**k3}
        found = _fit("s-n", data={"values": values}, curve="asymptotic" if k1 else "basquin")
        table = "Table 3: strength at 5e6 cycles, from points on the printed curve"
        rows.append(Row(table, name, found["strength"], printed=test["strength"], tolerance=1))
    return rows


def _double_notch() -> list[Row]:
    figures = _FIGURES["double_notch"]
    tests = [_TESTS[name] for name in figures["tests"]]
    twisted = [t | {"strength": r / 2} for t, r in zip(tests[2:], figures["ranges"], strict=True)]
    found, table = _invert("double-notch", tests[:2] + twisted), "Table 4: double-notch inversion"
    rows = [
        Row(table, name, found[name], printed=printed, tolerance=4 if "length" in name else 1.5)
        for name, printed in figures["printed"].items()
    ]
    values = _invert("double-notch", tests[2:])["length_iii"], None, rows[2].printed
    rows.append(Row(table, "length_iii, from Table 3", *values, reason=_REASONS["rounded"]))
    for method in ("line", "point"):
        found, printed = _invert("double-notch", twisted, method=method), figures[method]
        limit, row = found["torsion_limit"], partial(Row, "Eq. A.5 to A.7: inversion in torsion")
        rows += [
            row(f"{method}, L", found["length_iii"], printed=printed["length"], tolerance=4),
            *(
                row(f"{method}, Kf of {t['specimen']}", limit / t["strength"], None, kf, None, 1.5)
                for t, kf in zip(twisted, printed["factors"], strict=True)
            ),
            row(f"{method}, intrinsic range", 2 * limit, printed=printed["range"], tolerance=1.5),
        ]
    return rows


def _title(figures: Keys) -> str:
    return f"{figures['criterion']} {figures['parameters']}p"


def _calibration(figures: Keys) -> list[Row]:
    keys = {key: figures[key] for key in ("criterion", "parameters")}
    tests = [_TESTS[name] for name in _FIGURES["double_notch"]["tests"][: keys["parameters"]]]
    is_held = figures["reproduced"]["calibration"]
    try:
        found, reason = (
            _invert("multiaxial", tests, **keys),
            _REASONS["calibration"] * (not is_held),
        )
    except fepost.InputError as error:
        if "there is no root" not in str(error):
            raise
        found, reason = {}, f"{_REASONS['calibration']} Here {error}"
    return [
        Row(
            "Table 5: constants and critical distances",
            f"{_title(figures)}, {name}",
            found.get(name),
            printed=figures["printed"].get(name),
            tolerance=(4 if name == "length_iii" else 2) if is_held else None,
            reason=reason,
        )
        for name in figures["printed"] or found or ["any constant"]
    ]


def _strength(test: Keys, criterion: str, constants: Keys) -> float:
    two = {name: value for name, value in constants.items() if "length" not in name}
    lengths = {name: value for name, value in constants.items() if "length" in name}
    assess: Keys = {"criterion": criterion}
    assess |= {"average": {"method": "line", **lengths}} if lengths else {}
    assess |= {"plane_rule": "surface"} if criterion == _CARPINTERI else {}
    material = two if criterion == _CARPINTERI else {criterion.replace("-", "_"): two}
    record = _run(test, material, assess, test["strength"])
    if record["strength"] > 0:
        return float(record["strength"])
    # MWCM's left side is a straight line in the amplitude, whose root may lie below zero.
    rise = _run(test, material, assess, 2 * test["strength"])["utilisation"] - record["utilisation"]
    return float(test["strength"] * (1 + (1 - record["utilisation"]) / rise))


def _errors(cells: list[Row], title: str, printed: list[float], reason: str) -> list[Row]:
    errors = 100 * np.array(
        [row.ours / row.measured - 1 for row in cells if row.ours and row.measured]
    )
    ours = {"largest": np.abs(errors).max(), "rms": root_mean_square(errors)}
    return [
        Row(cells[0].table, f"{title}, {name} error, %", value, None, theirs, reason=reason)
        for (name, value), theirs in zip(ours.items(), printed, strict=True)
    ]


def _cell(figures: Keys, name: str, printed: float, reference: float | None = None) -> Row:
    test, scope = _TESTS[name], figures["reproduced"]["cells"]
    ours = _strength(test, figures["criterion"], figures["printed"])
    tolerance: float | None
    if scope == "all":
        tolerance, reason = 3.5, ""
    elif scope == "none":
        tolerance, reason = None, "untold"
    elif "phase" in test:
        tolerance, reason = _REFERENCE if reference else None, "axial"
    else:
        tolerance, reason = 1, "negative" * (printed < 0)
    table, case = "Table 6: strengths from the printed constants", f"{_title(figures)}, {name}"
    values = ours, test["strength"], printed, reference, tolerance
    return Row(table, case, *values, reason=_REASONS.get(reason, ""))


def _criterion(name: str) -> list[Row]:
    rows = []
    for figures in (each for each in _FIGURES["criteria"] if each["criterion"] == name):
        rows += _calibration(figures)
        if cells := [_cell(figures, test, *values) for test, values in figures["cells"].items()]:
            reason = _REASONS["follows" if name == _CARPINTERI else "errors"]
            rows += cells + _errors(cells, _title(figures), figures["errors"], reason)
    return rows


def _defects() -> list[Row]:
    rows = []
    for each in _FIGURES["defects"]:
        locations = [each[key] for key in ("location", "inferred_location") if key in each]
        for location in locations:
            ours = _fit("defects", rule="borsato", size=each["size"], location=location)
            case = f"{each['size']}, location factor {location:.2f}"
            values = ours["axial_limit"], each.get("measured"), each["printed"], None
            tolerance = 0.5 if location == locations[-1] else None
            reason = _REASONS["location"] * (len(locations) > 1)
            rows.append(Row(each["table"], case, *values, tolerance, reason=reason))
    return rows


def _plain() -> list[Row]:
    figures, table = _FIGURES["plain"], "Table 8: plain bars, with limits by Eq. 8"
    found = _fit("defects", figures["intrinsic"], rule="scaling", **figures["sizes"])
    limits = {name: found[name] for name in figures["printed"]}
    rows = [Row(table, n, limits[n], None, v, None, 0.5) for n, v in figures["printed"].items()]
    cells = []
    for name, printed in figures["cells"].items():
        ours = _strength(_TESTS[name], _CARPINTERI, limits)
        cells.append(Row(table, name, ours, _TESTS[name]["strength"], printed, tolerance=2.5))
    return rows + cells + _errors(cells, "plain", figures["errors"], _REASONS["follows"])


def _specimens() -> list[Row]:
    return _notches() + _line_means() + _curves() + _double_notch()


def _with_defects() -> list[Row]:
    return _defects() + _plain()


def tasks() -> list[Task]:
    names = dict.fromkeys(each["criterion"] for each in _FIGURES["criteria"])
    return [_specimens, *(partial(_criterion, name) for name in names), _with_defects]
