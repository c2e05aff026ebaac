"""What a ring fit must be given."""

import numpy as np

from forward.constants import SPEED_OF_LIGHT
from invscat.errors import InputError
from invscat.estimate.channels import Channel
from invscat.estimate.patterns import by_frequency
from invscat.estimate.priors import Fixed
from invscat.estimate.problem import Problem
from invscat.estimate.ring.target import HIGHEST_PERMITTIVITY, Ring
from invscat.measurement import FEWEST_SAMPLES

MOST_PATTERNS = 5

_WAVELENGTHS_ROUND = (1.0, 2000.0)
_THICKEST_WAVELENGTHS = 10.0


def ring_problem(problem: Problem) -> Problem:
    """The problem checked, with one channel for each of a few frequencies."""
    _require_ring(problem)
    patterns = sorted(all_patterns(problem), key=lambda channel: channel.band_hz)
    chosen = np.linspace(0, len(patterns) - 1, min(len(patterns), MOST_PATTERNS)).round().astype(int)
    return Problem([patterns[index] for index in chosen], problem.options)


def all_patterns(problem: Problem) -> list[Channel]:
    """One channel for each frequency of each measurement."""
    patterns = []
    for channel in problem.channels:
        data = channel.measurement
        if data.kind == "transient" or data.angle_deg is None or data.bistatic_deg is not None:
            raise InputError(
                f"{data.name}: a ring is fitted to one element's radiation pattern at fixed frequencies; give the "
                "angle from its normal as incidence_deg, or as azimuth_deg if the zero is unknown"
            )
        if not (found := [part for part in by_frequency(channel) if part.views >= FEWEST_SAMPLES]):
            raise InputError(f"{data.name}: a ring's pattern needs {FEWEST_SAMPLES} or more angles at one frequency")
        patterns += found
    return patterns


def kinds_of_ring(problem: Problem) -> list[Ring]:
    """With a uniform aperture field and with the guide's higher modes, unless the user chose."""
    stated = problem.options.priors.get("higher_modes")
    if stated not in (None, Fixed(0), Fixed(1)):
        raise InputError("higher_modes is 1 for open waveguides, or 0 for a uniform field across the aperture")
    return [Ring(problem.options.counts[0], higher) for higher in (False, True) if stated in (None, Fixed(higher))]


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
