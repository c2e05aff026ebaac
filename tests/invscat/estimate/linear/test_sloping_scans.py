"""Scans by a probe of several line sources in a lossy medium, which is not the Gaussian beam that is fitted."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import hankel2

import invscat
from invscat.estimate.pipeline import problem_of
from invscat.imaging.aperture import Aperture
from invscat.imaging.beam import beam_of
from invscat.search.options import Options
from invscat.search.starts.scans import scan_starts

# Lengths are in wavelengths at the band's centre, of 1 m.
SPEED, PLACES = 6000.0, np.arange(0, 30, 0.6)
NO_EXTRAS = dict.fromkeys(("strays", "mismatch"), False)


def scan_over(holes, probe=3.0, loss=0.0, seed=0, places=PLACES):
    """Each hole is its place along the scan plus j times its depth."""
    frequency, sources = np.linspace(0.6, 1.4, 48), np.linspace(-probe / 2, probe / 2, 9)
    k = (2 * np.pi - 1j * loss) * frequency[:, None, None, None]
    away = np.abs(places[:, None, None] + sources - np.array(holes)[:, None])
    echo = np.sum(hankel2(0, k * away).mean(axis=3) ** 2, axis=2) * np.hanning(50)[1:-1, None]
    echo += 0.004 * np.abs(echo).max() * np.random.default_rng(seed).normal(size=(*echo.shape, 2)) @ [1, 1j]
    hertz, places = np.meshgrid(SPEED * frequency, places, indexing="ij")
    return invscat.Measurement(echo.ravel(), hertz.ravel(), position_m=places.ravel(), velocity_m_per_s=SPEED)


@pytest.mark.parametrize("seed", range(4))
def test_the_first_start_has_the_rows_count_slope_and_spacing(seed):
    random = np.random.default_rng(seed)
    count, slope = random.integers(3, 6), random.uniform(-55, 55)
    spacing = random.uniform(4.5, 5.2)
    holes = 15 + 16j + spacing * np.exp(1j * np.radians(slope)) * (np.arange(count) - (count - 1) / 2)
    (row,) = next(scan_starts(problem_of([scan_over(holes, loss=0.04, seed=seed)], Options()))).candidates()
    assert row.model.count == count
    assert row.start["spacing_m"] == pytest.approx(spacing, rel=0.02)
    assert row.start["scan_tilt_deg"] == pytest.approx(slope, abs=1.5)


@pytest.mark.parametrize(("depth", "late"), [(6, 100), (100, -94)], ids=["delay line", "cropped record"])
def test_a_wrong_time_zero_is_found_by_focusing(depth, late):
    scan = scan_over(7 + 1j * depth + (8 + 4j) * np.arange(3))
    delays = 2 * np.array([depth + late - 6, depth + late + 20]) / SPEED
    values = scan.values * np.exp(-4j * np.pi * scan.frequency_hz * late / SPEED)
    (row,) = next(scan_starts(problem_of([replace(scan, values=values, gate_s=tuple(delays))], Options()))).candidates()
    assert row.model.count == 3
    assert row.start["spacing_m"] == pytest.approx(abs(8 + 4j), rel=0.05)
    assert row.start["scan_depth_m"] == pytest.approx(depth + 4, abs=15)


@pytest.mark.parametrize("probe", [2.0, 4.0])
def test_the_beams_spread_is_that_of_the_probe(probe):
    channel = problem_of([scan_over([15 + 20j], probe)], Options()).channels[0]
    sine = np.linspace(-0.5, 0.5, 201)
    power = np.cos(2 * np.pi * np.outer(sine, np.linspace(-probe / 2, probe / 2, 9))).mean(axis=1) ** 4
    spread = np.sqrt(np.average(sine**2, weights=power))
    assert beam_of(Aperture.of(channel.measurement, "none")).spread == pytest.approx(spread, rel=0.3)


def test_a_long_scan_is_shortened_and_keeps_its_targets():
    holes, places = 6 + 7j + (9 + 7j) * np.arange(3), np.arange(0, 30, 0.05)
    problem = problem_of([scan_over(holes, places=places)], Options())
    assert len(np.unique(problem.channels[0].measurement.position_m)) < len(places) / 5
    (row,) = next(scan_starts(problem)).candidates()
    assert row.model.count == 3
    assert (row.start["spacing_m"], row.start["scan_centre_m"]) == pytest.approx((abs(9 + 7j), 15), abs=0.1)


@pytest.mark.slow
def test_a_steep_row_that_fades_by_20_db_is_counted_and_spaced_along_its_slope():
    result = invscat.characterize(scan_over(6 + 7j + (6 + 5j) * np.arange(4), loss=0.04), quick=True, parts=NO_EXTRAS)
    assert (result.count.value, result.count.probability > 0.9) == (4, True)
    assert result.spacing_m.value == pytest.approx(abs(6 + 5j), rel=0.005)
    assert result.spacing_m.low < abs(6 + 5j) < result.spacing_m.high


@pytest.mark.slow
def test_scatterers_of_which_a_few_line_up_are_no_row():
    holes = [5 + 10j, 13 + 13j, 21 + 16j, 8 + 20j, 25 + 9j, 17 + 7j, 16 + 23j]
    result = invscat.characterize(scan_over(holes), quick=True, parts=NO_EXTRAS)
    assert (result.verdict, result.count.value) == ("unexplained", None)


def test_a_scan_at_one_frequency_is_declined():
    scan = scan_over(7 + 8j + (8 + 4j) * np.arange(3))
    result = invscat.characterize(scan.select(scan.frequency_hz == scan.frequency_hz[len(scan) // 2]), quick=True)
    assert (result.verdict, result.count.value) == ("unexplained", None)
