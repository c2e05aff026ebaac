from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from forward import ModelRangeWarning, SeriesRLC, WireArray, sledge, transients
from forward.constants import SPEED_OF_LIGHT
from forward.scattering import backscatter
from forward.transients import GaussianPulse, SampledWaveform, Step, transient

ARRAY = sledge.model_array(240)
TRANSIT = ARRAY.half_length / SPEED_OF_LIGHT
PRINTED = np.loadtxt(
    Path(__file__).parents[2] / "datasets/reference/sledge-step-response.csv", delimiter=",", skiprows=1
)
TIME = np.linspace(-20, 60, 1601) * TRANSIT
SLOW = Step(2 * TRANSIT)


def as_in_the_report(array, alpha, incidence_deg, **options):
    """The report's field: normalised, and timed from the first element's echo."""
    time = (alpha + 14 * np.sin(np.radians(incidence_deg))) * TRANSIT
    echo = transient(array, time, incidence_deg, model="sledge", method="report", **options)
    return echo / (-2 * np.sqrt(4 * np.pi) * array.half_length)


def assert_close(echo, expected, share):
    assert np.abs(echo - expected).max() < share * np.abs(expected).max()


@pytest.mark.parametrize("incidence_deg", [-20, -40])
def test_the_printed_step_response(incidence_deg):
    _, alpha, printed = PRINTED[PRINTED[:, 0] == incidence_deg].T
    assert as_in_the_report(ARRAY, alpha, incidence_deg) == pytest.approx(printed, abs=0.002)


def test_the_printed_synthesis():
    peaks = as_in_the_report(ARRAY, np.array([0.2, 1.5, 2.9, 18.2, 19.6]), -40, synthesis=True)
    assert peaks == pytest.approx([0.037, -0.0406, 0.029, 0.0325, -0.0264], abs=0.002)
    # The report computed every 0.1 in α, which is all that its zeros can be trusted to.
    before, after = as_in_the_report(ARRAY, np.array([0.87, 2.2, 21.3]) + np.c_[[-0.1, 0.1]], -40, synthesis=True)
    assert (before * after < 0).all()


def test_the_synthesis_is_a_mean_of_delayed_reflections():
    delays = 2 * ARRAY.positions * np.sin(np.radians(40)) / SPEED_OF_LIGHT
    copies = transient(ARRAY, TIME[:, None] - delays, -40, observation_deg=40, waveform=SLOW)
    assert_close(transient(ARRAY, TIME, -40, waveform=SLOW, synthesis=True), copies.mean(axis=1), 1e-3)


def test_the_matched_load_scatters_most_energy_and_600_ohms_least():
    alpha = np.arange(-10, 80, 0.1)
    loads = ["matched", 72, 240, "reactive", 600]
    energy = {load: np.sum(as_in_the_report(sledge.model_array(load), alpha, 0) ** 2) for load in loads}
    assert max(energy, key=energy.get) == "matched"
    assert min(energy, key=energy.get) == 600
    assert energy[72] > energy[240]


@pytest.mark.parametrize("load", [0, 72, "reactive"])
def test_the_default_is_causal_and_the_reports_integral_is_not(load):
    array = sledge.model_array(load)
    early = (-14 * np.sin(np.radians(40)) - 1) * TRANSIT > TIME
    converged, cut = (np.abs(transient(array, TIME, -40, method=method)) for method in ("converged", "report"))
    assert converged[early].max() < 3e-4 * converged.max()
    assert cut[early].max() > 0.03 * cut.max()


def test_long_ringing_does_not_wrap_around():
    ringing = replace(ARRAY, count=1, load=SeriesRLC(0, 3000 * TRANSIT))
    time = np.array([-300, -30, 0.5, 3, 100.3, 400.7, 1500.1]) * TRANSIT
    frequency, step = np.linspace(1e-4, 6, 30_000, retstep=True)
    frequency, step = frequency / (2 * np.pi * TRANSIT), step / (2 * np.pi * TRANSIT)
    spectrum = backscatter(ringing, frequency) * SLOW.spectrum(frequency)
    direct = 2 * step * np.real(np.exp(2j * np.pi * np.outer(time, frequency)) @ spectrum)
    assert abs(direct[5]) > 0.01 * np.abs(direct).max()
    assert_close(transient(ringing, time, waveform=SLOW), direct, 1e-3)


def test_a_tighter_tolerance_changes_nothing(monkeypatch):
    array, waveform = sledge.model_array(0), Step(TRANSIT)
    echo = transient(array, TIME, 25, waveform=waveform)
    monkeypatch.setattr(transients, "TOLERANCE", 3e-6)
    assert_close(echo, transient(array, TIME, 25, waveform=waveform), 5e-4)


def test_the_answer_does_not_depend_on_which_times_are_asked_for():
    echo = transient(ARRAY, [TIME[500], -1.0, 1.0], -40, waveform=SLOW)
    assert echo == pytest.approx([transient(ARRAY, TIME, -40, waveform=SLOW)[500], 0, 0])


def test_a_pulse_echo_is_the_slope_of_a_step_echo():
    sigma = 0.7 * TRANSIT
    slope = np.gradient(transient(ARRAY, TIME, 30, waveform=Step(2.5631 * sigma)), TIME)
    pulse = transient(ARRAY, TIME, 30, waveform=GaussianPulse(2.3548 * sigma))
    assert_close(pulse, slope * sigma * np.sqrt(2 * np.pi), 5e-3)


def test_sampled_waveforms_give_the_echoes_of_their_formulas():
    from scipy.special import ndtr

    time = np.arange(-6, 12, 0.25) * TRANSIT
    late = time / TRANSIT - 3
    for field, formula in [(5 + ndtr(late * 2.5631 / 2), SLOW), (0.5 ** (late**2), GaussianPulse(2 * TRANSIT))]:
        echo = transient(ARRAY, TIME, 30, waveform=SampledWaveform(time, field))
        assert_close(echo, transient(ARRAY, TIME - 3 * TRANSIT, 30, waveform=formula), 1e-3)


def test_a_wire_nearer_the_source_echoes_earlier():
    wire, waveform = replace(ARRAY.wires[0], y=0.0), Step(4 * TRANSIT)
    moved = transient(WireArray([replace(wire, x=3 * ARRAY.half_length)]), TIME - 6 * TRANSIT, waveform=waveform)
    assert_close(moved, transient(replace(ARRAY, count=1), TIME, waveform=waveform), 5e-3)


def test_limits_warn(monkeypatch):
    monkeypatch.setattr(transients, "MAX_BETA_H", 5.0)
    with pytest.warns(ModelRangeWarning, match="smoothed"):
        transient(ARRAY, TIME, waveform=Step(0.01 * TRANSIT))
    monkeypatch.setattr(transients, "MAX_FREQUENCIES", 300)
    with pytest.warns(ModelRangeWarning, match="still rings"):
        transient(replace(ARRAY, load=SeriesRLC(0, 3000 * TRANSIT)), TIME, waveform=Step(4 * TRANSIT))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: transient(ARRAY, [np.nan]), "finite"),
        (lambda: transient(ARRAY, TIME, [0, 10]), "one angle"),
        (lambda: transient(ARRAY, TIME, method="fft"), "method"),
        (lambda: transient(ARRAY, TIME, waveform="step"), "waveform"),
        (lambda: transient(ARRAY.wires[0], TIME, synthesis=True), "LinearArray"),
        (lambda: Step(0), "above zero"),
        (lambda: SampledWaveform([0, 1, 3], [0, 1, 0]), "equal steps"),
        (lambda: SampledWaveform([0, 1], [0]), "one value"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
