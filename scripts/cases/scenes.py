"""Rows as they are built and measured: with surroundings, wiring, faults and other elements.

Each is one complex sweep at 10 to 35 dB, unless it says otherwise. Sizes are drawn in units of the half-length h.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import AAA

import forward
from cases import nec, shapes
from cases.case import Case, Random, Truth, hertz, log_uniform, off_axis, pick, recorded, rms, white_noise
from cases.rows import SEGMENTS, oblique, random_row, truth_of, wide_band
from forward import Element, LinearArray, Port, Scene, Target, TransmissionLine, Wire, WireArray
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.loads import Load

_SNR_DB = (10, 35)
Effect = Callable[[Random, ComplexArray, RealArray], ComplexArray]


def _row(rng: Random, load: Load | None = None, most: int = 12, spacings: Sequence[float] = (1.3, 3.4)) -> LinearArray:
    load = pick(rng, 0.0, 50.0, 73.0, log_uniform(rng, 25, 200)) if load is None else load
    return random_row(rng, load, (3, most), spacings)


def _sweep(
    rng: Random, target: nec.AnyTarget, h: float, truth: Truth, effects: Sequence[Effect] = (), **view: Any
) -> Case:
    frequency, angle = wide_band(rng, h), oblique(rng)
    echo = nec.echo(target, frequency, angle, segments=nec.segments_of(target, 2 * h / SEGMENTS), **view)
    for effect in effects:
        echo = effect(rng, echo, frequency)
    return Case(recorded(rng, echo, rng.uniform(*_SNR_DB), frequency_hz=frequency, incidence_deg=angle), truth)


def _row_sweep(
    rng: Random, row: LinearArray, target: nec.AnyTarget, effects: Sequence[Effect] = (), **view: Any
) -> Case:
    return _sweep(rng, target, row.half_length, truth_of(row), effects, **view)


def _stray_echoes(rng: Random, echo: ComplexArray, frequency: RealArray) -> ComplexArray:
    """Three to seven points before, within and behind the row, 10 to 20 dB down in all."""
    delays = rng.uniform(-25, 25, rng.integers(3, 8)) / np.ptp(frequency)
    strays = np.exp(-2j * np.pi * np.outer(frequency, delays)) @ white_noise(rng, delays.shape)
    return echo + strays * rms(echo) / rms(strays) * 10 ** (-rng.uniform(10, 20) / 20)


def _antenna_response(rng: Random, echo: ComplexArray, frequency: RealArray) -> ComplexArray:
    """Slow waves across the band, of 2 to 10 dB and 15° to 90°."""
    cycles, offsets = rng.uniform(0.2, 1.5, (2, 3, 1)), rng.random((2, 3, 1))
    waves = (np.cos(2 * np.pi * (cycles * np.linspace(0, 1, len(frequency)) + offsets)) / cycles).sum(axis=1)
    size, phase = waves / np.ptp(waves, axis=1, keepdims=True)
    return echo * 10 ** (rng.uniform(2, 10) * size / 20) * np.exp(1j * np.radians(rng.uniform(15, 90)) * phase)


def _scattered(rng: Random, row: LinearArray) -> WireArray:
    """Lengths and places off by 0.5 to 2 %. The mean length and the best-fitting spacing stay as they were."""
    lengths, shifts = log_uniform(rng, 0.005, 0.02) * rng.normal(size=(2, row.count)).clip(-2, 2)
    shifts -= np.polyval(np.polyfit(row.positions, shifts, 1), row.positions)
    errors = zip(row.wires, lengths - lengths.mean(), shifts, strict=True)
    return WireArray(
        [Wire(w.half_length * (1 + dh), w.radius, w.load, y=w.y + dy * row.spacing) for w, dh, dy in errors]
    )


def _mast(rng: Random, row: LinearArray) -> Wire:
    behind, half_length, radius, height = row.half_length * rng.uniform([1.6, 2.5, 0.015, -1], [4, 5, 0.035, 1])
    return Wire(half_length, radius, x=-behind, y=rng.uniform(-0.3, 0.3) * row.count * row.spacing, z=height)


def ground(rng: Random) -> Case:
    """An infinite plane about a quarter wave behind the row."""
    row = _row(rng)
    return _row_sweep(rng, row, Scene(row, row.half_length * rng.uniform(0.6, 1.5)))


def near(rng: Random) -> Case:
    """The antenna is one to four row lengths away."""
    row = _row(rng)
    distance = max(row.count * row.spacing * log_uniform(rng, 1, 4), 7 * row.half_length)
    return _row_sweep(rng, row, row, distance_m=distance)


def raised(rng: Random) -> Case:
    """The antenna is 4° to 22° above the row, which is stated."""
    row, elevation = _row(rng), round(rng.uniform(4, 22), 1)
    return replace(_row_sweep(rng, row, row, elevation_deg=elevation), args=["--elevation", str(elevation)])


def mast(rng: Random) -> Case:
    """A long, thick rod behind the row."""
    row = _row(rng, most=10)
    return _row_sweep(rng, row, WireArray([*row.wires, _mast(rng, row)]))


def screen(rng: Random) -> Case:
    """Up to 14 rods behind the row."""
    row = _row(rng, most=4, spacings=(1.4, 2.4))
    behind, half_length, overhang, pitch = row.half_length * rng.uniform([0.6, 1.2, 0.4, 0.4], [1.4, 1.4, 1.0, 0.7])
    edge, radius = row.positions[-1] + overhang, row.half_length * log_uniform(rng, 0.004, 0.02)
    places = np.linspace(-edge, edge, min(round(2 * edge / pitch) + 1, 14))
    return _row_sweep(rng, row, WireArray([*row.wires, *(Wire(half_length, radius, x=-behind, y=y) for y in places)]))


def clutter(rng: Random) -> Case:
    """Stray echoes."""
    row = _row(rng)
    return _row_sweep(rng, row, row, [_stray_echoes])


def uncalibrated(rng: Random) -> Case:
    """The measuring antenna's response is left in."""
    row = _row(rng)
    return _row_sweep(rng, row, row, [_antenna_response])


