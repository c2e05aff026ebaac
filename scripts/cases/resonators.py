"""Resonators, and echoes that do not resonate, for `invscat resonances`.

None is made from the sum of poles that is fitted. Surfaces and filters are transmission-line circuits, whose poles are
found as roots. Tags are solved by nec2c, and their poles are those of a rational fit without noise. A pole is written
as the complex frequency f + jf/2Q.
"""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
from scipy import interpolate, optimize

from cases import nec
from cases.case import Case, Random, log_uniform, pick, recorded, rms, white_noise
from forward import Wire, WireArray
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray


def _band(rng: Random, centre: float, least: float, most: float) -> RealArray:
    """A sweep whose width is between those shares of `centre`, which lies in its middle half."""
    width = centre * log_uniform(rng, least, max(most, least))
    low = max(centre - width * rng.uniform(0.25, 0.75), 0.15 * centre)
    return np.linspace(low, low + width, pick(rng, 101, 201, 401))


def _pole_near(response: Callable[[complex], complex], start: complex) -> complex:
    scale = abs(start)
    return scale * optimize.newton(
        lambda z: 1 / response(z * scale), start / scale, x1=start / scale + 1e-5, maxiter=200
    )


def _on_a_bench(rng: Random, echo: ComplexArray) -> ComplexArray:
    """With multipath and stray echoes of 1 to 5 % in all, and a drifting gain."""
    x = np.linspace(-1, 1, len(echo))

    def ripple() -> ComplexArray:
        delays = rng.uniform(0, len(echo) / 5, rng.integers(1, 12))
        sizes = white_noise(rng, delays.shape) * log_uniform(rng, 0.007, 0.035) / np.sqrt(len(delays))
        return np.exp(-1j * np.pi * np.outer(x, delays)) @ sizes

    drift = np.exp(np.polynomial.legendre.legval(x, 0.05 * white_noise(rng, (5,)) / np.arange(1, 6)))
    return (echo * (1 + ripple()) + rms(echo) * ripple()) * drift


def _swept(rng: Random, frequency: RealArray, echo: ComplexArray, poles: Sequence[complex] = ()) -> Case:
    """At 20 to 45 dB. Half have no phase, and half are from a bench."""
    echo = _on_a_bench(rng, echo) if pick(rng, True, False) else echo
    data = recorded(rng, echo, rng.uniform(20, 45), pick(rng, True, False), frequency_hz=frequency)
    truth = {"poles": [{"frequency_hz": pole.real, "q": pole.real / (2 * pole.imag)} for pole in poles]}
    return Case(data, truth, command="resonances")


def _sheet_over_ground(rng: Random, coupling: float) -> Case:
    """Patches, as a series RLC sheet, on a grounded slab. `coupling` is about the radiated power over the lost."""
    centre, index, length = log_uniform(rng, 1e9, 4e10), np.sqrt(rng.uniform(1.1, 4.4)), log_uniform(rng, 0.03, 0.5)
    slab = np.tan(length) / index
    inductance, resistance = slab * rng.uniform(0, 1), slab**2 / coupling

    def reflection(frequency: ComplexArray) -> ComplexArray:
        f = frequency / centre
        sheet = resistance + 1j * (inductance * f - (inductance + slab) / f)
        admittance = 1 / sheet - 1j * index / np.tan(length * f)
        return (1 - admittance) / (1 + admittance)

    pole = _pole_near(reflection, centre * (1 + 0.5j * (resistance + slab**2) / (inductance + slab)))
    frequency = _band(rng, pole.real, min(6 * pole.imag / pole.real, 1.2), min(60 * pole.imag / pole.real, 1.5))
    return _swept(rng, frequency, reflection(frequency), [pole])


def absorber(rng: Random) -> Case:
    """A thin absorber, with a dip of 7 dB or more."""
    return _sheet_over_ground(rng, log_uniform(rng, 0.4, 2.5))


def surface(rng: Random) -> Case:
    """A tuned surface whose phase turns once, with a dip of 2 to 6 dB."""
    return _sheet_over_ground(rng, log_uniform(rng, 3, 9))


def notches(rng: Random) -> Case:
    """A chipless tag: 2 to 12 series resonators across a line, a short way apart."""
    count, centre = rng.integers(2, 13), log_uniform(rng, 2e9, 1e10)
    tuned = centre * (1 + 0.6 * (np.arange(count) + rng.uniform(0.3, 0.7, count)) / count)
    q, resistance = count * log_uniform(rng, 6, 15), rng.uniform(0.1, 0.8, count)

    def transmission(frequency: ComplexArray) -> ComplexArray:
        voltage = current = np.ones_like(frequency)
        cos, sin = np.cos(0.3 * frequency / centre), np.sin(0.3 * frequency / centre)
        for own, ohms in zip(tuned, resistance, strict=True):
            current = current + voltage / ((ohms + 0.5) * 1j * q * (frequency / own - own / frequency) + ohms)
            voltage, current = voltage * cos + 1j * current * sin, current * cos + 1j * voltage * sin
        return 2 / (voltage + current)

    frequency = np.linspace(0.9 * centre, 1.7 * centre, pick(rng, 401, 601))
    poles = [_pole_near(transmission, own * (1 + 0.5j / q)) for own in tuned]
    return _swept(rng, frequency, transmission(frequency), poles)


def wire_tag(rng: Random) -> Case:
    """One to five shorted wires of different lengths, side by side and face on."""
    count, longest = rng.integers(1, 6), log_uniform(rng, 0.01, 0.1)
    halves = longest / np.cumprod([1, *rng.uniform(1.12, 1.25, count - 1)])
    pitch, radius = longest * rng.uniform(0.2, 0.5), longest * log_uniform(rng, 1e-3, 1e-2)
    tag = WireArray([Wire(half, radius, y=pitch * n) for n, half in enumerate(halves)])
    frequency = np.linspace(0.7 / halves[0], 1.25 / halves[-1], 151) * 0.235 * SPEED_OF_LIGHT
    echo = nec.echo(tag, frequency, 0, segments=11)
    with warnings.catch_warnings(action="ignore"):
        fit = interpolate.AAA(frequency / frequency[-1], echo / np.abs(echo).max(), rtol=3e-4, max_terms=40)
    poles = fit.poles() * frequency[-1]
    # Keep those in the band that have a Q over 1, a peak over 0.1 % of the echo, and a width of some samples.
    is_seen = (np.abs(fit.residues()) > 1e-3 * np.abs(fit.poles().imag)) & (poles.imag > frequency[1] - frequency[0])
    is_inside = (poles.real > np.maximum(frequency[0], 2 * poles.imag)) & (poles.real < frequency[-1])
    return _swept(rng, frequency, echo, poles[is_seen & is_inside])


def no_resonance(rng: Random) -> Case:
    """A broad hump such as a horn's gain, a few point echoes, or the beat of a plate's two edges."""
    frequency = _band(rng, 5e9, 0.2, 1.5)
    x, count = np.linspace(-1, 1, len(frequency)), rng.integers(2, 6)
    hump = np.exp(-(((x - rng.uniform(-0.4, 0.4)) / rng.uniform(0.4, 1.2)) ** 2))
    delays = rng.uniform(0, log_uniform(rng, 1, 30), count) / np.ptp(frequency)
    points = np.exp(-2j * np.pi * np.outer(frequency, delays)) @ rng.uniform(0.3, 1, count)
    plate = frequency * np.sinc(frequency * log_uniform(rng, 0.7, 15) / np.ptp(frequency))
    return _swept(rng, frequency, pick(rng, hump, points, plate) + 0j)
