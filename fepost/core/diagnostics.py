"""Warnings and doubts about a result, and the verdict that follows from them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from fepost_readers.source import Array

Verdict = Literal["safe", "unproven", "unsafe"]
VERDICTS: tuple[Verdict, ...] = ("safe", "unproven", "unsafe")  # from the best to the worst


@dataclass(frozen=True)
class Diagnostic:
    """One remark on a result. A program tests its `code`, and a person reads its `message`.

    A code has the form "topic.finding", such as "mesh.too-coarse". Two diagnostics are equal if
    they say the same, even at different points.
    """

    code: str
    message: str
    is_doubt: bool = False  # a doubt rules out the verdict "safe"
    points: Array | None = field(default=None, compare=False)  # a mask of the affected points

    def at(self, points: Array) -> "Diagnostic":
        """Apply it to a mask of points. Its message must then continue "at 5 of 80 points"."""
        return replace(self, points=points)

    def __str__(self) -> str:
        if self.points is None:
            return self.message
        return f"at {self.points.sum():,} of {len(self.points):,} points {self.message}"


def warning(code: str, message: str) -> Diagnostic:
    """Make a diagnostic that leaves the verdict as it is."""
    return Diagnostic(code, message)


def doubt(code: str, message: str) -> Diagnostic:
    """Make a diagnostic that rules out the verdict "safe"."""
    return Diagnostic(code, message, is_doubt=True)


def messages(diagnostics: Iterable[Diagnostic]) -> list[str]:
    """Return the text of each diagnostic, with the doubts first."""
    return [str(each) for each in sorted(diagnostics, key=lambda each: not each.is_doubt)]


def decide_verdict(safety_factor: float, diagnostics: Iterable[Diagnostic]) -> Verdict:
    """Decide the verdict of an assessment from its lowest safety factor and its diagnostics."""
    if safety_factor < 1.0:
        return "unsafe"
    if math.isnan(safety_factor) or any(diagnostic.is_doubt for diagnostic in diagnostics):
        return "unproven"
    return "safe"
