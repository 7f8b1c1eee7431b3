"""The damage of rare overloads, which many harmless cycles must not hide."""

import numpy as np
import pytest

import fepost
from meshes import LIMITS, box, save_model, uniaxial
from plain_plasticity import STRAIN_LIFE_CURVE

CUBE = box("hexahedron", 1)
STEEL = LIMITS | {"sn": {"knee_cycles": 1e6, "slope": 5}}


def assessed(file, loads, criterion, material=STEEL, events=None, **keys):
    job = {"model": {"file": file}, "material": material, "load": loads, "events": events or {}}
    job["assess"] = {"name": "a", "criterion": criterion, "at": [[0, 0, 0]], **keys}
    return fepost.run(job).summary["assessments"]["a"]


def histories(*signals):
    return [{"frame": n, "history": signal} for n, signal in enumerate(signals, start=1)]


def noise(samples, peak):
    raw = np.random.default_rng(1).normal(size=(2, samples))
    return peak * raw / np.abs(raw).max(axis=1, keepdims=True)


@pytest.fixture
def unit_frames(tmp_path):
    """Frames of 1 MPa in xx, yy and xy."""
    return save_model(tmp_path / "u.h5", CUBE, *(uniaxial(np.ones(8), n) for n in (0, 1, 3)))


@pytest.mark.parametrize("degrees", [25, 40, 90])
def test_one_cycle_above_the_fatigue_limit(unit_frames, degrees):
    c = np.cos(np.radians(degrees))
    s = np.sin(np.radians(degrees))
    signals = np.vstack([noise(8000, 300) * [[1], [0.5]], np.zeros(8000)])
    signals[:, :2] = np.outer([c * c, s * s, c * s], [410, -410])
    material = LIMITS | {"sn": STEEL["sn"] | {"slope_after": np.inf}}
    record = assessed(
        unit_frames, histories(*signals), "normal-stress", material, mean_correction="none"
    )
    assert record["damage"] == pytest.approx(1e-6 * (410 / 398) ** 5, rel=0.01)
    assert record["safety_factor"] == pytest.approx(398 / 410, rel=2e-3)


def test_signed_von_mises_is_doubted_beside_a_larger_cycle_that_it_sees(unit_frames):
    loads = [
        {"frame": 1, "history": [500, -300] * 20, "event": "pull"},
        {"frame": 1, "mean": 500, "event": "twist"},
        {"frame": 3, "history": [200, -200], "event": "twist"},
    ]
    for repeats, verdict in [(1e5, "unproven"), (1, "safe")]:
        events = {"pull": 1, "twist": repeats}
        record = assessed(unit_frames, loads, "von-mises", STEEL, events, rainflow={"blocks": 1e3})
        assert record["verdict"] == verdict


def test_noise_in_other_directions_does_not_lengthen_a_strain_life(unit_frames):
    kerb = np.zeros(6000)
    kerb[100:161] = 220 * np.sin(np.arange(61) * np.pi / 30)
    quiet = noise(6000, 90)
    quiet[:, 100:161] = 0
    material = {"name": "42CrMo4-QT", "strain_life": STRAIN_LIFE_CURVE}
    alone = assessed(unit_frames, histories(*0 * quiet, kerb), "manson-coffin", material)["life"]
    with_noise = assessed(unit_frames, histories(*quiet, kerb), "manson-coffin", material)["life"]
    assert 0.9 * alone < with_noise < 1.001 * alone


@pytest.mark.parametrize(
    ("text", "words"),
    [("time,force\n0,5\n1,-5\n2,5\n", "is the time"), (("1," * 99 + "1\n") * 2, "transpose")],
    ids=["time", "rows"],
)
def test_a_column_that_is_no_channel(unit_frames, tmp_path, text, words):
    (tmp_path / "h.csv").write_text(text)
    with pytest.raises(fepost.InputError, match=words):
        assessed(unit_frames, {"history": tmp_path / "h.csv", "column": 1}, "normal-stress")


def test_a_sweep_over_the_repeats_of_an_event(unit_frames):
    job = {
        "model": {"file": unit_frames},
        "material": STEEL,
        "load": {"history": [398, -398], "event": "road"},
        "assess": {"criterion": "normal-stress"},
        "events": {"road": 1},
        "sweep": {"events.road": [10, 1000]},
    }
    assert [row["life"] for row in fepost.run(job).table] == pytest.approx([1e5, 1e3], rel=1e-3)
