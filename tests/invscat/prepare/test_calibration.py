from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import forward
from forward.sphere import sphere_backscatter
from invscat.errors import InputError
from invscat.measurement import Measurement
from invscat.prepare import calibrate, join, read_campaign

BAND = np.linspace(1e9, 6e9, 501)


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


@pytest.fixture
def target(echo):
    return lambda frequency, **shape: 0.03 * echo(frequency, delay=0, **shape)


@pytest.mark.parametrize("gate", ["auto", (15e-9, 30e-9)])
@pytest.mark.parametrize("with_background", [True, False])
def test_levels_hold_and_only_white_noise_is_left(chamber, target, gate, with_background):
    calibration = chamber.calibration(BAND) | ({} if with_background else {"background": None})
    result = calibrate(chamber.sweep(BAND, target(BAND), drift=0.2), **calibration, gate=gate)
    error = chamber.error(result, target(BAND)) * (1 if with_background else np.sqrt(2))
    assert rms(error) == pytest.approx(1, abs=0.1)
    assert abs(np.vdot(error[1:], error[:-1]) / np.vdot(error, error)) < 0.15
    assert result.calibrated
    assert not result.warnings
    assert result.gate_s[0] < -1e-9 < 2e-9 < result.gate_s[1] < 17e-9
    # Doubt about the clutter may add to the noise at the very edges, but never takes from it.
    stated = result.relative_noise * np.abs(chamber.response(BAND))
    assert stated[10:-10] == pytest.approx(np.median(stated), rel=0.025)
    assert stated.min() > 0.975 * np.median(stated)


@pytest.mark.slow
@pytest.mark.parametrize(("resonance", "quality"), [(2.4e9, 15), (1.1e9, 8), (5.9e9, 40)])
def test_ringing_tail_and_band_edges_are_unbiased(chamber, target, resonance, quality):
    truth = target(BAND, resonance=resonance, quality=quality)
    results = [calibrate(chamber.sweep(BAND, truth, drift=0.2), **chamber.calibration(BAND)) for _ in range(12)]
    errors = np.array([chamber.error(result, truth) for result in results])
    assert np.abs(errors.mean(axis=0)).max() < 1.2
    assert rms(errors[:, [0, 1, 2, -3, -2, -1]]) < 1.3


def test_tail_outlasting_the_given_gate_is_kept(chamber, target):
    truth = target(BAND, count=1, quality=25)
    result = calibrate(chamber.sweep(BAND, truth, drift=0.2), **chamber.calibration(BAND), gate=(18e-9, 24e-9))
    assert result.gate_s[1] > 10e-9
    assert rms(chamber.error(result, truth)) < 1.15


@pytest.mark.parametrize(
    ("count", "quality"),
    [pytest.param(1, 80, marks=pytest.mark.slow), (1, 300), pytest.param(6, 100, marks=pytest.mark.slow)],
)
def test_tail_that_runs_under_a_wall_is_kept_beyond_it(chamber, target, count, quality):
    truth = 10 / count * target(BAND, count=count, quality=quality)
    result = calibrate(chamber.sweep(BAND, truth, drift=0.2), **chamber.calibration(BAND))
    assert rms(chamber.error(result, truth)) < 1.1


@pytest.mark.slow
def test_strong_tail_at_a_wall_is_reported(chamber, target):
    result = calibrate(chamber.sweep(BAND, 10 * target(BAND, quality=80), drift=0.2), **chamber.calibration(BAND))
    assert any("runs into clutter" in warning for warning in result.warnings)


def test_wall_that_echoes_only_at_the_low_edge_of_the_band(chamber, target):
    wall = 1e-3 * (1e9 / BAND) ** 4 * np.exp(-2j * np.pi * BAND * 60e-9)
    raw = chamber.sweep(BAND, target(BAND))
    result = calibrate(replace(raw, values=raw.values + wall), gate=(15e-9, 30e-9))
    assert rms(result.values - chamber.response(BAND) * target(BAND)) < 1.15 * chamber.noise_level


