import numpy as np
import pytest

from invscat.errors import InputError
from invscat.measurement import Measurement
from invscat.prepare.reduction import reduce


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


def neighbour_correlation(error):
    return abs(np.vdot(error[1:], error[:-1]) / np.vdot(error, error))


def is_even(axis):
    return np.ptp(np.diff(axis)) < 1e-6 * np.diff(axis).mean()


def pulse(time, start=3e-9, decay=2e-9):
    age = time - start
    return np.sin(2 * np.pi * 2e9 * age) * np.exp(-np.abs(age) / decay) * (1 + np.tanh(age / 1e-10)) / 2


def test_small_records_pass_untouched(noise):
    frequency, angle = np.meshgrid(np.linspace(1e9, 6e9, 401), np.arange(6.0))
    for small in (
        Measurement(noise(601, 1), np.linspace(1e9, 6e9, 601)),
        Measurement(noise(2406, 1), frequency.ravel(), polarization_deg=angle.ravel()),
        Measurement(noise(1500, 1).real, time_s=np.arange(1500) * 1e-11),
    ):
        assert reduce(small) is small


def test_zero_frequency_is_dropped():
    assert reduce(Measurement(np.ones(3), [0, 1e9, 2e9])).frequency_hz.tolist() == [1e9, 2e9]
    with pytest.raises(InputError, match="0 Hz"):
        reduce(Measurement(np.ones(3), 0))


@pytest.mark.parametrize(("points", "delay"), [(100_001, 20e-9), (20_001, 3e-6), (4001, -2e-9), (1601, 20e-9)])
def test_complex_sweep_keeps_its_level_to_the_edges(echo, points, delay):
    frequency = np.linspace(1e9, 6e9, points)
    short = reduce(Measurement(echo(frequency, delay=delay), frequency))
    assert len(short) <= 801
    assert is_even(short.axis)
    assert np.abs(short.values - echo(short.axis, delay=delay)).max() < 1e-3


def test_complex_sweep_keeps_its_signal_to_noise_ratio_and_white_noise(echo, noise):
    frequency = np.linspace(1e9, 6e9, 50_001)
    short = reduce(Measurement(echo(frequency, quality=40) + noise(50_001, 0.3), frequency))
    error = short.values - echo(short.axis, quality=40)
    assert len(short) < 2000
    assert rms(error) == pytest.approx(0.3 * np.sqrt(len(short) / 50_001), rel=0.08)
    assert neighbour_correlation(error) < 0.1
    assert "gave up" not in " ".join(short.notes)


def test_long_array_stays_well_sampled(echo, noise):
    frequency = np.linspace(1e9, 6e9, 1601)
    short = reduce(Measurement(echo(frequency, count=64, step=0.8e-9) + noise(1601, 0.01), frequency))
    assert np.diff(short.axis).max() < 1 / (4 * 64 * 0.8e-9)
    assert rms(short.values - echo(short.axis, count=64, step=0.8e-9)) < 0.011


@pytest.mark.parametrize("grid", ["logarithmic", "random", "segments", "missing rows"])
def test_uneven_sweep(echo, noise, grid):
    generator = np.random.default_rng(1)
    frequency = {
        "logarithmic": np.geomspace(1e9, 6e9, 20_000),
        "random": np.sort(generator.uniform(1e9, 6e9, 20_000)),
        "segments": np.r_[np.arange(1e9, 2e9, 1e6), np.arange(2e9, 3e9, 1e5), np.arange(3e9, 6e9, 5e5)],
        "missing rows": np.linspace(1e9, 6e9, 20_000)[generator.random(20_000) > 0.01],
    }[grid]
    short = reduce(Measurement(echo(frequency) + noise(len(frequency), 0.05), frequency))
    assert len(short) < 1000
    assert rms((short.values - echo(short.axis)) / short.relative_noise) == pytest.approx(0.05, rel=0.1)


def test_repeated_sweeps_are_averaged(echo, noise):
    frequency = np.tile(np.linspace(1e9, 6e9, 401), 25)
    short = reduce(Measurement(echo(frequency) + noise(len(frequency), 0.1), frequency))
    assert len(short) == 401
    assert rms(short.values - echo(short.axis)) == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize("level", [0.03, 0.5])
