"""The commented job file that `fepost init` writes for a result file."""

import textwrap
from typing import Any

from fepost.core.toml import toml_string, toml_text
from fepost.core.units import UNITS

_MAX_LISTED = 12
_COMMENT_WIDTH = 96

_JOB = """\
# A fatigue job. Values are in mm, MPa and degrees. Run this file with: fepost run FILE

[model]
file = {file}
units = "{units}"  # The units of the result file: "mm-MPa", "m-Pa" or "in-psi".
{model_keys}# symmetry = ["y=0"]  # Symmetry planes. Faces on them are not part of the free surface.

[material]
# REPLACE THE STAND-IN, which has the constants of 42CrMo4 steel and is never "safe". Name your
# material from `fepost list materials`, or delete the name and give the constants below. The
# fatigue limits are fully reversed amplitudes.
name = "stand-in"
# axial_limit = 398  # Fatigue limit in tension or bending.
# torsion_limit = 260  # Fatigue limit in torsion.
# ultimate = 1025  # Tensile strength.
# yield_strength = 900  # Without it, yielding is not checked.
# sn = {{ knee_cycles = 1e6, slope = 5, slope_after = 9 }}  # An S-N curve adds life and damage.

# The stress of a load is frame x (mean + amplitude sin(wt - phase)). Several loads add up.
{frame_list}
[[load]]
frame = {frame}
{amplitude}
ratio = -1  # Load ratio R = minimum / maximum. You can give mean instead.
phase = 0  # Phase lag in degrees.

# A preload or a residual stress is a static load. The safety factor does not scale it.
# [[load]]
# frame = {frame}  # The frame of the preload alone.
# static = true

# A later step keeps the preload. If the first load is such a step, subtract the preload from it.
# [[load]]
# frame = {frame}  # The frame of the preload alone.
# amplitude = 1  # The amplitude, ratio and phase are those of the first load.
# scale = -1
{frame_cycle}
[[assess]]
name = "plane"
criterion = "findley"  # For the other criteria, see `fepost list criteria`.
# region = "all"  # All nodes, or the name of a set. The default is the free surface.
{set_list}"""

_AMPLITUDE = "amplitude = 1  # A factor on the stress of the frame."
_MODE_AMPLITUDE = "# amplitude = 1  # REQUIRED, because the size of a mode shape is arbitrary."
_ANALYSIS = '# analysis = "plane-strain"  # REQUIRED: this, "plane-stress" or "axisymmetric".\n'
_FRAME_CYCLE = """
# If the frames of the file make up one load cycle, use this in place of the first load.
# [[load]]
# frames = {}
"""


def _list_comment(label: str, items: list[str]) -> str:
    """Return comment lines that list the first items."""
    if len(items) > _MAX_LISTED:
        items = [*items[:_MAX_LISTED], "..."]
    lines = textwrap.wrap(f"{label}: {', '.join(items)}", _COMMENT_WIDTH)
    return "\n".join(f"# {line}" for line in lines)


def job_template(file: str, overview: dict[str, Any], read_options: dict[str, Any]) -> str:
    """Return the text of a job for a result file.

    `overview` describes the file, as `fepost info --json` does. `read_options` are further keys of
    `[model]`, and those without a value are left out.
    """
    model_keys = toml_text({key: value for key, value in read_options.items() if value})
    if overview["analysis"] == "plane":
        model_keys += _ANALYSIS
    frames = [frame for frame in overview["frames"] if "stress" in frame["fields"]]
    is_modal = frames[0]["is_mode"]
    first_step = [frame["frame"] for frame in frames if frame["step"] == frames[0]["step"]]
    labels = ["{frame} (step {step}, increment {increment})".format_map(frame) for frame in frames]
    last_frames = [frame["frame"] for frame in frames[-_MAX_LISTED:]]
    sets = [toml_string(name) for name in overview["node_sets"] | overview["element_sets"]]
    return _JOB.format(
        file=toml_string(file),
        units=overview["units"] if overview["units"] in UNITS else "mm-MPa",
        model_keys=model_keys,
        frame_list=_list_comment("Frames with stress", labels),
        frame=first_step[0 if is_modal else -1],  # the last increment of a step has its full load
        amplitude=_MODE_AMPLITUDE if is_modal else _AMPLITUDE,
        frame_cycle=_FRAME_CYCLE.format(last_frames) if len(frames) > 1 else "",
        set_list=_list_comment("Sets in the file", sets) + "\n" if sets else "",
    )
