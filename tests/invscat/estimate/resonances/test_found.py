import numpy as np
import pytest

import forward
import invscat
from invscat import Measurement


def by_frequency(found):
    return sorted(found.natural_frequencies, key=lambda pole: pole.frequency_hz.value)


@pytest.mark.parametrize("has_phase", [True, False])
@pytest.mark.parametrize("plate", [0, pytest.param(1, marks=pytest.mark.slow)], ids=["dip", "peak"])
def test_a_dip_or_a_peak_gives_its_pole(circuit, plate, has_phase):
    found = invscat.resonances(circuit.sweep(circuit.reflection(circuit.frequency) - plate, has_phase=has_phase))
    (pole,) = found.natural_frequencies
    circuit.assert_pole(pole)
    assert not found.warnings


@pytest.mark.slow
def test_a_lossless_surface_shows_in_its_phase_alone(circuit):
    echo = circuit.reflection(circuit.frequency, resistance=0)
    circuit.assert_pole(*invscat.resonances(circuit.sweep(echo)).natural_frequencies)
    assert not invscat.resonances(circuit.sweep(echo, has_phase=False)).natural_frequencies


@pytest.mark.parametrize(
    ("half_band", "points", "q"),
    [
        pytest.param(0.15e9, 101, 20, marks=pytest.mark.slow),
        pytest.param(1e6, 101, 2e4, marks=pytest.mark.slow),
        (0.5e9, 16, 20),
    ],
)
def test_narrow_bands_and_few_samples(circuit, half_band, points, q):
    frequency = 5e9 + np.linspace(-half_band, half_band, points)
    found = invscat.resonances(circuit.sweep(circuit.reflection(frequency, q=q), frequency=frequency))
    circuit.assert_pole(*found.natural_frequencies, q=q)


@pytest.mark.slow
def test_a_dozen_notches_are_counted(circuit):
    frequency, tuned = np.linspace(4e9, 6e9, 251), np.linspace(4.15e9, 5.85e9, 12) + 2e7 * np.sin(np.arange(12) ** 2)
    echo = np.prod([circuit.reflection(frequency, one, 100, 0.4) for one in tuned], axis=0)
    for pole, one in zip(
        by_frequency(invscat.resonances(circuit.sweep(echo, frequency=frequency))), tuned, strict=True
    ):
        circuit.assert_pole(pole, one, 100)


@pytest.mark.slow
def test_the_strongest_comes_first(circuit):
    echo = circuit.reflection(circuit.frequency, 4.5e9, resistance=0.1) * circuit.reflection(circuit.frequency, 5.5e9)
    weak, strong = by_frequency(found := invscat.resonances(circuit.sweep(echo, has_phase=False)))
    assert found.natural_frequencies == (strong, weak)


@pytest.mark.slow
def test_intervals_hold_and_are_no_wider_than_they_need_be(circuit):
    echo, true = circuit.reflection(circuit.frequency[::2]), 5e9 * np.sqrt(1 - 1 / 1600)
    sweeps = [circuit.sweep(echo, 0.03, seed, circuit.frequency[::2], has_phase=False) for seed in range(25)]
    estimates = [invscat.resonances(one).natural_frequencies[0].frequency_hz for one in sweeps]
    errors = np.array([1.96 * (one.value - true) / (one.high - one.value) for one in estimates])
    assert np.sum(np.abs(errors) < 1.96) >= 22
    assert 0.5 < errors.std() < 1.4


@pytest.mark.slow
@pytest.mark.parametrize("has_phase", [True, False])
def test_ripple_adds_no_pole_and_widens_the_interval(circuit, has_phase):
    echo = circuit.reflection(circuit.frequency)
    ripple = 0.03 * np.exp(-2j * np.pi * np.outer(circuit.frequency, [4e-9, 11e-9])).sum(axis=1)
    (clean,), (rippled,) = (
        invscat.resonances(circuit.sweep(one, has_phase=has_phase)).natural_frequencies
        for one in (echo, echo * (1 + ripple))
    )
    circuit.assert_pole(rippled)
    assert rippled.q.high - rippled.q.low > 1.5 * (clean.q.high - clean.q.low)


@pytest.mark.slow
def test_an_analysers_smoothing_does_not_split_the_pole(circuit):
    measured = circuit.reflection(circuit.frequency) + circuit.noise(0.03, 151)
    window = np.hanning(9)
    smoothed = np.convolve(measured, window, "same") / np.convolve(np.ones(151), window, "same")
    (pole,) = invscat.resonances(Measurement(smoothed, frequency_hz=circuit.frequency)).natural_frequencies
    assert pole.frequency_hz.value == pytest.approx(5e9, rel=0.003)


