"""A commented job for a result file."""

import textwrap
from typing import Any

from fepost.core.toml import quoted
from fepost.core.units import UNITS

_MOST_LISTED = 12

_JOB = """\
# A fatigue job. Values are in mm, MPa and degrees. Run this file with: fepost run

[model]
file = {file}
units = "{units}"  # of the result file: "mm-MPa", "m-Pa" or "in-psi"
{model_keys}# symmetry = ["y=0"]  # these faces are no free surface

[material]
name = "42CrMo4"  # A STAND-IN: name yours (fepost list materials), or delete it and give these:
# axial_limit = 398  # fully reversed amplitudes
# torsion_limit = 260
# ultimate = 1025
# sn = {{ knee_cycles = 1e6, slope = 5, slope_after = 9 }}  # adds life and damage

{frames}
[[load]]  # frame x (mean + amplitude sin(wt - phase)); loads add up
frame = {frame}
{amplitude}
ratio = -1  # least over largest load; or mean = 0
phase = 0

# [[load]]  # a preload or a residual stress, which the safety factor does not scale
# frame = {frame}
# static = true
{sequence}
[[assess]]
name = "plane"
criterion = "findley"  # fepost list criteria
# region = "all"  # or a set; the default is the free surface
{sets}"""

_OF_A_MODE = "# amplitude = 1  # NEEDED: the size of a mode shape is arbitrary"
_SEQUENCE = """
# [[load]]  # in place of the first load: the file's own frames as one cycle
# frames = {numbers}
"""


def _comment(lead: str, items: list[str]) -> str:
    shown = ", ".join(items[:_MOST_LISTED]) + (", ..." if len(items) > _MOST_LISTED else "")
    return "\n".join(f"# {line}" for line in textwrap.wrap(f"{lead}: {shown}", 96))


def _model_keys(facts: dict[str, Any], options: dict[str, Any]) -> str:
    lines = [f"{key} = {quoted(value)}\n" for key, value in options.items() if value]
    if facts["analysis"] == "plane":
        lines.append('# analysis = "plane-strain"  # NEEDED: or "plane-stress", "axisymmetric"\n')
    return "".join(lines)


def job_template(file: str, facts: dict[str, Any], options: dict[str, Any]) -> str:
    """``facts`` is the result's overview, and ``options`` are further keys of ``[model]``."""
    frames = [frame for frame in facts["frames"] if "stress" in frame["fields"]]
    first_step = [frame["frame"] for frame in frames if frame["step"] == frames[0]["step"]]
    listed = [f"{f['frame']} (step {f['step']}, increment {f['increment']})" for f in frames]
    sets = [quoted(name) for name in {**facts["node_sets"], **facts["element_sets"]}]
    numbers = [frame["frame"] for frame in frames[-_MOST_LISTED:]]
    return _JOB.format(
        file=quoted(file),
        units=facts["units"] if facts["units"] in UNITS else "mm-MPa",
        model_keys=_model_keys(facts, options),
        amplitude=_OF_A_MODE if frames[0]["is_mode"] else "amplitude = 1",
        frames=_comment("Frames with stress", listed),
        frame=first_step[0 if frames[0]["is_mode"] else -1],  # where the step's load is whole
        sequence=_SEQUENCE.format(numbers=numbers) if len(frames) > 1 else "",
        sets=_comment("Sets", sets) + "\n" if sets else "",
    )
