"""What each geometry must be given, checked before any work."""

from dataclasses import replace

import numpy as np

from forward.constants import SPEED_OF_LIGHT
from invscat.errors import InputError
from invscat.measurement import FEWEST_SAMPLES
from invscat.model.channels import Channel
from invscat.model.priors import Fixed
from invscat.model.problem import Problem
from invscat.parts.axes import counts_along
from invscat.parts.ring import HIGHEST_PERMITTIVITY

MOST_RING_PATTERNS = 5

_WAVELENGTHS_ROUND = (1.0, 2000.0)
_THICKEST_WAVELENGTHS = 10.0


def row_problem(problem: Problem) -> Problem:
    """Check that a row can be fitted to the data, and return the problem unchanged."""
    for channel in problem.channels:
        if "theta_deg" in channel.directions:
            raise InputError(f"{channel.measurement.name} has theta_deg and phi_deg; pass --geometry planar")
    if len({channel.is_scan for channel in problem.channels}) > 1:
        raise InputError("a scan and views at angles cannot be fitted together; characterize them one at a time")
    return problem


def grid_problem(problem: Problem) -> Problem:
    """Check that a planar array can be fitted to the data, and return the problem unchanged."""
    for data in (channel.measurement for channel in problem.channels):
        if data.kind == "transient":
            raise InputError(f"{data.name}: a planar array is fitted to patterns or sweeps, not to a transient")
        if data.theta_deg is None:
            raise InputError(
                f"{data.name}: a planar array needs the columns theta_deg (from the normal) and phi_deg (about it); "
                "for one cut, give phi_deg 0 along a row or 90 along a column"
            )
        if data.bistatic_deg is not None and data.bistatic_deg.any():
            raise InputError(f"{data.name}: the planar model is monostatic; remove the bistatic angle if it is small")
    for axis in (0, 1):
        counts_along(problem, axis)
    return problem


def ring_problem(problem: Problem) -> Problem:
    """Check that a ring can be fitted to the data, and keep a few frequencies spread over the band."""
    _require_ring(problem)
    patterns = []
    for channel in problem.channels:
        data = channel.measurement
        if (
            data.kind == "transient"
            or data.angle_deg is None
            or {"bistatic_deg", "elevation_deg"} & set(channel.directions)
        ):
            raise InputError(
                f"{data.name}: a ring is fitted to one element's radiation pattern at fixed frequencies; give the "
                "angle from its normal as incidence_deg, or as azimuth_deg if the zero is unknown"
            )
        found = [part for part in data.split("frequency_hz") if len(np.unique(part.angle_deg)) >= FEWEST_SAMPLES]  # type: ignore[arg-type]
        if not found:
            raise InputError(f"{data.name}: a ring's pattern needs {FEWEST_SAMPLES} or more angles at one frequency")
        patterns += [(float(part.axis[0]), channel) for part in found]
    patterns.sort(key=lambda pattern: pattern[0])
    picks = np.linspace(0, len(patterns) - 1, min(len(patterns), MOST_RING_PATTERNS)).round().astype(int)
    left_out = (f"{len(picks)} of the {len(patterns)} patterns were fitted, spread evenly over the band",)
    channels = []
    for channel in problem.channels:
        if kept := [patterns[pick][0] for pick in picks if patterns[pick][1] is channel]:
            data = channel.measurement.select(np.isin(channel.frequency_hz, kept))
            data = replace(data, warnings=data.warnings + left_out * (len(picks) < len(patterns)))
            channels.append(Channel(data, channel.suffix))
    return Problem(channels, problem.options, problem.index)


def _require_ring(problem: Problem) -> None:
    options, stated = problem.options, problem.options.priors
    needs = {
        "the number of elements round it (such as --count 100)": len(options.counts) != 1,
        "the cylinder's radius under the cover (such as --prior radius_m=0.24)": "radius_m" not in stated,
    }
    if missing := [need for need, is_missing in needs.items() if is_missing]:
        raise InputError(f"a ring fit needs {' and '.join(missing)}")
    if options.load is not None:
        raise InputError("a ring's elements are matched guides, and take no load; drop --load")
    wavelength, radius = SPEED_OF_LIGHT / problem.band_hz[1], stated["radius_m"].value([-3.0, 0.0, 3.0])
    if not _WAVELENGTHS_ROUND[0] < (size := 2 * np.pi * radius[1] / wavelength) < _WAVELENGTHS_ROUND[1]:
        raise InputError(f"a radius of {radius[1]:g} m makes the ring {size:.3g} wavelengths round; give it in metres")
    if radius[2] > 1.5 * radius[0]:
        raise InputError("radius_m must be known to about 20 %, since the pattern's dips depend on the pitch")
    pitch = 2 * np.pi * radius[2] / options.counts[0]
    if "aperture_m" in stated and stated["aperture_m"].value(-3.0) > pitch * (1 + 1e-9):
        raise InputError(f"aperture_m cannot exceed the pitch, 2π radius / count = {pitch:g} m")
    if "permittivity" in stated and not 1 <= stated["permittivity"].value(3.0) <= HIGHEST_PERMITTIVITY:
        raise InputError(f"permittivity is relative to free space, from 1 to {HIGHEST_PERMITTIVITY:g}")
    if "cover_thickness_m" in stated and stated["cover_thickness_m"].value(3.0) > _THICKEST_WAVELENGTHS * wavelength:
        raise InputError(f"cover_thickness_m reaches over {_THICKEST_WAVELENGTHS:g} wavelengths; give it in metres")
    if stated.get("higher_modes") not in (None, Fixed(0), Fixed(1)):
        raise InputError("higher_modes is 1 for open waveguides, or 0 for a uniform field across the aperture")