@pytest.mark.slow
def test_a_resonator_behind_a_stronger_echo(circuit):
    antenna = 5 * (circuit.frequency / 5e9) ** 2 * np.exp(2j * np.pi * circuit.frequency * 9e-9)
    found = invscat.resonances(circuit.sweep(circuit.reflection(circuit.frequency) + antenna))
    circuit.assert_pole(*found.natural_frequencies)


@pytest.mark.slow
def test_the_other_sign_of_phase_is_noticed(circuit):
    measured = circuit.sweep(circuit.reflection(circuit.frequency))
    found = invscat.resonances(Measurement(measured.values.conj(), frequency_hz=circuit.frequency))
    circuit.assert_pole(*found.natural_frequencies)
    assert "--conjugate" in found.warnings[0]
    assert found.sweeps[0].best == pytest.approx(measured.values.conj(), abs=1e-4)


@pytest.mark.parametrize("has_phase", [True, False])
def test_wild_samples_and_zeros_are_discounted_and_named(circuit, has_phase):
    values = circuit.sweep(circuit.reflection(circuit.frequency), has_phase=has_phase).values.copy()
    values[[15, 78]] *= 30
    values[105:121] = 0
    found = invscat.resonances(Measurement(values, frequency_hz=circuit.frequency))
    circuit.assert_pole(*found.natural_frequencies)
    assert found.warnings == ("18 wild samples were discounted, at 4.2 GHz, 5.04 GHz and 5.4 GHz to 5.6 GHz",)
    assert found.to_dict()["sweeps"][0]["discounted_hz"] == circuit.frequency[[15, 78, *range(105, 121)]].tolist()


@pytest.mark.slow
def test_a_sharp_dip_is_not_taken_for_wild_samples(circuit):
    found = invscat.resonances(circuit.sweep(circuit.reflection(circuit.frequency, 5.003e9, 150), has_phase=False))
    circuit.assert_pole(*found.natural_frequencies, 5.003e9, 150)
    assert not found.warnings


@pytest.mark.slow
def test_a_long_sweep_is_averaged(circuit):
    frequency = np.linspace(4e9, 6e9, 20001)
    found = invscat.resonances(circuit.sweep(circuit.reflection(frequency), 0.1, frequency=frequency))
    circuit.assert_pole(*found.natural_frequencies)
    assert "34 neighbouring frequencies were averaged" in found.notes[0]


def test_views_share_their_poles_and_each_may_lack_one(circuit):
    frequency = circuit.frequency[::2]
    views = [
        circuit.sweep(circuit.reflection(frequency, tuned), 0.02, angle, frequency, polarization_deg=angle)
        for angle, tuned in ((0, 4.6e9), (90, 5.3e9))
    ]
    lower, upper = by_frequency(invscat.resonances(views))
    circuit.assert_pole(lower, 4.6e9)
    circuit.assert_pole(upper, 5.3e9)


@pytest.mark.slow
def test_a_turntable_run_is_fitted_at_a_few_views():
    wire, frequency = forward.Wire(0.015, 1e-4, y=0.05), np.linspace(3e9, 6.5e9, 41)
    angle = np.arange(0.0, 360, 3)
    found = invscat.resonances(invscat.simulate(forward.WireArray([wire]), frequency, angle, snr_db=30))
    (pole,) = found.natural_frequencies
    assert pole.frequency_hz.value == pytest.approx(forward.natural_frequencies(wire)[0].imag / (2 * np.pi), rel=0.003)
    assert len(found.sweeps) == 6
    assert any("6 of the 120 views" in note for note in found.notes)


@pytest.mark.parametrize("record_s", [1.2e-9, 4e-9], ids=["cut short", "whole"])
def test_a_wires_step_response(record_s):
    wire, time = forward.Wire(0.015, 3e-5), np.linspace(-0.3e-9, record_s, 700)
    trace = forward.transient(forward.WireArray([wire]), time, 0.0, waveform=forward.Step(1e-10))
    trace = trace + 0.005 * np.abs(trace).max() * np.random.default_rng(0).standard_normal(700)
    trace[400] = 30 * np.abs(trace).max()
    found = invscat.resonances(Measurement(trace, time_s=time))
    true, pole = forward.natural_frequencies(wire)[0], found.natural_frequencies[0]
    assert pole.frequency_hz.value == pytest.approx(true.imag / (2 * np.pi), rel=0.003)
    assert pole.q.value == pytest.approx(-true.imag / (2 * true.real), rel=0.05)
    assert found.to_dict()["sweeps"][0]["discounted_s"] == [time[400]]