def test_auto_leaves_data_alone_without_evidence(echo):
    measurement = Measurement(echo(BAND, count=64, step=1.2e-9), BAND)
    assert calibrate(measurement) is measurement


@pytest.mark.parametrize(("count", "step"), [(2, 14e-9), pytest.param(12, 2.2e-9, marks=pytest.mark.slow)])
@pytest.mark.parametrize("with_reference", [True, False])
def test_well_separated_elements_are_all_target(chamber, target, count, step, with_reference):
    truth = target(BAND, count=count, step=step, quality=1)
    calibration = chamber.calibration(BAND) if with_reference else {"background": chamber.sweep(BAND)}
    result = calibrate(chamber.sweep(BAND, truth, drift=0.2), **calibration)
    if not with_reference:
        result = replace(result, values=result.values / chamber.response(BAND))
    assert rms(chamber.error(result, truth)) < 1.1
    assert not result.warnings


def test_target_on_a_stronger_pylon_is_kept_with_a_warning(chamber, target):
    pylon = 0.5 * np.exp(2j * np.pi * BAND * 0.1e-9)
    sphere = chamber.sweep(BAND, pylon + sphere_backscatter(0.1524, BAND), drift=-0.2)
    result = calibrate(
        chamber.sweep(BAND, pylon + target(BAND), drift=0.2),
        background=chamber.sweep(BAND, pylon),
        reference=sphere,
        sphere_diameter=0.1524,
    )
    assert rms(chamber.error(result, target(BAND))) < 1.1
    assert result.warnings


@pytest.mark.parametrize(("level", "fate"), [(0.003, "was removed"), (0.05, "far from where the reference stood")])
def test_echo_that_only_the_target_sweep_has_is_reported(chamber, target, level, fate):
    stray = level * np.exp(-2j * np.pi * BAND * 40e-9)
    result = calibrate(chamber.sweep(BAND, target(BAND) + stray), **chamber.calibration(BAND))
    assert any("60 ns" in warning and fate in warning for warning in result.warnings)


def test_weak_reference_is_reported(chamber, target):
    sphere = chamber.sweep(BAND, sphere_backscatter(0.004, BAND))
    result = calibrate(
        chamber.sweep(BAND, target(BAND)), background=chamber.sweep(BAND), reference=sphere, sphere_diameter=0.004
    )
    assert any("uncertain by over 10 %" in warning for warning in result.warnings)


def test_empty_target_zone_gives_noise(chamber):
    result = calibrate(chamber.sweep(BAND, drift=0.2), **chamber.calibration(BAND))
    assert rms(chamber.error(result, 0)) < 1.1
    doubtful = calibrate(chamber.sweep(BAND, drift=0.2), background=chamber.sweep(BAND))
    assert "also in the background" in doubtful.warnings[0]


def test_gate_beyond_the_unambiguous_range(chamber, target):
    raw = chamber.sweep(BAND, target(BAND))
    near, far = (calibrate(raw, gate=(15e-9 + lap, 30e-9 + lap)) for lap in (0, 300e-9))
    assert rms(near.values - chamber.response(BAND) * target(BAND)) < 1.1e-6
    assert rms(near.values - far.values) < 2e-7


@pytest.mark.parametrize(
    "frequency",
    [
        pytest.param(np.linspace(1e9, 6e9, 100_001), marks=pytest.mark.slow),
        np.geomspace(1e9, 6e9, 1601),
        np.delete(BAND, [40, 200, 201]),
        BAND[::-1],
    ],
    ids=["long", "logarithmic", "missing rows", "descending"],
)
def test_other_grids(chamber, target, frequency):
    result = calibrate(chamber.sweep(frequency, target(frequency), drift=0.2), **chamber.calibration(frequency))
    assert rms(chamber.error(result, target(frequency))) < 1.1


def test_two_bands_with_a_hole_between(chamber, target):
    frequency = np.r_[np.linspace(1e9, 3e9, 301), np.linspace(4.5e9, 6e9, 201)]
    result = calibrate(chamber.sweep(frequency, target(frequency), drift=0.2), **chamber.calibration(frequency))
    assert rms(chamber.error(result, target(frequency))) < 1.15


