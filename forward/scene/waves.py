"""What an antenna induces on the wires: a plane or a spherical wave, less its reflection in a ground plane."""

from dataclasses import dataclass

import numpy as np

from forward.constants import ComplexArray, RealArray
from forward.scene.kernels import phasor
from forward.scene.wires import Currents, WireGroup, upper_heights


@dataclass(frozen=True)
class Antenna:
    """A short dipole, polarized in the plane that holds z, whose field at the origin would be 1 V/m in free space.

    Attributes:
        direction: Unit vectors toward it from the origin, as (xyz, batch, view, frequency).
        distance: Metres, as (batch, view, frequency); None for a plane wave.

    The batch and frequency axes may have length 1.
    """

    direction: RealArray
    distance: RealArray | None = None


def excitation(
    group: WireGroup, currents: Currents, antenna: Antenna, wavenumber: RealArray, ground: RealArray | None
) -> ComplexArray:
    """Volts on each current, as (batch, wire, function, view, frequency). Nothing passes a ground plane."""
    places = [group.centres]
    if ground is not None:
        places.append(group.centres * [-1, 1, 1] - ground[:, None, None] * [2, 0, 0])
    wave = _plane_wave if antenna.distance is None else _spherical_wave
    volts = wave(group, currents, antenna, wavenumber, places)
    return volts if ground is None else volts * (antenna.direction[0] > 0)[:, None, None]


def _plane_wave(
    group: WireGroup, currents: Currents, antenna: Antenna, k: RealArray, places: list[RealArray]
) -> ComplexArray:
    toward = antenna.direction[:, :, None]
    direct, *reflected = (phasor(_along(centres, toward) * k) for centres in places)
    at_centres = direct - reflected[0] if reflected else direct
    if toward[2].any():
        heights = group.half_length[:, :, None] * upper_heights(group.resolution.pairs)
        field = phasor(heights[..., None, None] * (toward[2][:, None] * k))
        volts = _react(currents.moments, currents.parities, field.real, 1j * field.imag)
        volts *= np.sqrt(1 - toward[2] ** 2)[:, None]
    else:
        volts = (currents.moments.sum(axis=3) * np.equal(currents.parities, 1)[:, None])[:, :, :, None]
    return (volts if volts.shape[1] == 1 else volts[:, group.variant]) * at_centres[:, :, None]


def _along(centres: RealArray, toward: RealArray) -> RealArray:
    return sum(centres[:, :, axis, None, None] * toward[axis] for axis in range(3))  # type: ignore[return-value]


def _spherical_wave(
    group: WireGroup, currents: Currents, antenna: Antenna, k: RealArray, places: list[RealArray]
) -> ComplexArray:
    assert antenna.distance is not None
    toward, distance = antenna.direction[:, :, None, None], antenna.distance[:, None, None]
    sine = np.sqrt(np.maximum(1 - toward[2] ** 2, 1e-30))
    polarization = (-toward[0] * toward[2] / sine, -toward[1] * toward[2] / sine, sine)
    heights = (group.half_length[:, group.variant, None] * upper_heights(group.resolution.pairs))[..., None, None]

    def field(centres: RealArray, side: int) -> ComplexArray:
        x, y, z = (centres[:, :, axis, None, None, None] - distance * toward[axis] for axis in range(3))
        z = z + side * heights
        away = np.sqrt(x**2 + y**2 + z**2)
        radial = (x * polarization[0] + y * polarization[1] + z * polarization[2]) * z / away**2
        near, scale = (-1j - 1 / (k * away)) * (1 / (k * away)), distance / away
        return phasor((distance - away) * k) * (scale * (sine - radial) + scale * (sine - 3 * radial) * near)

    def total(side: int) -> ComplexArray:
        direct, *reflected = (field(centres, side) for centres in places)
        return direct - reflected[0] if reflected else direct

    upper = total(1)
    lower = total(-1) if toward[2].any() or group.centres[..., 2].any() else upper
    moments = currents.moments if currents.moments.shape[1] == 1 else currents.moments[:, group.variant]
    volts = _react(moments, currents.parities, upper + lower, upper - lower)
    return volts * (0.5 / (1 - 1j / (k * distance) - 1 / (k * distance) ** 2))


def _react(moments: ComplexArray, parities: tuple[int, ...], even: np.ndarray, odd: np.ndarray) -> ComplexArray:
    """Moments (batch, wire, function, dipole, frequency) in a field (batch, wire, dipole, view, frequency)."""
    volts = [np.sum(moments[:, :, m, :, None] * (even if p == 1 else odd), axis=2) for m, p in enumerate(parities)]
    return np.stack(volts, axis=2)
