"""Find loads that a job counts twice, because a later step of the solver still holds them.

A solver keeps a load until a later step replaces or removes it. Frames that share a load are not
independent load cases. They may follow one another in a cycle, or be subtracted from each other.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fepost.core.diagnostics import Diagnostic, doubt, not_checked, warning
from fepost.loads.definitions import FrameSequence, LoadCase, LoadDefinition, name_frames
from fepost.loads.superposition import Loads
from fepost_readers.source import Array

_SAMPLED_POINTS = 2000
_SHARE_TOLERANCE = 0.01  # of the share of one frame in another, which is 1 if it is carried over
_SIGNIFICANT_STRESS = 0.1  # of the frame's largest component
_EQUAL_STRESS = 1e-4  # relative. Text files have six digits
_MIN_EQUAL_FRACTION = 0.2


class _Term(NamedTuple):
    """A load of the job, less the earlier frame that another load subtracts from it."""

    load: LoadDefinition
    subtracted: LoadCase | None

    @property
    def last_case(self) -> LoadCase:
        return max(self.load.cases, key=lambda case: case.frame)

    def own_steps(self) -> set[int]:
        return {case.facts.step for case in self.load.cases}

    def carried_steps(self) -> set[int]:
        """Return the earlier steps whose loads are left in the term."""
        steps = {step for case in self.load.cases for step in case.facts.carried_steps or ()}
        if self.subtracted:
            steps -= {self.subtracted.facts.step, *(self.subtracted.facts.carried_steps or ())}
        return steps


def _is_negated(load: LoadDefinition) -> bool:
    """Return whether the job writes the load with a minus sign, and not with a phase."""
    return (load.amplitude or load.mean) < 0


def _subtracts(earlier: LoadDefinition, later: LoadDefinition, loads: Loads) -> bool:
    """Return whether a load is there to take its frame out of a later one.

    Two independent loads in antiphase have opposite factors too. So the earlier frame must have the
    minus sign, or also be the job's static load.
    """
    case = earlier.cases[0]
    if earlier.model is not later.model or earlier.table.event != later.table.event:
        return False
    if len(earlier.cases) > 1 or case.frame >= max(each.frame for each in later.cases):
        return False
    is_preload = any(
        other is not earlier and other.table.static and other.cases[0].frame == case.frame
        for other in loads.definitions
        if other.model is earlier.model
    )
    if not (is_preload or (_is_negated(earlier) and not _is_negated(later))):
        return False
    factor = later.total_factor()
    opposite = -earlier.total_factor()
    tolerance = 1e-6 * np.abs(factor).max()
    return factor.shape == opposite.shape and np.allclose(factor, opposite, 0.0, tolerance)


def _terms(loads: Loads) -> list[_Term]:
    """Pair each load with the one that subtracts from it, if there is one."""
    remaining = [load for load in loads.definitions if load.total_factor().any()]
    remaining.sort(key=lambda load: max(case.frame for case in load.cases))
    terms = []
    while remaining:
        load = remaining.pop()
        partner = next((each for each in remaining[::-1] if _subtracts(each, load, loads)), None)
        if partner:
            remaining.remove(partner)
        terms.append(_Term(load, partner.cases[0] if partner else None))
    return terms[::-1]


def _are_taken_as_independent(first: _Term, second: _Term) -> bool:
    """Return whether the job adds up two terms of one file, or scales them in separate events."""
    pair = (first.load, second.load)
    if first.load.model is not second.load.model or first.last_case.frame == second.last_case.frame:
        return False
    events = {load.table.event for load in pair} - {None}
    return len(events) < 2 or all(
        load.alternates and not isinstance(load, FrameSequence) for load in pair
    )


def _shared_steps(earlier: _Term, later: _Term) -> list[int]:
    """Return the steps whose loads the later term carries, and the earlier one holds too."""
    if earlier.own_steps() == later.own_steps():
        return []
    return sorted(later.carried_steps() & (earlier.own_steps() | earlier.carried_steps()))


def _seems_to_hold(later: Array, earlier: Array) -> bool:
    """Return whether a stress (points, 6) looks like an earlier one plus that of a further load.

    It does if the further stress is orthogonal to the earlier one, as that of another load on a
    symmetric part is, or if it leaves many of the large components as they were.
    """
    is_known = np.isfinite(later + earlier)
    earlier = earlier[is_known]
    added = later[is_known] - earlier
    sizes = np.abs(earlier)
    if not sizes.any() or np.abs(added).max() <= _SHARE_TOLERANCE * sizes.max():
        return False
    if abs(added @ earlier) <= _SHARE_TOLERANCE * (earlier @ earlier):
        return True
    is_large = sizes > _SIGNIFICANT_STRESS * sizes.max()
    is_unchanged = np.abs(added[is_large]) <= _EQUAL_STRESS * sizes[is_large]
    return bool(is_unchanged.mean() >= _MIN_EQUAL_FRACTION)


def _remedy(earlier_frame: int) -> str:
    return (
        "Solve each load in a step that removes the others (OP=NEW), or subtract frame"
        f" {earlier_frame}: repeat the later load with frame = {earlier_frame} and scale = -1."
    )


def _check_by_stress(pairs: Sequence[tuple[_Term, _Term]], loads: Loads) -> Iterator[Diagnostic]:
    """Compare each frame whose loads are not known with the nearest earlier one in use."""

    def sample(case: LoadCase) -> Array:
        stress = loads.unit_stresses[loads.waveform.cases.index(case)]
        return stress[:: 1 + len(stress) // _SAMPLED_POINTS]

    nearest = {later.last_case: earlier.last_case for earlier, later in pairs}
    for later, earlier in nearest.items():
        name = later.model.path.name
        if _seems_to_hold(sample(later), sample(earlier)):
            yield doubt(
                "frames.carried-over",
                f"the stress of frame {later.frame} of {name} looks like that of frame"
                f" {earlier.frame} plus a further load, but the job takes the two as independent.",
                _remedy(earlier.frame),
            )
        else:
            yield not_checked(
                "frames",
                f"{name} does not say whether frame {later.frame} still holds the load of frame"
                f" {earlier.frame}, and the stresses show no sign of it.",
                "Make sure that each step removes the earlier loads. With CalculiX or Abaqus, keep"
                " the deck beside the result.",
            )


def check_carried_loads(loads: Loads) -> Iterator[Diagnostic]:
    """Doubt frames that share a load, where the job takes them for independent load cases."""
    if len(loads.definitions) < 2:
        return
    terms = _terms(loads)
    unknown = []
    for earlier, later in combinations(terms, 2):
        if not _are_taken_as_independent(earlier, later):
            continue
        case = later.last_case
        if case.facts.carried_steps is None:
            if not (later.subtracted or case.facts.is_mode or case.facts.is_complex_part):
                unknown.append((earlier, later))
        elif steps := _shared_steps(earlier, later):
            frame = earlier.last_case.frame
            yield doubt(
                "frames.carried-over",
                f"frame {case.frame} of {case.model.path.name} still holds the loads of"
                f" {name_frames(steps, 'step')}, as frame {frame} does, but the job takes the two"
                " as independent.",
                _remedy(frame),
            )
    yield from _check_by_stress(unknown, loads)
    yield from _check_cancelled(terms)


def _check_cancelled(terms: Sequence[_Term]) -> Iterator[Diagnostic]:
    """Warn of a load that is subtracted and not added again, as it may be meant as an antiphase."""
    used = {(case.model, case.frame) for term in terms for case in term.load.cases}
    for term in terms:
        case = term.subtracted
        if case is None or (case.model, case.frame) in used:
            continue
        if case.facts.step in (term.last_case.facts.carried_steps or ()):
            yield warning(
                "frames.cancelled",
                f"frame {term.last_case.frame} of {case.model.path.name} still holds the loads of"
                f" frame {case.frame}, and the job subtracts them, so they do not act at all.",
            )
