"""Steady-state scattering by arrays of wires.

Wires are parallel to z. An angle is measured in the x-y plane from x toward y, and an elevation from that plane toward
z. Polarization turns the electric field about the line of sight, from the plane that holds z. Array arguments
broadcast together, as in NumPy.
"""

from dataclasses import replace
from numbers import Integral
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import finite_array, frequency_array, require_refinement, samples
from forward.constants import ComplexArray, RealArray
from forward.echoes import upright_echo
from forward.geometry import LinearArray, WireArray, Wires, require_wires, wires_of
from forward.parallel import check_range
from forward.views import Views, unit_vectors

Model = Literal["wire", "sledge"]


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

    `refinement` solves on the whole mesh, made finer by that factor, from 1 to 8.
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
    require_refinement(refinement)
    if refinement is not None and model != "wire":
        raise ValueError('refinement is for model="wire" only')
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
    views = Views.of_columns(shape, frequency, (incidence, up), (observation, out))
    if not views.size:
        amplitude = np.zeros(0, dtype=complex)
    elif model == "sledge":
        if up.any() or out.any() or not isinstance(array, LinearArray):
            raise ValueError('model="sledge" takes a LinearArray in its H plane (elevation 0); use model="wire"')
        from forward.sledge.model import scattering_amplitude

        amplitude = scattering_amplitude(array, *np.broadcast_arrays(views.frequency_hz, incidence, observation))
    else:
        amplitude = upright_echo(require_wires(array), views, refinement)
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
    shape, (frequency, incidence, elevation, polarization) = samples(
        frequency_hz=frequency_array(frequency_hz),
        incidence_deg=incidence_deg,
        elevation_deg=elevation_deg,
        polarization_deg=polarization_deg,
    )
    views, wires = Views.of_columns(shape, frequency, (incidence, elevation), (incidence, elevation)), wires_of(array)
    result = np.empty((views.size, len(wires), len(z)), dtype=complex)
    if not views.size:
        return result.reshape(*shape, *result.shape[1:])
    from forward.lattice.solver import Lattice
    from forward.moments.echo import induced_currents, parallel_equations

    check_range(array, views.distinct_hz[-1])
    if lattice := Lattice.of(wires, views.size // len(views.distinct_hz)):
        for solved, rows in zip(lattice.solved(views.distinct_hz, 1, (z + 1) / 2), views.by_frequency(), strict=True):
            (angles,) = views.angles_at(rows)
            result[rows] = np.cos(np.radians(angles[:, 1, None, None])) * solved.currents(unit_vectors(angles).T)
    else:
        equations = parallel_equations(array, views.distinct_hz)
        result = induced_currents(equations, views, (z + 1) / 2)[:, 1]
    return (result * np.cos(np.radians(polarization))[:, None, None]).reshape(*shape, *result.shape[1:])


def input_impedance(array: Wires, frequency_hz: ArrayLike, *, element: int = 0) -> ComplexArray:
    """Ohms at the gap of one element (counted from 0), without its own load and with the others loaded."""
    count = len(wires_of(array))
    if not (isinstance(element, Integral) and 0 <= element < count):
        raise ValueError(f"element must be a whole number from 0 to {count - 1}, not {element!r}")
    frequency = frequency_array(frequency_hz)
    if not frequency.size:
        return np.zeros(frequency.shape, dtype=complex)
    from forward.lattice.solver import Lattice
    from forward.moments.echo import gap_impedances, parallel_equations

    distinct, which = np.unique(frequency, return_inverse=True)
    check_range(array, distinct[-1])
    if lattice := Lattice.of(wires := list(wires_of(array)), 1):
        return 1 / np.array([solved.admittance(int(element)) for solved in lattice.solved(distinct)])[which]
    wires[element] = replace(wires[element], load=0.0)
    return gap_impedances(parallel_equations(WireArray(wires), distinct), distinct, int(element))[which]