def test_amplitude_sweep_stays_rician(echo, noise, level):
    frequency = np.linspace(1e9, 6e9, 50_001)
    short = reduce(Measurement(np.abs(echo(frequency) + noise(50_001, level)), frequency))
    assert len(short) < 1000
    power, floor = np.abs(echo(short.axis)) ** 2, (level * short.relative_noise) ** 2
    score = (short.values**2 - power - floor) / np.sqrt(2 * power * floor + floor**2)
    assert abs(score.mean()) < 0.2
    assert score.std() == pytest.approx(1, abs=0.15)
    averaged = 50_001 // len(short)
    assert short.relative_noise.min() == pytest.approx(averaged**-0.5, rel=0.1)
    assert short.relative_noise.max() < 1.1 * averaged**-0.25
    assert "gave up" not in " ".join(short.notes)


@pytest.mark.parametrize("take", [np.asarray, np.abs])
def test_dense_grid_keeps_every_angle(echo, noise, take):
    frequency, angle = (each.ravel() for each in np.meshgrid(np.linspace(1e9, 6e9, 401), np.arange(720) / 2))
    values = echo(frequency, step=0.5e-9 * np.sin(np.radians(angle))) + noise(len(angle), 0.05)
    short = reduce(Measurement(take(values), frequency, azimuth_deg=angle))
    assert len(short) < 9000
    assert len(set(short.azimuth_deg)) == 720
    assert is_even(np.unique(short.axis))
    assert rms(short.values - take(echo(short.axis, step=0.5e-9 * np.sin(np.radians(short.azimuth_deg))))) < 0.04
    assert "gave up" in short.notes[-1]


def test_long_pattern_is_thinned():
    angle = np.linspace(-90, 90, 36_001)
    short = reduce(Measurement(np.cos(np.radians(angle)) ** 2, 1e9, incidence_deg=angle))
    assert 4000 < len(short) < 9000
    assert short.values == pytest.approx(np.cos(np.radians(short.incidence_deg)) ** 2)


@pytest.mark.parametrize(("step", "level"), [(2e-11, 0.01), (1e-13, 0.5), (2e-14, 0.01), (1e-12, 0)])
def test_transient_keeps_lead_in_tail_and_white_noise(noise, step, level):
    time = np.arange(1_000_000) * step
    start = 0.2 * time[-1]
    short = reduce(Measurement(pulse(time, start) + np.sqrt(2) * noise(len(time), level).real, time_s=time))
    error = short.values - pulse(short.axis, start)
    assert len(short) <= 3000
    assert is_even(short.axis)
    assert short.axis[0] < start - 1e-9
    assert short.axis[-1] > start + 11e-9
    assert rms(error) == pytest.approx(level * np.sqrt(step / np.diff(short.axis)[0]), rel=0.1, abs=1e-4)
    assert not level or neighbour_correlation(error) < 0.1


def test_uneven_transient_is_resampled():
    time = np.cumsum(np.random.default_rng(2).uniform(1e-12, 3e-12, 20_000))
    short = reduce(Measurement(pulse(time), time_s=time))
    assert is_even(short.axis)
    assert np.abs(short.values - pulse(short.axis)).max() < 1e-3


def test_noise_alone_reduces_to_noise(noise):
    values, axis = noise(100_001, 1), np.linspace(1e9, 6e9, 100_001)
    sweep, trace = reduce(Measurement(values, axis)), reduce(Measurement(values.real, time_s=axis * 1e-16))
    for short in (sweep, trace):
        assert len(short) <= 1500
        assert neighbour_correlation(short.values) < 0.12
    magnitudes = reduce(Measurement(np.abs(values), axis)).values
    assert len(magnitudes) <= 8000
    assert np.mean(magnitudes**4) / np.mean(magnitudes**2) ** 2 == pytest.approx(2, rel=0.1)


def test_silent_records_reduce():
    axis = np.linspace(1e9, 6e9, 5001)
    for values, field in ((0j * axis, "frequency_hz"), (0 * axis, "frequency_hz"), (0 * axis, "time_s")):
        assert not reduce(Measurement(values, **{field: axis})).values.any()
