"""Steady-state scattering by arrays of wires.

Wires are parallel to z. An angle is measured in the x-y plane from x toward y, and an elevation from that plane toward
z. Polarization turns the electric field about the line of sight, from the plane that holds z. Array arguments
broadcast together, as in NumPy.
"""

import math
from collections.abc import Iterator
from numbers import Integral, Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import broadcast, finite_array, frequency_array, samples
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.geometry import LinearArray, Wires, wires_of
from forward.scene.arrays import scene_amplitudes
from forward.wire.general import Solved, solve_each_frequency
from forward.wire.validity import closest_axes, warn_unless_thin

Model = Literal["wire", "sledge"]

_FINEST_REFINEMENT = 8


def backscatter(
    array: Wires,
    frequency_hz: ArrayLike,
    incidence_deg: ArrayLike = 0.0,
    *,
    elevation_deg: ArrayLike = 0.0,
    polarization_deg: ArrayLike = 0.0,
    model: Model = "wire",
    refinement: float | None = None,
) -> ComplexArray:
    """The co-polar monostatic amplitude √σ in metres, with its phase at the array's centre.

    `refinement` forces the general solver, with its mesh made that many times finer, from 1 to 8.
    """
    return bistatic(
        array,
        frequency_hz,
        incidence_deg,
        incidence_deg,
        elevation_deg=elevation_deg,
        observation_elevation_deg=elevation_deg,
        polarization_deg=polarization_deg,
        model=model,
        refinement=refinement,
    )


def rcs(
    array: Wires,
    frequency_hz: ArrayLike,
    incidence_deg: ArrayLike = 0.0,
    *,
    elevation_deg: ArrayLike = 0.0,
    polarization_deg: ArrayLike = 0.0,
    model: Model = "wire",
) -> RealArray:
    """The co-polar monostatic radar cross section in m²."""
    amplitude = backscatter(
        array, frequency_hz, incidence_deg, elevation_deg=elevation_deg, polarization_deg=polarization_deg, model=model
    )
    return np.abs(amplitude) ** 2


def bistatic(
    array: Wires,
    frequency_hz: ArrayLike,
    incidence_deg: ArrayLike,
    observation_deg: ArrayLike,
    *,
    elevation_deg: ArrayLike = 0.0,
    observation_elevation_deg: ArrayLike = 0.0,
    polarization_deg: ArrayLike = 0.0,
    receive_polarization_deg: ArrayLike | None = None,
    model: Model = "wire",
    refinement: float | None = None,
) -> ComplexArray:
    """The amplitude √σ in metres for a transmitter toward `incidence_deg` and a receiver toward `observation_deg`.

    The receiver has the transmitter's polarization unless it is given its own.
    """
    if model not in ("wire", "sledge"):
        raise ValueError(f'model must be "wire" or "sledge", not {model!r}')
    if refinement is not None and not (
        model == "wire" and isinstance(refinement, Real) and 1 <= refinement <= _FINEST_REFINEMENT
    ):
        raise ValueError(f'refinement is a number from 1 to {_FINEST_REFINEMENT}, for model="wire" only')
    shape, columns = samples(
        frequency_hz=frequency_array(frequency_hz),
        incidence_deg=incidence_deg,
        observation_deg=observation_deg,
        elevation_deg=elevation_deg,
        observation_elevation_deg=observation_elevation_deg,
        polarization_deg=polarization_deg,
        receive_polarization_deg=polarization_deg if receive_polarization_deg is None else receive_polarization_deg,
    )
    frequency, incidence, observation, up, out, transmit, receive = columns
    frequency = frequency if frequency.size > 1 else frequency.repeat(math.prod(shape))
    if not frequency.size:
        amplitude = np.zeros(0, dtype=complex)
    elif model == "sledge":
        if up.any() or out.any() or not isinstance(array, LinearArray):
            raise ValueError('model="sledge" takes a LinearArray in its H plane (elevation 0); use model="wire"')
        from forward.sledge.model import scattering_amplitude

        amplitude = scattering_amplitude(array, *np.broadcast_arrays(frequency, incidence, observation))
    else:
        monostatic = (incidence == observation).all() and (up == out).all()
        directions = [_directions(incidence, up), *([] if monostatic else [_directions(observation, out)])]
        amplitude = _amplitudes(array, frequency, directions, refinement)
    amplitude *= np.cos(np.radians(transmit)) * np.cos(np.radians(receive))
    return amplitude.reshape(shape)[()]