def combined(rng: Random) -> Case:
    """A ground plane, scatter, stray echoes and the antenna's response together."""
    row = _row(rng)
    scene = Scene(_scattered(rng, row), row.half_length * rng.uniform(0.6, 1.5))
    return _row_sweep(rng, row, scene, [_stray_echoes, _antenna_response])


def collinear(rng: Random) -> Case:
    """Dipoles end to end. A file's incidence leans along the row, which here is z."""
    row, angle = _row(rng, spacings=(2.35, 3.6)), oblique(rng, 55)
    wires, frequency = [replace(wire, y=0, z=wire.y) for wire in row.wires], wide_band(rng, row.half_length)
    echo = nec.echo(WireArray(wires), frequency, 0, angle, segments=SEGMENTS)
    return Case(recorded(rng, echo, rng.uniform(*_SNR_DB), frequency_hz=frequency, incidence_deg=angle), truth_of(row))


def cables(rng: Random) -> Case:
    """A mismatched cable on each element. NEC's lines have no loss, so it gets the load that the cable amounts to."""
    row, ohms = _row(rng), pick(rng, 50.0, 75.0)
    length, loss_db = row.half_length * log_uniform(rng, 1, 20), pick(rng, 0.0, log_uniform(rng, 0.1, 2))
    end = pick(rng, 0.0, 1e9, *(ohms * log_uniform(rng, 1.6, 12) ** sign for sign in (-1, 1)))

    def load(frequency_hz: RealArray) -> ComplexArray:
        nepers = loss_db / 8.686 * np.sqrt(frequency_hz / hertz(1.5, row.half_length))
        tanh = np.tanh(nepers + 2j * np.pi * frequency_hz * length / SPEED_OF_LIGHT)
        return ohms * (end + ohms * tanh) / (ohms + end * tanh)

    return _row_sweep(rng, row, replace(row, load=load))


def junction(rng: Random) -> Case:
    """Equal cables from all elements to one load."""
    row, ohms = _row(rng, 0.0), pick(rng, 50.0, 75.0)
    length, load = row.half_length * log_uniform(rng, 1, 20), pick(rng, ohms / row.count, log_uniform(rng, 2, 200))
    lines = [TransmissionLine((str(n + 1), "junction"), ohms, length) for n in range(row.count)]
    return _row_sweep(rng, row, Target(forward.as_target(row).elements, [Port("junction", termination=load)], lines))


def _unequal_row(rng: Random, target: Target) -> Case:
    places = np.array([element.centre[1] for element in target.elements])
    halves = [element.length / 2 for element in target.elements]
    truth = {"count": target.count, "positions_m": (places - places[0]).tolist(), "half_lengths_m": halves}
    return _sweep(rng, target, float(np.mean(halves)), truth)


def yagi_sweep(rng: Random) -> Case:
    """A Yagi."""
    return _unequal_row(rng, shapes.yagi(rng))


