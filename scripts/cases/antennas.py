"""Whole antennas for a wavelength of 1 m, on a turntable or in several polarizations. Feeds are closed by 50 Ω."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import forward
from cases import nec, shapes
from cases.case import Case, Random, Truth, log_uniform, off_axis, pick, recorded
from forward import Port, Target
from forward.constants import SPEED_OF_LIGHT
from invscat import Measurement

HALF_LENGTH, SEGMENTS = 0.238, 21
_SNR_DB = (20, 32)
# Sent and received, in degrees: HH, HV and VV.
_SENT, _RECEIVED = np.array([[0, 0, 90], [0, 90, 90]])[..., None, None]


def _segments(target: Target) -> list[int]:
    """A dipole has `SEGMENTS`, as when its true resonance is computed. Other wires have segments of that length."""
    usual = nec.segments_of(target, 2 * HALF_LENGTH / SEGMENTS)
    return [SEGMENTS if wire.gaps and wire.length > 0.3 else n for wire, n in zip(target.wires, usual, strict=True)]


def full_turn(
    rng: Random, target: Target, segments: nec.Segments, design_hz: float = SPEED_OF_LIGHT, all_channels: bool = False
) -> Measurement:
    """In steps of 4°, at 41 frequencies over 0.6 to 1.6 of the design's. The turntable's zero and axis are unknown."""
    frequency, azimuth = design_hz * np.linspace(0.6, 1.6, 41)[:, None], np.arange(0, 360, 4.0)
    channels = {"polarization_deg": _SENT, "receive_polarization_deg": _RECEIVED} if all_channels else {}
    echo = nec.echo(target, frequency, azimuth - rng.uniform(0, 360), **channels, segments=segments, precise=True)
    echo *= off_axis(rng, 0.4 * SPEED_OF_LIGHT / design_hz, frequency, azimuth)
    return recorded(rng, echo, rng.uniform(*_SNR_DB), frequency_hz=frequency, azimuth_deg=azimuth, **channels)


def layout_truth(target: Target) -> Truth:
    """Each element's place in the turntable's plane, and its length; a loop's is its perimeter."""
    places, lengths = zip(*((one.centre[:2], one.length) for one in target.elements), strict=True)
    return {"count": target.count, "places_m": places, "lengths_m": lengths}


def _turned(rng: Random, target: Target, **truth: Any) -> Case:
    return Case(full_turn(rng, target, _segments(target)), layout_truth(target) | truth)


def _equal_dipoles(rng: Random, places: Sequence[complex], **rest: Any) -> tuple[Target, float]:
    """And their resonance."""
    radius = HALF_LENGTH * log_uniform(rng, 1e-3, 8e-3)
    elements = [shapes.dipole(n, place, HALF_LENGTH, radius) for n, place in enumerate(places - np.mean(places), 1)]
    return shapes.fed(elements, **rest), nec.resonance(HALF_LENGTH, radius, SEGMENTS)


def sparse(rng: Random) -> Case:
    """4 to 10 dipoles in a row with uneven gaps."""
    target, resonance = _equal_dipoles(rng, 1j * np.cumsum(rng.uniform(0.3, 1.1, rng.integers(4, 11))))
    return _turned(rng, target, resonance_hz=resonance)


def station(rng: Random) -> Case:
    """6 to 14 dipoles scattered over a plane."""
    count, places = rng.integers(6, 15), [0j]
    while len(places) < count:
        place = complex(*rng.uniform(-1, 1, 2)) * 0.32 * count**0.5
        if np.abs(np.array(places) - place).min() > 0.35:
            places.append(place)
    target, resonance = _equal_dipoles(rng, np.array(places))
    return _turned(rng, target, resonance_hz=resonance)


def circle(rng: Random) -> Case:
    """4 to 10 dipoles round a mast."""
    count, spacing, half = int(rng.integers(4, 11)), rng.uniform(0.4, 0.65), rng.uniform(0.6, 1.1)
    mast = forward.Element("mast", [forward.StraightWire((0, 0, -half), (0, 0, half), rng.uniform(0.004, 0.012))])
    places = np.exp(2j * np.pi * np.arange(count) / count) * spacing / (2 * np.sin(np.pi / count))
    target, resonance = _equal_dipoles(rng, places, surroundings=[mast])
    return _turned(rng, target, groups=[{"count": count, "spacing_m": spacing, "resonance_hz": resonance}])


