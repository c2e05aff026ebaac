"""One sweep from nec2c, and what the answer says when the sweep cannot tell."""

from dataclasses import replace

import numpy as np
import pytest

import forward
import invscat


def quick(measurements, **options):
    return invscat.characterize(measurements, quick=True, **options)


def test_complex_sweep_gives_the_whole_array(bench, clean):
    bench.assert_finds_the_five(clean)
    bench.assert_holds(clean.spacing_m, bench.spacing, within=0.003)
    bench.assert_holds(clean.half_length_m, bench.half_length, within=0.05)
    bench.assert_holds(clean.resistance_ohm, 72, within=0.3)
    assert (clean.elements, clean.missing, clean.warnings) == ("wire", (), ())
    assert "one polarization" in clean.polarization_deg.reason


def test_natural_frequency_is_the_loaded_wires(bench, clean):
    pole = forward.natural_frequencies(forward.Wire(bench.half_length, 1.5e-4, 72))[0]
    bench.assert_holds(clean.natural_frequencies[0].frequency_hz, pole.imag / (2 * np.pi), within=0.02)
    bench.assert_holds(clean.natural_frequencies[0].q, -pole.imag / (2 * pole.real), within=0.15)


def test_transmit_pattern_has_the_uniform_rows_null_and_a_band_around_it(bench, clean):
    null = 299792458 / 1.4e9 / (5 * bench.spacing)
    median, low, high = clean.transmit_pattern(1.4e9, angles := np.degrees(np.arcsin([0, null / 2, null])))
    row = forward.as_target(forward.LinearArray(5, bench.spacing, bench.half_length, 1.5e-4))
    ports = [forward.Port(element.name, drive="current") for element in row.elements]
    gain = forward.transmit(forward.Target(row.elements, ports), 1.4e9).gain_dbi(angles)
    assert median == pytest.approx([1, 10 ** ((gain[1] - gain[0]) / 10), 0], abs=2e-3)
    assert median[1] == pytest.approx(1 / (5 * np.sin(np.pi / 10)) ** 2, rel=0.01)
    assert low[1] < median[1] < high[1]