@pytest.mark.slow
def test_clutter_at_thousands_of_delays(echo, noise):
    frequency = np.linspace(1e9, 6e9, 8001)
    delays = np.arange(60e-9, 300e-9, 0.37e-9)
    clutter = np.exp(-2j * np.pi * frequency[:, None] * delays) @ noise(len(delays), 1)
    result = calibrate(Measurement(echo(frequency) + clutter + noise(8001, 0.01), frequency), gate=(15e-9, 30e-9))
    assert rms(result.values - echo(frequency)) < 0.011


@pytest.mark.slow
def test_720_angles_share_one_calibration(chamber, target):
    frequency, angle = (each.ravel() for each in np.meshgrid(BAND, np.arange(720) / 2))
    truth = target(frequency, count=3, step=0.5e-9 * np.sin(np.radians(angle)))
    raw = chamber.sweep(frequency, truth, drift=0.2 * np.cos(angle), azimuth_deg=angle)
    assert rms(chamber.error(calibrate(raw, **chamber.calibration(BAND)), truth)) < 1.1


def test_each_polarization_has_its_own_calibration(chamber, target):
    def both(echo, order):
        sweeps = {angle: chamber.sweep(BAND, echo, polarization_deg=angle) for angle in order}
        return join(replace(sweep, values=sweep.values * (1 + 1j * angle / 90)) for angle, sweep in sweeps.items())

    calibration = {"background": both(0, [90, 0]), "reference": both(sphere_backscatter(0.1, BAND), [90, 0])}
    result = calibrate(both(target(BAND), [0, 90]), **calibration, sphere_diameter=0.1)
    assert rms(chamber.error(result, np.tile(target(BAND), 2))) < 1.15
    with pytest.raises(InputError, match="no sweep at polarization_deg 45"):
        calibrate(both(target(BAND), [0, 45]), **calibration, sphere_diameter=0.1)


def test_bistatic_sphere(chamber, target):
    angles = {"bistatic_deg": 60, "polarization_deg": 0}
    result = calibrate(
        chamber.sweep(BAND, target(BAND), **angles),
        background=chamber.sweep(BAND),
        reference=chamber.sweep(BAND, sphere_backscatter(0.2, BAND, **angles)),
        sphere_diameter=0.2,
    )
    assert rms(chamber.error(result, target(BAND))) < 1.1


@pytest.mark.parametrize("other", [np.linspace(1e9, 6e9, 401), np.linspace(0.9e9, 6.2e9, 1601)])
def test_other_grid_is_interpolated(chamber, target, other):
    result = calibrate(chamber.sweep(BAND, target(BAND), drift=0.2), **chamber.calibration(other))
    assert rms(chamber.error(result, target(BAND))) < 1.1
    assert any("Interpolated" in note for note in result.notes)


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (np.linspace(1e9, 6e9, 151), "too coarse for the echo at 38"),
        (np.linspace(1e9, 6e9, 11), "too few"),
        (np.linspace(2e9, 6e9, 501), "covers 2 GHz to 6 GHz"),
        (np.delete(BAND, np.s_[200:260]), "cannot be interpolated"),
    ],
)
def test_unsafe_interpolation_is_refused(chamber, target, other, reason):
    with pytest.raises(InputError, match=reason):
        calibrate(chamber.sweep(BAND, target(BAND)), background=chamber.sweep(other))


def test_tabulated_reference(chamber, target):
    rows = np.linspace(0.9e9, 6.1e9, 105)
    table = Measurement(sphere_backscatter(chamber.diameter, rows), rows)
    calibration = chamber.calibration(BAND) | {"sphere_diameter": None}
    raw = chamber.sweep(BAND, target(BAND))
    assert rms(chamber.error(calibrate(raw, **calibration, reference_response=table), target(BAND))) < 1.1
    levels = calibrate(raw, **calibration, reference_response=replace(table, values=np.abs(table.values)))
    assert np.abs(levels.values) == pytest.approx(np.abs(target(BAND)), abs=4e-3)
    assert "no phase" in levels.warnings[0]


