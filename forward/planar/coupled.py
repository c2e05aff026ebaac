"""A planar array of real dipoles in the coupled wire model."""

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import ComplexArray
from forward.geometry import Wire, WireArray
from forward.planar.elements import Dipole
from forward.planar.geometry import PlanarArray, Views
from forward.scattering import backscatter


def wire_array(array: PlanarArray, frequency_hz: float) -> WireArray:
    """The array as wires, row by row, with the loads that it has at one frequency.

    Wires run along z, so the planar array's x, y and z become the wires' z, y and -x. Echoes from both sides are equal.
    """
    dipole = array.element
    if not isinstance(dipole, Dipole):
        raise ValueError("only real wires can be coupled; give the array element=Dipole(half_length, radius)")
    loads = np.broadcast_to(array.loads(frequency_hz), (array.rows, array.columns)).tolist()
    return WireArray(
        [
            Wire(dipole.half_length, dipole.radius, load, y=y, z=x, gap=dipole.gap)
            for y, row in zip(array.y.tolist(), loads, strict=True)
            for x, load in zip(array.x.tolist(), row, strict=True)
        ]
    )


def coupled_backscatter(
    array: PlanarArray,
    frequency_hz: ArrayLike,
    theta_deg: ArrayLike = 0.0,
    phi_deg: ArrayLike = 0.0,
    *,
    polarization_deg: ArrayLike = 0.0,
) -> ComplexArray:
    """As `factorised_backscatter`, but with every dipole coupled to every other."""
    views = Views.of(frequency_hz, theta_deg, phi_deg, polarization_deg)
    azimuth, elevation = np.degrees(np.arctan2(views.v, np.abs(views.w))), np.degrees(np.arcsin(views.u))
    amplitude = np.empty(views.u.shape, dtype=complex)
    for frequency, chosen in views.by_frequency():
        wires = wire_array(array, frequency)
        # The general solver, as for the lone element's modes, so that the two models differ by the coupling alone.
        amplitude[chosen] = backscatter(
            wires, frequency, azimuth[chosen], elevation_deg=elevation[chosen], refinement=1
        )
    amplitude *= views.alignment
    return amplitude[()]
