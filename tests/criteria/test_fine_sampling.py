"""The fracture-plane criteria at a flat peak and on a plateau, as the sampling gets finer."""

import numpy as np
import pytest

import fepost
import plain_criteria as plain
from stresses import STEEL, bending_torsion, evaluate_harmonic, sample_harmonic

CRITERIA = ["carpinteri-spagnoli", "carpinteri-goodman", "liu-mahadevan"]
FLAT_PEAK = bending_torsion(212, 212, 212, 0, 90)  # the first principal stress falls as phase^4


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize("steps", [36, 64, 720, 3600])
def test_a_flat_peak_is_one_instant(criterion, precision, steps):
    expected = plain.UTILISATION[criterion](sample_harmonic(FLAT_PEAK, 72)[0])
    stress = sample_harmonic(FLAT_PEAK, steps).astype(precision)
    assert fepost.evaluate(criterion, stress, STEEL).utilisation == pytest.approx(
        expected, rel=2e-3
    )


@pytest.mark.parametrize("rule", ["in-plane", "surface"])
def test_the_other_plane_rules_do_not_drift(rule):
    expected = evaluate_harmonic(CRITERIA[0], FLAT_PEAK, STEEL, plane_rule=rule).utilisation
    found = fepost.evaluate(CRITERIA[0], sample_harmonic(FLAT_PEAK, 3600), STEEL, plane_rule=rule)
    assert found.utilisation == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("steps", [90, 900])
def test_every_instant_of_a_plateau_counts(steps):
    """A tension turns by 90 degrees, and is then released. Each instant is tried as the peak."""
    angle = np.linspace(0, np.pi / 2, steps + 1)
    stress = np.zeros((steps + 2, 6))
    stress[:-1, [0, 1, 3]] = 300 * np.column_stack(
        [np.cos(angle) ** 2, np.sin(angle) ** 2, np.cos(angle) * np.sin(angle)]
    )
    stress[-1, 0] = -150
    coarse = np.vstack([stress[: -1 : steps // 30], stress[-1]])
    raised = (coarse * (1 + 1e-9 * (np.arange(32) == peak))[:, None] for peak in range(0, 31, 3))
    expected = max(map(plain.carpinteri_spagnoli, raised))
    found = fepost.evaluate("carpinteri-spagnoli", stress[None], STEEL).utilisation
    assert found == pytest.approx(expected, rel=3e-3)
