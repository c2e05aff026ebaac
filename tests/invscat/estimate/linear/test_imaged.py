"""Rows that an image has to find: printed ones, from an FDTD solver, and buried ones under a scan."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import hankel2

import invscat
from forward.constants import SPEED_OF_LIGHT
from invscat.estimate.second_view import _unmatched

VELOCITY = 1.2e8


@pytest.mark.slow
def test_patches_on_a_board_get_a_natural_frequency_and_no_length(bench):
    run = invscat.read(Path(__file__).parents[3] / "data" / "printed" / "patches.csv")
    others = dict.fromkeys(("scatter", "strays", "mismatch", "distance", "unequal", "mast", "resonator"), False)
    result = invscat.characterize(run, quick=True, count=(6, 8), parts=others | {"printed": True, "board": True})
    assert result.count.value == 7
    bench.assert_holds(result.spacing_m, 0.07332, within=0.015)
    bench.assert_holds(result.natural_frequencies[0].frequency_hz, 3.2406e9, within=0.03)
    assert result.natural_frequencies[0].q.value == pytest.approx(13.9, rel=0.15)
    assert result.half_length_m.value is None


def scan_over(places, depths):
    """Long bars under a line source, whose waves are cylindrical and so not the model's, with a direct wave."""
    position, frequency = np.meshgrid(np.arange(0, 0.9, 0.015), np.linspace(0.4e9, 2e9, 24), indexing="ij")
    k, random = 2 * np.pi * frequency / VELOCITY, np.random.default_rng(4)
    away = np.hypot(position[..., None] - places, depths)
    echo = np.sum((hankel2(0, k[..., None] * away) * depths / away) ** 2, axis=2) * k / k.max()
    noise = random.normal(size=(*k.shape, 2)) @ [1, 1j] * 0.05 * echo.std()
    values = (echo + 8 * np.abs(echo).max() + noise).ravel()
    return invscat.Measurement(values, frequency.ravel(), position_m=position.ravel(), velocity_m_per_s=VELOCITY)


@pytest.mark.parametrize(
    "places",
    [
        pytest.param(0.15 + 0.15 * np.arange(5) + [0.004, -0.006, 0.002, 0.005, -0.005], marks=pytest.mark.slow),
        np.array([0.14, 0.25, 0.47, 0.6, 0.78]),
    ],
)
def test_a_scan_counts_bars_on_a_lattice_or_off_it(places):
    scan = scan_over(places, 0.1 + np.array([0.002, -0.003, 0.0, 0.003, -0.002]) * (np.ptp(np.diff(places)) < 0.05))
    result = invscat.characterize(scan, quick=True, parts=dict.fromkeys(("strays", "mismatch"), False))
    assert (result.count.value, result.half_length_m.value) == (5, None)
    assert [one.value for one in result.positions_m] == pytest.approx(places - places[0], abs=0.004)
    fitted = result.curves[0].measurement
    assert fitted.velocity_m_per_s == pytest.approx(VELOCITY)
    assert fitted.frequency_hz.max() < 2.1e9


def test_a_medium_lowers_the_resonance_and_leaves_the_lengths(bench):
    sweep = bench.sweep()
    buried = replace(sweep, frequency_hz=sweep.frequency_hz / 2, velocity_m_per_s=SPEED_OF_LIGHT / 2)
    result = invscat.characterize(buried, quick=True, count=5, load="resistive")
    bench.assert_holds(result.spacing_m, bench.spacing, within=0.015)
    bench.assert_holds(result.resonance_hz, bench.resonance / 2, within=0.1)
    with pytest.raises(invscat.InputError, match="with a velocity, only lengths and angles can be stated; drop load"):
        invscat.characterize(buried, load=50)


@pytest.mark.slow
def test_an_uncertain_count_names_a_second_view(bench):
    doubtful = invscat.characterize(bench.sweep(snr_db=-5), quick=True, count=(4, 6))
    assert doubtful.verdict == "array"
    assert doubtful.count.probability < 0.9
    assert any("a second sweep at an incidence of" in line for line in doubtful.advice)


def test_echoes_that_differ_only_in_gain_and_range_cannot_be_told_apart():
    echo = np.random.default_rng(0).normal(size=(64, 2)) @ [1, 1j]
    assert _unmatched(echo, 3j * echo * np.exp(2j * np.pi * 5 * np.arange(64) / 64)) == pytest.approx(0, abs=1e-9)
    assert _unmatched(echo, echo[::-1]) > 0.7 * np.vdot(echo, echo).real


@pytest.mark.slow
def test_one_scatterer_that_is_not_quite_round_is_not_a_close_pair(bench):
    frequency, azimuth = np.meshgrid(np.linspace(2e9, 6e9, 5), np.arange(0.0, 360, 15))
    turn, k = np.radians(azimuth), 2 * np.pi * frequency / SPEED_OF_LIGHT
    echo = (1 - 0.08 * np.sin(turn - 0.4) ** 2 * (k / k.max()) ** 2) * np.exp(2j * k * 0.03 * np.cos(turn))
    run = bench.record(echo, snr_db=35, range_m=0.0, frequency_hz=frequency, azimuth_deg=azimuth)
    result = invscat.characterize(run, quick=True, count=(1, 3), parts={"unequal": False})
    assert result.verdict == "single"
