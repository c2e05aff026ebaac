"""What an antenna induces on the wires: a plane or a spherical wave, less its reflection in a ground plane."""

from dataclasses import dataclass

import numpy as np

from forward.constants import ComplexArray, IndexArray, RealArray
from forward.scene.kernels import phasor
from forward.scene.wires import Currents, WireGroup, upper_heights
from forward.wire.mesh import ODD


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

    def within(self, views: slice, band: slice) -> "Antenna":
        """The antenna at the selected views and frequencies."""
        distance = None if self.distance is None else sliced(sliced(self.distance, views, 1), band, 2)
        return Antenna(sliced(sliced(self.direction, views, 2), band, 3), distance)


def sliced(array: np.ndarray, some: slice | IndexArray, axis: int) -> np.ndarray:
    """The array sliced along `axis`; unchanged if that axis has length 1 and so broadcasts."""
    return array if array.shape[axis] == 1 else array[(slice(None),) * axis + (some,)]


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
    toward = antenna.direction
    at_centres = phase_factors(places[0], toward, k)
    if len(places) > 1:
        at_centres = at_centres - phase_factors(places[1], toward, k)
    if np.count_nonzero(toward[2]):
        rise = toward[2][:, None, None]
        heights = group.half_length[:, :, None] * upper_heights(group.resolution.pairs)
        field = phasor(heights[..., None, None] * (rise * k))
        volts = _react(currents.moments, currents.parities, field.real, 1j * field.imag) * np.sqrt(1 - rise**2)
    else:
        volts = currents.moments.sum(axis=3)[:, :, :, None]
        if ODD in currents.parities:
            volts[:, :, np.equal(currents.parities, ODD)] = 0
    volts, at_centres = volts if volts.shape[1] == 1 else volts.take(group.variant, axis=1), at_centres[:, :, None]
    return np.multiply(volts, at_centres, out=at_centres if len(currents.parities) == 1 else None)


def phase_factors(points: RealArray, toward: RealArray, k: RealArray) -> ComplexArray:
    """exp(jk r·toward) of plane waves at `points` (batch, point, xyz), as (batch, point, view, frequency)."""
    wavevectors = (toward * k).reshape(3, toward.shape[1], -1).swapaxes(0, 1)
    return phasor((points @ wavevectors).reshape(-1, points.shape[1], toward.shape[2], len(k)))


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
        scale, inverse = distance / away, (1 / away) * (1 / k)
        near = (scale * (3 * radial - sine)) * inverse
        wave = np.empty(near.shape, dtype=complex)
        wave.real, wave.imag = scale * (sine - radial) + near * inverse, near
        wave *= phasor((distance - away) * k)
        return wave

    def total(side: int) -> ComplexArray:
        direct, *reflected = (field(centres, side) for centres in places)
        return direct - reflected[0] if reflected else direct

    moments = currents.moments if currents.moments.shape[1] == 1 else currents.moments[:, group.variant]
    upper, at_origin = total(1), 1 - 1j / (k * distance) - 1 / (k * distance) ** 2
    if not (toward[2].any() or group.centres[..., 2].any()):
        return _react(moments, currents.parities, upper, np.zeros((1, 1, 1, 1, 1))) * (1 / at_origin)
    lower = total(-1)
    return _react(moments, currents.parities, upper + lower, upper - lower) * (0.5 / at_origin)


def _react(moments: ComplexArray, parities: tuple[int, ...], even: np.ndarray, odd: np.ndarray) -> ComplexArray:
    """Volts on moments (batch, wire, function, dipole, frequency) in a field (batch, wire, dipole, view, frequency)."""
    batch, wires, _, views, count = np.broadcast_shapes(even.shape, moments[:, :, 0, :, None].shape)
    volts = np.empty((batch, wires, len(parities), views, count), dtype=complex)
    for m, parity in enumerate(parities):
        volts[:, :, m] = (moments[:, :, m, :, None] * (odd if parity == ODD else even)).sum(axis=2)
    return volts