def currents(
    array: Wires,
    frequency_hz: ArrayLike,
    incidence_deg: ArrayLike = 0.0,
    *,
    heights: ArrayLike,
    elevation_deg: ArrayLike = 0.0,
    polarization_deg: ArrayLike = 0.0,
) -> ComplexArray:
    """Currents in amperes for a plane wave of 1 V/m, as (..., wire, height).

    `heights` run along each wire from -1 to 1, in its half-lengths.
    """
    z = np.atleast_1d(finite_array("heights", heights))
    if z.ndim != 1 or not z.size or np.abs(z).max() > 1:
        raise ValueError("heights are a list of positions between -1 and 1, in half-lengths")
    columns = broadcast(
        frequency_hz=frequency_array(frequency_hz),
        incidence_deg=incidence_deg,
        elevation_deg=elevation_deg,
        polarization_deg=polarization_deg,
    )
    frequency, incidence, elevation, polarization = (column.ravel() for column in columns)
    directions, axial = _directions(incidence, elevation), _axial(elevation, polarization)
    result = np.empty((frequency.size, len(wires_of(array)), len(z)), dtype=complex)
    for rows, solved in _solutions(array, frequency):
        result[rows] = axial[rows, None, None] * solved.currents(directions[rows], z)
    return result.reshape(*columns[0].shape, *result.shape[1:])


def input_impedance(array: Wires, frequency_hz: ArrayLike, *, element: int = 0) -> ComplexArray:
    """Ohms at the gap of one element (counted from 0), without its own load and with the others loaded."""
    count = len(wires_of(array))
    if not (isinstance(element, Integral) and 0 <= element < count):
        raise ValueError(f"element must be a whole number from 0 to {count - 1}, not {element!r}")
    frequency = frequency_array(frequency_hz)
    result = np.empty(frequency.size, dtype=complex)
    for rows, solved in _solutions(array, frequency.ravel()):
        result[rows] = 1 / solved.admittance(int(element))
    return result.reshape(frequency.shape)[()]


def _amplitudes(
    array: Wires, frequency_hz: RealArray, directions: list[RealArray], refinement: float | None
) -> ComplexArray:
    """√σ for antennas polarized in the plane that holds z, toward the first and the last of the `directions`."""
    if refinement is None:
        amplitude = scene_amplitudes(array, frequency_hz, [direction.T for direction in directions])
        if amplitude is not None:
            return amplitude
    arrivals, departures = (np.broadcast_to(directions[side], (len(frequency_hz), 3)) for side in (0, -1))
    amplitude = np.empty(frequency_hz.shape, dtype=complex)
    for rows, solved in _solutions(array, frequency_hz, refinement or 1.0):
        amplitude[rows] = solved.amplitudes(arrivals[rows], departures[rows])
    return amplitude * np.hypot(*arrivals.T[:2]) * np.hypot(*departures.T[:2])


def _directions(angle_deg: RealArray, elevation_deg: RealArray) -> RealArray:
    """Unit vectors (sample, xyz)."""
    angle, elevation = np.radians(angle_deg), np.radians(elevation_deg)
    level, directions = np.cos(elevation), np.empty((3, max(len(angle), len(elevation))))
    directions[0], directions[1], directions[2] = level * np.cos(angle), level * np.sin(angle), np.sin(elevation)
    return directions.T


def _axial(elevation_deg: RealArray, polarization_deg: RealArray) -> RealArray:
    """The z component of a unit polarization vector: all that thin wires respond to."""
    return np.cos(np.radians(elevation_deg)) * np.cos(np.radians(polarization_deg))


def _solutions(array: Wires, frequency_hz: RealArray, refinement: float = 1.0) -> Iterator[tuple[np.ndarray, Solved]]:
    """The general solution at each distinct frequency, with the samples that share it."""
    if not frequency_hz.size:
        return
    wires = wires_of(array)
    distinct, counts = np.unique(frequency_hz, return_counts=True)
    wavenumber = 2 * np.pi * distinct / SPEED_OF_LIGHT
    warn_unless_thin(wires, wavenumber[-1], closest_axes(wires))
    groups = np.split(np.argsort(frequency_hz), np.cumsum(counts)[:-1])
    yield from zip(groups, solve_each_frequency(wires, distinct, wavenumber, refinement), strict=True)
