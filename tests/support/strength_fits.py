"""Specimens and helpers for the tests of fits to fatigue strengths."""

import fepost

STEEL = {"young": 206000, "poisson": 0.3, "yield_strength": 727, "ultimate": 875}
BAR = {"shape": "v-notched-bar", "diameter": 20, "depth": 3, "angle": 90, "refine": 0.5}
SPECIMENS = {
    "plain": {"shape": "plain-bar"},
    "sharp": BAR | {"root_radius": 0.25},
    "blunt": BAR | {"root_radius": 1},
}


def fit(kind, columns, material=STEEL, out=None, **keys):
    """Fit a table of strengths. By default it may name `SPECIMENS`, and there are no draws."""
    keys = {"kind": kind, "data": {"values": columns}, "specimens": SPECIMENS, "draws": 0} | keys
    return fepost.calibrate({"material": material, "fit": keys}, out)


def constant_values(summary):
    return {name: constant["value"] for name, constant in summary["constants"].items()}


def has_warning(result, text):
    return any(text in warning for warning in result.summary["warnings"])


def job_strength(specimen, material, assess, load=({},)):
    """Return the strength that a job gives for a specimen."""
    job = {"specimen": specimen, "material": material, "load": load, "assess": assess}
    (record,) = fepost.run(job).summary["assessments"].values()
    return record["strength"]
