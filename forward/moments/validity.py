"""Warnings for targets outside the range of the thin-wire approximation."""

import numpy as np

from forward.checks import warn_out_of_range
from forward.moments.equations import Equations
from forward.moments.near import NearSpans
from forward.moments.segments import dot
from forward.wire.validity import CLOSEST_RADII, LARGEST_CIRCUMFERENCE, THICKEST_RATIO

# Wires count as side by side if they are within about 10° of parallel.
_PARALLEL = 0.985


def warn_unless_thin(equations: Equations, wavenumber: float) -> None:
    """Warn where currents stop being axial and even round the wire, up to that wavenumber in rad/m."""
    mesh = equations.mesh
    wires, junctions = mesh.wires, mesh.junctions
    # A conductor on the ground continues in its image.
    standing = np.bincount(junctions.conductor, junctions.grounded[junctions.node].any(axis=1)) > 0
    half_length = mesh.conductor_length / (2 - standing)
    ratio = (wires.radius / half_length[junctions.conductor]).max()
    if ratio > THICKEST_RATIO * (1 + 1e-9):
        problem = f"the radius is {ratio:.3g} of the half-length (limit {THICKEST_RATIO})"
    elif (circumference := wavenumber * wires.radius.max()) > LARGEST_CIRCUMFERENCE:
        problem = f"the circumference reaches {circumference:.3g} wavelengths (limit {LARGEST_CIRCUMFERENCE})"
    elif not (problem := next(filter(None, map(_crowded, equations.near)), "")):
        return
    warn_out_of_range(f"outside the thin-wire range: {problem}")


def _crowded(near: NearSpans) -> str:
    """Describe any wires that touch or lie too close together; empty if there are none."""
    mesh, (first, second) = near.mesh, near.pairs
    one, other = mesh.span_segments[first], near.sources(mesh.span_segments)[second]
    (position, distance), radius = one.approach(other), np.maximum(one.radius, other.radius)
    is_parallel = np.abs(dot(one.tangent, other.tangent)) > _PARALLEL
    # Side by side, the middle of one lies abreast of the other, and not beyond its end.
    is_abreast = is_parallel & (
        (np.abs(one.nearest(other.centre) - 0.5) < 0.499) | (np.abs(other.nearest(one.centre) - 0.5) < 0.499)
    )
    wire = mesh.cells.wire[mesh.span_cells[near.pairs]]
    conductor, node = mesh.junctions.conductor[wire], mesh.junctions.node[wire]
    # Within one conductor, wires also come close across a short wire between them; only crossing axes count there.
    is_crossing = (distance < radius / 10) & (node[0, :, :, None] != node[1, :, None]).all(axis=(1, 2))
    is_apart = (conductor[0] != conductor[1]) | is_crossing
    if near.mirror is None:
        is_abreast &= first != second
    if (touching := (is_abreast | is_apart) & (distance < one.radius + other.radius)).any():
        place = ", ".join(f"{part:.4g}" for part in one.at(position)[touching.argmax()])
        what = "wires touch" if near.mirror is None else "a wire touches the ground"
        return f"{what} near ({place}) m, but only wires' ends are joined"
    if (radii := (distance / radius).min(where=is_abreast, initial=np.inf)) < CLOSEST_RADII:
        what = "two wires" if near.mirror is None else "a wire and its image in the ground"
        return f"{what} are {radii:.3g} radii apart (limit {CLOSEST_RADII})"
    return ""