@pytest.mark.parametrize("grid", [BAND, np.linspace(1e9, 6e9, 401)])
def test_magnitudes_are_calibrated_by_magnitudes(chamber, target, grid):
    raw = Measurement(np.abs(chamber.response(BAND) * target(BAND)), BAND)
    sphere = Measurement(np.abs(chamber.response(grid) * sphere_backscatter(0.1, grid)), grid)
    result = calibrate(raw, reference=sphere, sphere_diameter=0.1)
    assert result.kind == "amplitude"
    assert result.values == pytest.approx(np.abs(target(BAND)), rel=2e-3)


def test_pattern_at_one_frequency(chamber):
    angle, one = np.arange(-80.0, 81), np.array([3e9])
    raw = chamber.sweep(np.full(161, 3e9), np.cos(angle / 9), incidence_deg=angle)
    sphere = chamber.sweep(one, sphere_backscatter(0.3, one))
    result = calibrate(raw, background=chamber.sweep(BAND), reference=sphere, sphere_diameter=0.3)
    assert result.values == pytest.approx(np.cos(angle / 9), abs=0.01)


def test_transient_is_subtracted_and_cropped():
    def bump(time, at):
        return np.exp(-(((time - at) / 2e-10) ** 2))

    time = np.arange(2000) * 2e-11
    raw = Measurement(bump(time, 20e-9) + 30 * bump(time, 21e-9), time_s=time)
    empty = Measurement(30 * bump(time + 7e-12, 21e-9), time_s=time + 7e-12)
    result = calibrate(raw, background=empty, gate=(15e-9, 30e-9))
    assert (result.axis[0], result.axis[-1]) == pytest.approx((15e-9, 30e-9), abs=3e-11)
    assert result.values == pytest.approx(bump(result.axis, 20e-9), abs=1e-4)


def test_refusals_name_their_cause(chamber):
    sweep = chamber.sweep(BAND, 0.1)
    levels, trace = Measurement(np.abs(sweep.values), BAND), Measurement(BAND, time_s=BAND)
    for measurement, options, cause in [
        (levels, {"background": levels}, "without phase"),
        (levels, {"gate": (1e-9, 2e-9)}, "gating needs phase"),
        (sweep, {"background": levels}, "export both alike"),
        (sweep, {"reference": levels, "sphere_diameter": 0.1}, "reference has no phase"),
        (trace, {"reference": trace, "sphere_diameter": 0.1}, "not transients"),
        (trace, {"gate": (0, 1e-9)}, "misses the record"),
        (sweep, {"reference": sweep}, "exactly one of"),
        (sweep, {"sphere_diameter": 0.1}, "needs --reference"),
        (sweep, {"reference": sweep, "sphere_diameter": 152.4}, "in metres"),
        (sweep, {"reference": sweep, "sphere_diameter": -1}, "above zero"),
        (sweep, {"background": sweep, "reference": sweep, "sphere_diameter": 0.1}, "no echo"),
        (sweep, {"gate": (15, 30)}, "check its unit"),
        (sweep, {"gate": (3e-8, 1e-8)}, "start before"),
        (sweep, {"background": "empty.s1p"}, "invscat.read"),
    ]:
        with pytest.raises(InputError, match=cause):
            calibrate(measurement, **options)


def test_simulated_chamber_files():
    (result,) = read_campaign(Path(__file__).parents[3] / "datasets/chamber/campaign.toml")
    assert -2e-9 < result.gate_s[0] < 0 < result.gate_s[1] < 10e-9
    assert [source.role for source in result.sources] == ["campaign", "target", "background", "reference"]
    assert not result.warnings
    # Four elements put nulls where the phase step between them is a multiple of 90°.
    quarter = forward.constants.SPEED_OF_LIGHT / (8 * 0.078026 * np.sin(np.radians(42)))
    for null in quarter * np.array([5, 6, 7]):
        near = np.abs(result.axis - null) < 2e8
        assert result.axis[near][np.abs(result.values[near]).argmin()] == pytest.approx(null, rel=0.012)
