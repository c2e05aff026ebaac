"""Rows of equal dipoles in free space, measured in every way that invscat takes; and noise alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cases import nec
from cases.case import (
    Case,
    Random,
    Truth,
    count_between,
    hertz,
    log_uniform,
    off_axis,
    pick,
    recorded,
    rms,
    white_noise,
)
from forward import LinearArray, SeriesRLC, WireArray
from forward.constants import SPEED_OF_LIGHT, RealArray
from forward.loads import Load
from invscat import Measurement

SEGMENTS = 15
_SNR_DB, _LOW_SNR_DB = (12, 40), (-1, 8)


def random_row(
    rng: Random, load: Load | None = None, counts: tuple[int, int] = (2, 14), spacings: Sequence[float] = (1.2, 3.8)
) -> LinearArray:
    """For 70 MHz to 18 GHz. `spacings` are in half-lengths. By default the load is a short, a resistor or an RLC."""
    h = log_uniform(rng, 0.004, 1.0)
    if load is None:
        omega, reactance = 2 * np.pi * float(hertz(log_uniform(rng, 0.9, 2.5), h)), log_uniform(rng, 80, 700)
        tuned = SeriesRLC(log_uniform(rng, 10, 150), reactance / omega, 1 / (reactance * omega))
        load = pick(rng, 0.0, 50.0, log_uniform(rng, 25, 900), tuned)
    return LinearArray(
        count_between(rng, *counts), h * rng.uniform(*spacings), h, h * log_uniform(rng, 5e-4, 0.01), load
    )


def truth_of(row: LinearArray, segments: int = SEGMENTS) -> Truth:
    """The resonance is nec2c's own, on the segments that the echo is computed with."""
    resonance = nec.resonance(row.half_length, row.radius, segments)
    return {"count": row.count, "spacing_m": row.spacing, "resonance_hz": resonance}


def wide_band(rng: Random, half_length: float) -> RealArray:
    """From about half the resonance to over twice it."""
    return hertz(np.linspace(*rng.uniform([0.5, 2.8], [0.9, 3.8]), 161), half_length)


def oblique(rng: Random, most_deg: float = 65) -> float:
    """An incidence far enough from broadside to separate the elements' echoes."""
    return pick(rng, -1, 1) * round(rng.uniform(25, most_deg), 1)


def _sweep(
    rng: Random,
    target: nec.AnyTarget,
    frequency: RealArray,
    truth: Truth,
    snr_db: tuple[float, float] = _SNR_DB,
    has_phase: bool = True,
    segments: int = SEGMENTS,
) -> Case:
    angle = oblique(rng)
    echo = nec.echo(target, frequency, angle, segments=segments)
    return Case(
        recorded(rng, echo, rng.uniform(*snr_db), has_phase, frequency_hz=frequency, incidence_deg=angle), truth
    )


def sweep(rng: Random, snr_db: tuple[float, float] = _SNR_DB, has_phase: bool = True) -> Case:
    """One wide sweep at a known angle."""
    row = random_row(rng)
    return _sweep(rng, row, wide_band(rng, row.half_length), truth_of(row), snr_db, has_phase)


def magnitude(rng: Random) -> Case:
    """The same without phase."""
    return sweep(rng, has_phase=False)


def noisy(rng: Random) -> Case:
    """The same with phase, near the noise."""
    return sweep(rng, _LOW_SNR_DB)


def noisy_magnitude(rng: Random) -> Case:
    """Near the noise, and without phase."""
    return sweep(rng, _LOW_SNR_DB, has_phase=False)


def narrow(rng: Random) -> Case:
    """A band of ±23 % about the resonance."""
    row = random_row(rng)
    return _sweep(rng, row, hertz(np.linspace(1.15, 1.85, 161), row.half_length), truth_of(row))


def gap(rng: Random) -> Case:
    """An inner element is missing."""
    row = random_row(rng, counts=(4, 14))
    wires = list(row.wires)
    del wires[rng.integers(1, row.count - 1)]
    return _sweep(rng, WireArray(wires), wide_band(rng, row.half_length), truth_of(row) | {"count": len(wires)})


def single(rng: Random) -> Case:
    """One element."""
    row = random_row(rng, counts=(1, 1))
    return _sweep(rng, row, wide_band(rng, row.half_length), truth_of(row) | {"spacing_m": None})


def long_row(rng: Random) -> Case:
    """16 to 28 elements, on fewer segments to spare nec2c."""
    row = random_row(rng, counts=(16, 28), spacings=(1.3, 2.6))
    return _sweep(rng, row, wide_band(rng, row.half_length), truth_of(row, 11), segments=11)