def log_periodic_sweep(rng: Random) -> Case:
    """A log-periodic."""
    return _unequal_row(rng, shapes.log_periodic(rng))


def _natural_frequency(element: Element, h: float) -> float:
    """The lowest of one element with 50 Ω, from a rational fit to its noise-free echo."""
    kh, target = np.linspace(0.3, 3.6, 100), shapes.fed([element])
    echo = nec.echo(target, hertz(kh, h), 0, segments=nec.segments_of(target, 2 * h / SEGMENTS))
    # nec2c prints five digits; a closer fit would add poles that follow the rounding.
    fit = AAA(kh, echo, rtol=2e-4)
    poles = fit.poles()
    # With exp(+jωt) a decaying pole lies above the real axis.
    rings = (poles.imag > 0) & (poles.real > poles.imag) & (poles.real > 0.5)
    is_strong = np.abs(fit.residues()) > 0.2 * np.abs(poles.imag) * np.abs(echo).max()
    return float(hertz(poles.real[rings & is_strong].min(), h))


def _shaped_row(rng: Random, *paths: Sequence[shapes.Point]) -> Case:
    """The element's `paths` are in units of h."""
    row = _row(rng, most=6, spacings=(2.0, 3.4))
    h, radius = row.half_length, row.half_length * log_uniform(rng, 0.002, 0.006)
    scaled = [h * np.array(path) for path in paths]
    elements = [shapes.bent(n, radius, *scaled).moved((0, y, 0)) for n, y in enumerate(row.positions, 1)]
    truth = {"count": row.count, "spacing_m": row.spacing, "ringing_hz": _natural_frequency(elements[0], h)}
    return _sweep(rng, shapes.fed(elements), h, truth)


def folded(rng: Random) -> Case:
    """Folded dipoles."""
    y = rng.uniform(0.025, 0.08)
    return _shaped_row(rng, [(0, -y, -1), (0, -y, 1), (0, y, 1), (0, y, -1), (0, -y, -1)])


def bow_tie(rng: Random) -> Case:
    """Bow-ties of wire."""
    y, feed = rng.uniform(0.15, 0.45), 1 / SEGMENTS
    triangles = [[(0, 0, z * feed), (0, -y, z * 0.8), (0, y, z * 0.8), (0, 0, z * feed)] for z in (-1, 1)]
    return _shaped_row(rng, [(0, 0, -feed), (0, 0, feed)], *triangles)


def scatter(rng: Random) -> Case:
    """A sound row whose lengths and places scatter."""
    row = _row(rng)
    return _row_sweep(rng, row, _scattered(rng, row))


def _with_fault(rng: Random, row: LinearArray, **change: Any) -> tuple[list[Wire], Truth]:
    wires, index = list(row.wires), int(rng.integers(row.count))
    wires[index] = replace(wires[index], **change)
    return wires, truth_of(row) | {"faulty": [index + 1]}


def failed(rng: Random) -> Case:
    """One element is open or shorted."""
    row = _row(rng, log_uniform(rng, 40, 200))
    wires, truth = _with_fault(rng, row, load=pick(rng, 0.0, forward.OPEN))
    return _sweep(rng, WireArray(wires), row.half_length, truth)


def detuned(rng: Random) -> Case:
    """One element is 4 to 12 % too long or too short."""
    row = _row(rng, log_uniform(rng, 40, 200))
    wires, truth = _with_fault(rng, row, half_length=row.half_length * (1 + pick(rng, -1, 1) * rng.uniform(0.04, 0.12)))
    return _sweep(rng, WireArray(wires), row.half_length, truth)


def failed_on_mast(rng: Random) -> Case:
    """One element is open, and there is a mast. A turntable's ±60° at 41 frequencies."""
    row, angles = _row(rng, 50.0, most=10), rng.uniform(-20, 20) + np.arange(-60, 61, 2.0)
    wires, truth = _with_fault(rng, row, load=forward.OPEN)
    target, h = WireArray([*wires, _mast(rng, row)]), row.half_length
    frequency = hertz(np.linspace(0.8, 2.8, 41)[:, None], h)
    echo = nec.echo(target, frequency, angles, segments=nec.segments_of(target, 2 * h / SEGMENTS))
    echo *= off_axis(rng, 3 * h, frequency, angles)
    axes = {"frequency_hz": frequency, "azimuth_deg": angles + rng.uniform(0, 360)}
    return Case(recorded(rng, echo, rng.uniform(*_SNR_DB), **axes), truth)