def two_band(rng: Random) -> Case:
    """Two rows of different lengths, one behind the other."""
    ratio, elements, groups = rng.uniform(1.45, 1.85), [], []
    for half, depth, count in (
        (HALF_LENGTH / ratio**0.5, 0, int(rng.integers(4, 9))),
        (HALF_LENGTH * ratio**0.5, rng.uniform(0.15, 0.3), int(rng.integers(2, 5))),
    ):
        spacing, first = half * rng.uniform(1.6, 2.2), len(elements) + 1
        places = depth + 1j * spacing * (np.arange(count) - (count - 1) / 2)
        elements += [shapes.dipole(n, place, half, half / 300) for n, place in enumerate(places, first)]
        groups.append({"count": count, "spacing_m": spacing, "resonance_hz": nec.resonance(half, half / 300, SEGMENTS)})
    return _turned(rng, shapes.fed(elements), groups=groups)


def yagi(rng: Random) -> Case:
    """3 to 12 elements."""
    return _turned(rng, shapes.yagi(rng))


def quad(rng: Random) -> Case:
    """3 to 5 loops."""
    return _turned(rng, shapes.quad(rng))


def log_periodic(rng: Random) -> Case:
    """5 to 10 dipoles."""
    return _turned(rng, shapes.log_periodic(rng))


def _polarized(rng: Random, target: Target, truth: Truth, is_sweep: bool) -> Case:
    """HH, HV and VV, in one sweep at a known angle or over a turntable's ±63°."""
    band, angles = np.linspace(0.47, 2.0, 161 if is_sweep else 41), np.arange(-63, 64, 3.0)
    frequency = SPEED_OF_LIGHT * band[:, None]
    if is_sweep:
        angles = np.array([round(rng.uniform(35, 55), 1)])
    channels = {"polarization_deg": _SENT, "receive_polarization_deg": _RECEIVED}
    echo = nec.echo(target, frequency, angles, **channels, segments=SEGMENTS, precise=True)
    echo *= off_axis(rng, 0.4, frequency, angles)
    where = {"incidence_deg": angles} if is_sweep else {"azimuth_deg": angles + rng.uniform(0, 360)}
    return Case(recorded(rng, echo, rng.uniform(*_SNR_DB), frequency_hz=frequency, **where, **channels), truth)


def _sites(rng: Random, dipoles: Sequence[tuple[float, float]], **rest: Any) -> Case:
    """A row of 3 to 6 sites, each with dipoles of these slants and half-lengths, 10 mm behind one another."""
    count, spacing, elements = int(rng.integers(3, 7)), rng.uniform(0.55, 0.8), []
    for n in range(count):
        y = spacing * (n - (count - 1) / 2)
        own = [shapes.dipole(f"{n}.{k}", 0.01 * k + 1j * y, h, h / 300, slant) for k, (slant, h) in enumerate(dipoles)]
        elements.append(shapes.joined(n, own))
    known = [{"slant_deg": slant % 180, "resonance_hz": nec.resonance(h, h / 300, SEGMENTS)} for slant, h in dipoles]
    truth = {"count": count, "spacing_m": spacing, "dipoles": known}
    return _polarized(rng, shapes.fed(elements, **rest), truth, is_sweep=pick(rng, True, False))


def slanted(rng: Random) -> Case:
    """A row of slanted dipoles."""
    return _sites(rng, [(rng.uniform(20, 70) + pick(rng, 0, 90), HALF_LENGTH)])


def crossed(rng: Random) -> Case:
    """A row of crossed dipoles of two lengths."""
    first = rng.uniform(0, 180)
    return _sites(rng, [(first, 0.255), (first + 90, 0.255 / rng.uniform(1.12, 1.3))])


def panel(rng: Random) -> Case:
    """A row of ±45° dipoles over a ground plane."""
    ground = forward.GroundPlane((1, 0, 0), (-rng.uniform(0.2, 0.3), 0, 0))
    return _sites(rng, [(45, HALF_LENGTH), (135, HALF_LENGTH)], ground=ground)


def crossed_yagi(rng: Random) -> Case:
    """Two Yagis of 3 to 6 elements, crossed on one boom."""
    first, elements = pick(rng, 0, 45), []
    for n, (y, half) in enumerate(zip(*shapes.yagi_sizes(rng, 6), strict=True), 1):
        own = [shapes.dipole(f"{n}.{k}", 1j * (y + 0.01 * k), half, 1e-3, first + 90 * k) for k in (0, 1)]
        elements.append(shapes.joined(n, [one.moved(turn_deg=(0, 0, 90)) for one in own]))
    target = Target(elements, [Port("2.0"), Port("2.1")])
    return _polarized(rng, target, {"count": target.count, "places_m": layout_truth(target)["places_m"]}, False)