def two_views(rng: Random) -> Case:
    """Two sweeps without phase, on a turntable whose zero is unknown."""
    row, angles = random_row(rng), rng.uniform(-65, -25) + np.array([[0], [pick(rng, 75, 90, 105)]])
    frequency, azimuth = wide_band(rng, row.half_length), angles + rng.uniform(70, 250)
    echo = nec.echo(row, frequency, angles, segments=SEGMENTS)
    data = recorded(rng, echo, rng.uniform(*_SNR_DB), False, frequency_hz=frequency, azimuth_deg=azimuth)
    return Case(data, truth_of(row))


def rotated(rng: Random) -> Case:
    """Six co-polar sweeps, with the wires at an unknown angle about the line of sight."""
    row, angle, turn = random_row(rng), oblique(rng), rng.uniform(0, 180)
    frequency, rotation = wide_band(rng, row.half_length), np.arange(0.0, 180, 30)[:, None]
    # Parallel wires answer only to the field along them, on the way in and on the way out.
    echo = nec.echo(row, frequency, angle, segments=SEGMENTS) * np.cos(np.radians(rotation - turn)) ** 2
    axes = {"frequency_hz": frequency, "incidence_deg": angle, "polarization_deg": rotation}
    return Case(recorded(rng, echo, rng.uniform(*_SNR_DB), **axes), truth_of(row) | {"polarization_deg": turn})


def pattern(rng: Random) -> Case:
    """Magnitude against angle at one frequency, which does not show the resonance."""
    row, angles = random_row(rng), np.linspace(-80, 80, 321)
    frequency = hertz(rng.uniform(1.2, 3.2), row.half_length)
    echo = nec.echo(row, frequency, angles, segments=SEGMENTS)
    data = recorded(rng, echo, rng.uniform(*_SNR_DB), False, frequency_hz=frequency, incidence_deg=angles)
    return Case(data, {"count": row.count, "spacing_m": row.spacing})


def half_turn(rng: Random) -> Case:
    """Complex patterns at five frequencies, with the row off the axis and its orientation unknown."""
    row, azimuth = random_row(rng), np.arange(0.0, 180, 1.5)
    frequency = hertz(np.linspace(1.1, 2.7, 5)[:, None], row.half_length)
    echo = nec.echo(row, frequency, azimuth - rng.uniform(0, 180), segments=SEGMENTS)
    echo *= off_axis(rng, 4 * row.half_length, frequency, azimuth)
    return Case(recorded(rng, echo, rng.uniform(*_SNR_DB), frequency_hz=frequency, azimuth_deg=azimuth), truth_of(row))


def transient(rng: Random) -> Case:
    """The response to a step with a Gaussian edge, on a DC offset."""
    row, angle, edge = random_row(rng, counts=(2, 10)), oblique(rng), rng.uniform(0.45, 0.9)
    # Times are in half-lengths of travel until the end.
    train = (row.count - 1) * row.spacing / row.half_length * abs(np.sin(np.radians(angle)))
    time = np.linspace(-train - rng.uniform(5, 20), train + rng.uniform(18, 50), 1000)
    step = 2 * np.pi / (np.ptp(time) + 160)
    kh = np.arange(step, 4.2 / edge, step)
    echo = nec.echo(row, hertz(kh, row.half_length), angle, segments=SEGMENTS)
    signal = (
        pick(rng, -1, 1) * (np.exp(1j * np.outer(time, kh)) @ (echo * np.exp(-((kh * edge) ** 2) / 2) / (1j * kh))).real
    )
    noise = 10 ** (-rng.uniform(*_SNR_DB) / 20) * rng.normal(size=len(time)) + rng.normal(0, 0.3)
    time_s = (time + rng.uniform(0, 300)) * row.half_length / SPEED_OF_LIGHT
    return Case(Measurement(signal / rms(signal) + noise, time_s=time_s, incidence_deg=angle), truth_of(row))


def noise(rng: Random) -> Case:
    """A sweep with no echo in it."""
    top, points = log_uniform(rng, 2e8, 2e10), pick(rng, 121, 201, 301, 401)
    frequency = np.linspace(rng.uniform(0.1, 0.3) * top, top, points)
    values = log_uniform(rng, 1e-4, 1) * white_noise(rng, (points,))
    return Case(Measurement(values, frequency_hz=frequency, incidence_deg=oblique(rng)), {"count": 0})


def noise_magnitude(rng: Random) -> Case:
    """The same without phase."""
    case = noise(rng)
    return replace(case, data=replace(case.data, values=np.abs(case.data.values)))
