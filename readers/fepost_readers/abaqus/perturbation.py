"""Tell the frames of perturbation steps their base state, from the result alone."""

from dataclasses import replace

from fepost_readers.source import Frame


def with_base_state(frame: Frame, general_steps: list[int]) -> Frame:
    """Return a frame of a perturbation step, which follows the general steps that are given.

    Abaqus carries no loads into such a step. Its base is the last general step, if there is one.
    """
    base_step = max((step for step in general_steps if step < frame.step), default=None)
    return replace(frame, carried_steps=(), base_step=base_step)