@pytest.mark.parametrize(
    "how",
    [
        {"phase": False},
        pytest.param({"snr_db": 6}, marks=pytest.mark.slow),
        pytest.param({"snr_db": 200}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_without_phase_in_noise_and_without_noise(bench, how):
    bench.assert_finds_the_five(quick(bench.sweep(**how)), resonance=how.get("snr_db") != 6)


@pytest.mark.slow
def test_sharply_tuned_load(bench):
    result = quick(bench.sweep("tuned"))
    assert result.count.value == 4
    assert result.load["series"] > 0.9
    bench.assert_holds(result.spacing_m, bench.spacing, within=0.01)
    bench.assert_holds(result.resonance_hz, bench.resonance, within=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1e-3, pytest.param(37.0, marks=pytest.mark.slow)])
def test_answer_scales_with_the_units(bench, clean, scale):
    sweep = bench.sweep()
    result = quick(replace(sweep, frequency_hz=sweep.frequency_hz * scale, values=sweep.values * scale**3))
    assert result.count.value == 5
    assert result.spacing_m.value * scale == pytest.approx(clean.spacing_m.value, rel=1e-4)
    assert result.resonance_hz.value / scale == pytest.approx(clean.resonance_hz.value, rel=2e-3)


@pytest.mark.slow
def test_shuffled_uneven_frequencies(bench):
    bench.assert_finds_the_five(quick(bench.sweep().select(np.random.default_rng(3).permutation(121)[:90])))


@pytest.mark.slow
def test_one_wire(bench):
    result = quick(bench.sweep("single"))
    assert (result.verdict, result.count.value, result.spacing_m.value) == ("single", 1, None)
    bench.assert_holds(result.resonance_hz, bench.resonance, within=0.1)


@pytest.mark.parametrize("phase", [True, False])
@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_noise_alone(bench, phase, seed):
    result = quick(bench.sweep(snr_db=-200, phase=phase, seed=seed))
    assert (result.verdict, result.count.value) == ("none", 0)
    assert all(estimate.value is None and estimate.reason for estimate in result.estimates.values())


def test_unknown_angle_gives_the_projected_spacing_only(bench):
    result = quick(bench.record("minus_40"))
    assert result.count.value == 5
    assert result.spacing_m.value is None
    assert "--incidence" in result.spacing_m.reason
    bench.assert_holds(result.projected_spacing_m, bench.spacing * np.sin(np.radians(40)), within=0.01)


def test_broadside_says_where_to_measure(bench):
    result = quick(bench.record("broadside", incidence_deg=0))
    assert (result.verdict, result.count.value) == ("unexplained", None)
    assert "30° to 60°" in result.count.reason


def test_narrow_band_says_what_to_sweep(bench):
    frequency = np.linspace(1.5e9, 1.52e9, 41)
    echo = np.interp(frequency, bench.frequency, bench.echoes["minus_40"])
    result = quick(bench.sweep(echo, frequency_hz=frequency))
    assert result.count.value is None
    assert "sweep an octave" in result.count.reason


@pytest.mark.slow
def test_smooth_antenna_response_keeps_count_and_spacing(bench, clean):
    position = np.linspace(-1, 1, len(bench.frequency))
    result = quick(bench.sweep(gain=np.exp(0.7 * position - 0.6 * position**2 + 1.5j * position**2)))
    bench.assert_finds_the_five(result, resonance=False)
    if (resonance := result.resonance_hz).value is not None:
        bench.assert_holds(resonance, bench.resonance, within=0.5)
        assert resonance.high - resonance.low > clean.resonance_hz.high - clean.resonance_hz.low


@pytest.mark.slow
def test_other_time_convention_is_pointed_out(bench):
    sweep = bench.sweep()
    result = quick(replace(sweep, values=sweep.values.conj()), count=(3, 7), parts=bench.no_costly_parts)
    assert any("--conjugate" in text for text in result.warnings)


@pytest.mark.slow
def test_calibration_is_used_when_right_and_set_aside_when_wrong(bench):
    right, wrong = (quick(bench.sweep(gain=gain, calibrated=True)) for gain in (1, 3))
    bench.assert_finds_the_five(right)
    bench.assert_finds_the_five(wrong)
    assert right.warnings == ()
    assert any("disagrees with the calibration" in text for text in wrong.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(("level", "is_blind"), [(0.05, False), (0.12, True)])
def test_stray_echo_in_clean_data_is_reported_but_keeps_the_row(bench, only, level, is_blind):
    echo = bench.echoes["minus_40"]
    stray = level * np.sqrt(np.mean(np.abs(echo) ** 2)) * np.exp(-2j * np.pi * bench.frequency * 4.5e-9)
    result = quick(bench.sweep(echo + stray, snr_db=45), parts={} if is_blind else only("strays"))
    assert result.count.value == 5
    bench.assert_holds(result.spacing_m, bench.spacing, within=0.03)
    assert result.scene["strays"].probability > 0.9
    bench.assert_holds(result.scene["strays"].estimates["stray_1_m"], 4.5e-9 * 299792458 / 2, within=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("tuned_hz", [0.9e9, 2.2e9])
def test_one_sharply_tuned_wire_is_not_taken_for_a_pair(bench, tuned_hz):
    omega = 2 * np.pi * tuned_hz
    wire = forward.Wire(bench.half_length, 1.5e-4, forward.SeriesRLC(12, 600 / omega, 1 / (600 * omega)))
    sweep = bench.sweep(forward.backscatter(forward.WireArray([wire]), bench.frequency, -40))
    result = quick(sweep, parts=bench.no_costly_parts)
    assert (result.verdict, result.count.value) == ("single", 1)
