"""The check `frames`: are the frames what the job takes them for?"""

import math
from collections.abc import Iterator

import numpy as np

from fepost.core.diagnostics import Diagnostic, doubt, doubt_if, not_checked, passed
from fepost.loads.carried_loads import check_carried_loads
from fepost.loads.definitions import FrameSequence, LoadCase, LoadDefinition, SineLoad, name_frames
from fepost.loads.superposition import Loads

_NO_STRESS = 1e-6  # MPa. An unloaded frame may hold rounding errors below this
_FIRST_POINTS = 1000


def _check_mode_shapes(load: LoadDefinition) -> Iterator[Diagnostic]:
    """Doubt a mode shape, unless the job scales a single one of a file that has nothing else."""
    model = load.model
    modes = [case.frame for case in load.cases if case.facts.is_mode]
    if not modes:
        return
    is_scaled = bool(load.table.model_fields_set & {"amplitude", "scale"})
    predicate = "is a mode shape" if len(modes) == 1 else "are mode shapes"
    remedy = "Give one mode as the load, with the amplitude that scales it to the real vibration."
    if model.state_frames:
        remedy = 'Leave the mode shapes out, as frames = "all" does.'
    is_doubtful = model.state_frames or isinstance(load, FrameSequence) or not is_scaled
    yield doubt_if(
        is_doubtful,
        "frames.mode-shape",
        f"{name_frames(modes)} of {model.path.name} {predicate}, whose size is arbitrary.",
        remedy if is_doubtful else "",
    )


def _is_other_part(load: LoadDefinition, other: LoadDefinition) -> bool:
    """Return whether two loads are the two parts of one complex result, a quarter period apart."""
    if not (isinstance(load, SineLoad) and isinstance(other, SineLoad)):
        return False
    case = load.cases[0]
    other_case = other.cases[0]
    return (
        other.model is load.model
        and abs(other_case.frame - case.frame) == 1
        and other_case.facts.is_complex_part
        and (other_case.facts.step, other_case.facts.value) == (case.facts.step, case.facts.value)
        and (other.table.event, other.harmonic) == (load.table.event, load.harmonic)
        and math.isclose(abs(other.amplitude), abs(load.amplitude))
        and math.isclose((other.table.phase - load.table.phase) % 180, 90)
    )


def _check_complex_parts(load: LoadDefinition, loads: Loads) -> Iterator[Diagnostic]:
    parts = [case.frame for case in load.cases if case.facts.is_complex_part]
    if parts and not any(_is_other_part(load, other) for other in loads.definitions):
        yield doubt(
            "frames.complex",
            f"the stress of {name_frames(parts)} of {load.model.path.name} is only one part of a"
            " complex result, which can be far below the amplitude.",
            "Solve a cycle in time. Or, if the real and the imaginary part are two frames, load"
            " both with the same amplitude, 90 degrees apart.",
        )


def _holds_base_state(other: LoadDefinition, load: LoadDefinition, base_step: int) -> bool:
    """Return whether another load adds the end of the base step, or a state from another file."""
    if other is load or other.table.event not in (None, load.table.event):
        return False
    if not other.mean or isinstance(other, FrameSequence):
        return False
    case = other.cases[0]
    if other.model is not load.model:
        return not other.alternates and case.facts.base_step is None
    following = other.model.source.frames[case.frame :]
    has_later_state = any(
        each.step == base_step and each.value > case.facts.value and not each.is_mode
        for each in following
    )
    return case.facts.step == base_step and not has_later_state


def _check_base_state(load: LoadDefinition, loads: Loads) -> Iterator[Diagnostic]:
    """Doubt the frames of a perturbation step, unless the job adds the state before it."""
    for base_step in dict.fromkeys(case.facts.base_step for case in load.cases):
        if base_step is None:
            continue
        changes = [case.frame for case in load.cases if case.facts.base_step == base_step]
        is_mixed = len(changes) < len(load.cases)
        has_base = any(_holds_base_state(other, load, base_step) for other in loads.definitions)
        if has_base and not is_mixed:
            continue
        model = load.model
        base = [n for n in model.state_frames if model.frames[n - 1].step == base_step]
        remedy = f"Solve again with stress output in step {base_step}, and add it as a static load."
        if base:
            remedy = f"Give frame {base[-1]} as a load of its own, with static = true."
        yield doubt(
            "frames.perturbation",
            f"the stress of {name_frames(changes)} of {model.path.name} is that of a perturbation"
            f" step, and so only the change from the loaded state of step {base_step}.",
            remedy,
        )


def _check_empty_frames(load: LoadDefinition, loads: Loads) -> Iterator[Diagnostic]:
    """Doubt a load whose frames hold no stress. An empty frame within a cycle is its rest."""
    largest_factor = np.abs(load.total_factor()).max()
    if not largest_factor:
        return
    threshold = _NO_STRESS / max(largest_factor, 1.0)
    for case in load.cases:
        stress = loads.unit_stresses[loads.waveform.cases.index(case)]
        if any((np.abs(rows) > threshold).any() for rows in (stress[:_FIRST_POINTS], stress)):
            return
    frames = name_frames([case.frame for case in load.cases])
    is_subtracted = load.amplitude < 0 and len(loads.definitions) > 1  # as a base state is
    yield doubt_if(
        load.alternates and not is_subtracted,
        "frames.empty",
        f"the stress is zero throughout {frames} of {load.model.path.name}, so that load does"
        " nothing.",
        "Name the frame that holds the load. A frame at time 0 is often the unloaded state.",
    )


def _lacks_its_deck(case: LoadCase) -> bool:
    """Whether a frame is from an .frd file, whose element types are known only from the deck."""
    return case.model.source.format == "CalculiX .frd" and not case.model.mesh.element_types


def check_frames(loads: Loads) -> Iterator[Diagnostic]:
    """Compare what the job does with its frames with what their files say that they are."""
    for load in loads.definitions:
        yield from _check_mode_shapes(load)
        yield from _check_complex_parts(load, loads)
        yield from _check_base_state(load, loads)
        yield from _check_empty_frames(load, loads)
    yield from check_carried_loads(loads)
    if any(_lacks_its_deck(case) for case in loads.waveform.cases):
        yield not_checked(
            "frames",
            "without its deck, an .frd file does not show a perturbation step or local axes.",
            "Keep the deck beside the result.",
        )
    yield passed(
        "frames",
        "the files show no load counted twice, missing base state, stray mode shape, lone complex"
        " part, local axes or empty frame.",
    )
