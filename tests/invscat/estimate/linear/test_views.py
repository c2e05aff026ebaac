"""Several views, polarizations, transients and patterns from nec2c go through the one pipeline."""

import numpy as np
import pytest

import forward
import invscat
from forward.constants import SPEED_OF_LIGHT


def quick(measurements, **options):
    return invscat.characterize(measurements, quick=True, **options)


def assert_direction(estimate, truth, within):
    """Modulo 180°."""
    truth += 180 * round((estimate.value - truth) / 180)
    assert estimate.low - within / 4 < truth < estimate.high + within / 4
    assert estimate.high - estimate.low < within


@pytest.mark.slow
def test_two_amplitude_views_give_the_orientation(bench):
    views = [
        bench.record(name, phase=False, azimuth_deg=azimuth) for name, azimuth in (("minus_40", 77), ("plus_50", 167))
    ]
    result = quick(views)
    bench.assert_finds_the_five(result)
    # Views 90° apart cannot tell the row from its mirror image; a third can.
    assert "37.0° and 117.0°" in result.orientation_deg.reason or "117.0° and 37.0°" in result.orientation_deg.reason
    third = bench.record("broadside", phase=False, azimuth_deg=117)
    assert_direction(quick([*views, third]).orientation_deg, 117, within=1)


@pytest.mark.parametrize("direction", [0.1, pytest.param(63, marks=pytest.mark.slow)])
def test_rotated_sweeps_give_the_direction_even_at_the_wrap(bench, only, direction):
    rotation = np.array([[0.0], [60], [120]])
    echo = bench.echoes["minus_40"] * np.cos(np.radians(rotation - direction)) ** 2
    result = quick(bench.sweep(echo, polarization_deg=rotation), parts=only())
    bench.assert_finds_the_five(result)
    assert_direction(result.polarization_deg, direction, within=1.5)


@pytest.mark.slow
def test_cross_polar_sweep_tells_the_direction_from_its_mirror_image(bench, only):
    sent, received = np.array([[0.0], [90], [0]]), np.array([[0.0], [90], [90]])
    echo = bench.echoes["minus_40"] * np.cos(np.radians(sent - 148)) * np.cos(np.radians(received - 148))
    full = bench.sweep(echo, polarization_deg=sent, receive_polarization_deg=received)
    assert_direction(quick(full, parts=only()).polarization_deg, 148, within=1.5)
    co_polar = quick(full.select(full.polarization_deg == full.receive_polarization_deg), parts=only())
    assert co_polar.count.value == 5
    assert co_polar.polarization_deg.value is None
    assert "148" in co_polar.polarization_deg.reason


@pytest.mark.parametrize("excitation", ["step", pytest.param("pulse", marks=pytest.mark.slow)])
def test_transient_with_unknown_start_edge_and_offset(bench, excitation):
    bench.assert_finds_the_five(quick(bench.trace(excitation), excitation=excitation))


@pytest.mark.slow
def test_transient_and_sweep_are_fitted_jointly(bench):
    result = quick([bench.trace(), bench.record("plus_50", phase=False, incidence_deg=50)])
    bench.assert_finds_the_five(result)
    assert len(result.curves) == 2


def test_pattern_at_one_frequency_leaves_the_resonance_open(bench):
    echo, angle = bench.echoes["monostatic"][1], bench.echoes["angle_deg"]
    result = quick(bench.record(echo, phase=False, frequency_hz=1.7e9, incidence_deg=angle))
    bench.assert_finds_the_five(result, resonance=False)
    assert "single frequency" in result.resonance_hz.reason


@pytest.mark.slow
def test_bistatic_pattern(bench):
    pattern = bench.record("bistatic_30", frequency_hz=1.7e9, incidence_deg=bench.echoes["angle_deg"], bistatic_deg=30)
    bench.assert_finds_the_five(quick(pattern), resonance=False)


def test_reflected_direction_alone_claims_no_wrong_count(bench):
    bistatic = -2 * bench.echoes["angle_deg"]
    result = quick(bench.record("reflected", snr_db=40, frequency_hz=1.7e9, incidence_deg=0, bistatic_deg=bistatic))
    assert result.count.value == 5 or (result.count.probability or 0) < 0.9


@pytest.mark.slow
def test_reflected_direction_joins_a_sweep(bench):
    bistatic = -2 * bench.echoes["angle_deg"]
    reflected = bench.record("reflected", frequency_hz=1.7e9, incidence_deg=0, bistatic_deg=bistatic)
    bench.assert_finds_the_five(quick([bench.sweep(), reflected]))


@pytest.mark.slow
def test_array_off_the_centre_of_a_turntable(bench):
    tones, azimuth = bench.echoes["tones_hz"], bench.echoes["angle_deg"] + 101
    path = 0.21 * np.cos(np.radians(azimuth)) - 0.13 * np.sin(np.radians(azimuth))
    echo = bench.echoes["monostatic"] * np.exp(4j * np.pi * tones * path / SPEED_OF_LIGHT)
    result = quick(bench.record(echo, frequency_hz=tones, azimuth_deg=azimuth))
    bench.assert_finds_the_five(result, resonance=False)
    assert_direction(result.orientation_deg, 101, within=0.5)


@pytest.mark.slow
def test_step_whose_edge_reaches_far_above_the_resonance(bench):
    array = forward.LinearArray(count=5, spacing=bench.spacing, half_length=bench.half_length, radius=1.5e-4, load=72)
    time = np.linspace(-3e-9, 7e-9, 600)
    field = forward.transient(array, time, incidence_deg=-40, waveform=forward.Step(1e-10))
    field += np.random.default_rng(4).normal(0, 0.02 * field.std(), len(time))
    bench.assert_finds_the_five(quick(invscat.Measurement(field, time_s=time, incidence_deg=-40)))


@pytest.mark.slow
@pytest.mark.parametrize("spacing", [0.065, 0.082])
def test_transient_of_two_strongly_coupled_wires(bench, spacing):
    pair = forward.LinearArray(count=2, spacing=spacing, half_length=bench.half_length, radius=3e-4, load=0)
    time = np.linspace(-2e-9, 9e-9, 400)
    field = forward.transient(pair, time, incidence_deg=45, waveform=forward.Step(3e-10))
    field += np.random.default_rng(5).normal(0, 0.05 * field.std(), len(time))
    result = quick(invscat.Measurement(field, time_s=time, incidence_deg=45))
    assert result.count.value == 2
    bench.assert_holds(result.spacing_m, spacing, within=0.02)
