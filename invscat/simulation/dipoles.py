"""A row of slanted or crossed dipoles."""

import numpy as np
from numpy.typing import ArrayLike

import forward
from forward.checks import finite_array, require_count, require_positive
from forward.loads import Load
from invscat.errors import InputError, model_errors_as_input_errors

# Crossed dipoles must not touch, or they would be one conductor.
_APART_HALF_LENGTHS, _APART_RADII = 0.04, 4.0


def dipole_row(
    count: int,
    spacing: float,
    half_length: ArrayLike,
    radius: float,
    slant_deg: ArrayLike,
    load: Load = 72.0,
    *,
    ground_distance: float | None = None,
) -> forward.Target:
    """A row along y that faces +x, with a dipole of each slant at every site. Lengths are in metres.

    Args:
        half_length: One for all the dipoles, or one for each slant.
        slant_deg: Degrees from H toward V: one, or two for crossed dipoles. The second stands just behind the first.
        load: The load in the middle of each dipole, in ohms or as a function of frequency.
        ground_distance: The distance from the row to a ground plane behind it, if there is one.
    """
    with model_errors_as_input_errors():
        slants, halves = finite_array("slant_deg", slant_deg).ravel(), finite_array("half_length", half_length).ravel()
        if len(slants) not in (1, 2) or len(halves) not in (1, len(slants)):
            raise InputError("give one slant or two, and one half-length for all or one for each")
        require_count(count=count)
        require_positive(spacing=spacing, half_length=float(halves.min()), radius=radius)
        apart = max(_APART_HALF_LENGTHS * halves.max(), _APART_RADII * radius)
        depths = apart * (np.arange(len(slants))[::-1] - (len(slants) - 1) / 2)
        turns = np.radians(slants)
        tips = (halves * np.array([0 * turns, np.cos(turns), np.sin(turns)])).T
        elements = []
        for site in range(count):
            centres = np.column_stack([depths, np.full(len(slants), (site - (count - 1) / 2) * spacing), 0 * depths])
            wires = [
                forward.StraightWire(centre - tip, centre + tip, radius, [forward.Gap(load=load)], tag=site + 1)
                for centre, tip in zip(centres, tips, strict=True)
            ]
            elements.append(forward.Element(str(site + 1), wires))
        if ground_distance is not None:
            require_positive(ground_distance=ground_distance)
        ground = None if ground_distance is None else forward.GroundPlane((1, 0, 0), (-ground_distance, 0, 0))
    kinds = " and ".join(f"{2 * half:g} m long at {slant:g}°" for half, slant in np.broadcast(halves, slants))
    name = f"{count} sites {spacing:g} m apart, with dipoles {kinds}, of radius {radius:g} m and load {load}"
    return forward.Target(elements, ground=ground, name=name)
