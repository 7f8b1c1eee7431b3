"""What the tests of fits to fatigue strengths share."""

import fepost

STEEL = {"young": 206000, "poisson": 0.3, "yield_strength": 727, "ultimate": 875}
BAR = {"shape": "v-notched-bar", "diameter": 20, "depth": 3, "angle": 90, "refine": 0.5}
SPECIMENS = {
    "plain": {"shape": "plain-bar"},
    "sharp": BAR | {"root_radius": 0.25},
    "blunt": BAR | {"root_radius": 1},
}


def fit(kind, values, material=STEEL, out=None, **keys):
    keys = {"kind": kind, "data": {"values": values}, "specimens": SPECIMENS, "draws": 0} | keys
    return fepost.calibrate({"material": material, "fit": keys}, out)


def constants(result):
    return {name: each["value"] for name, each in result.summary["constants"].items()}


def said(result, text):
    return any(text in warning for warning in result.summary["warnings"])


def strength(specimen, material, assess, load=({},), **more):
    job = {"specimen": specimen, "material": material, "load": load, "assess": assess} | more
    (record,) = fepost.run(job).summary["assessments"].values()
    return record["strength"]
