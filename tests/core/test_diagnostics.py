"""Warnings and doubts, their messages, and the verdict that follows from them."""

import math

import numpy as np
import pytest

from fepost.core.diagnostics import decide_verdict, doubt, messages, warning

WARNING = warning("mesh.too-coarse", "the mesh is coarse.")
DOUBT = doubt("coverage.no-result", "there is no result.")


@pytest.mark.parametrize("safety_factor", [0.0, math.nextafter(1, 0), 1.0, 10.0, math.inf])
@pytest.mark.parametrize(
    ("diagnostics", "verdict_if_it_holds"),
    [
        ([], "safe"),
        ([WARNING], "safe"),
        ([DOUBT], "unproven"),
        ([WARNING, DOUBT], "unproven"),
        ([DOUBT, WARNING], "unproven"),
    ],
)
def test_the_verdict(safety_factor, diagnostics, verdict_if_it_holds):
    expected = verdict_if_it_holds if safety_factor >= 1 else "unsafe"
    assert decide_verdict(safety_factor, diagnostics) == expected


def test_no_result_is_never_safe():
    assert decide_verdict(math.nan, []) == "unproven"


def test_a_message_counts_its_points():
    at_points = DOUBT.at(np.arange(12_000) < 1500)
    assert str(at_points) == "at 1,500 of 12,000 points there is no result."
    assert str(DOUBT) == "there is no result."


def test_the_same_finding_at_other_points_is_the_same_diagnostic():
    """The chunks of an assessment are merged by this."""
    assert len({DOUBT, DOUBT.at(np.array([True, False])), DOUBT.at(np.array([False]))}) == 1
    assert warning(DOUBT.code, DOUBT.message) != DOUBT


def test_doubts_come_first_and_the_order_is_otherwise_kept():
    diagnostics = [warning("x", "d"), doubt("x", "c"), warning("x", "b"), doubt("x", "a")]
    assert messages(diagnostics) == ["c", "a", "d", "b"]
