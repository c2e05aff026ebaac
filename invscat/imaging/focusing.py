"""Focusing at a given range on given axes: a Fourier sum for plane waves, and back-projection for spherical ones."""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import ComplexArray, RealArray
from invscat.errors import InputError
from invscat.imaging.aperture import Aperture, Sweeps, require_views
from invscat.imaging.beam import beam_of
from invscat.imaging.image import Image
from invscat.imaging.transforms import along_range, over_plane
from invscat.imaging.windows import DEFAULT_WINDOW
from invscat.measurement import Measurement
from invscat.prepare.stacks import even_step

MOST_PIXELS = 16_000_000

# Range profiles are read at the nearest entry, so at most π/32 off in phase. Short ones get more entries.
_ENTRIES_A_WAVELENGTH, _FEWEST_ENTRIES = 64, 2048
_ENTRIES_AT_ONCE = 1_000_000
_MOST_ENTRIES = 20_000_000
# The width of a scan's window over angle, in units of the beam's rms spread. A matched window has √2, and would blur
# the image by that factor.
_BEAM_WIDENING = 2.5


def focus(
    measurement: Measurement,
    x_m: ArrayLike,
    y_m: ArrayLike,
    *,
    range_m: float = 0.0,
    values: ArrayLike | None = None,
    distance_m: float | None = None,
    z_m: float = 0.0,
    window: str = DEFAULT_WINDOW,
) -> Image:
    """Focus complex sweeps as they are, with nothing searched for or removed. The image is linear in the values.

    Args:
        measurement: Gives the frequencies, the views and the velocity. For a scan, what `scan_spectra` returns.
        x_m, y_m: Even, rising axes in the frame of `Image`.
        range_m: The range to the origin; an echo from there has the phase −2k·range.
        values: Complex samples to focus in place of the measurement's own, such as a fit or its residual.
        distance_m: The distance from the antennas to the origin, for spherical wavefronts. A scan's are always
            spherical.
        z_m: The height of the imaged plane.
        window: taylor, hamming, hann, blackman or none; over the band and over the angles.
    """
    aperture = Aperture.of(measurement, window)
    require_views(aperture)
    samples = None if values is None else np.asarray(values, dtype=complex)
    if samples is not None and (samples.shape != (len(measurement),) or not np.isfinite(samples).all()):
        raise InputError(f"values must be {len(measurement)} finite numbers, one for each sample of {measurement.name}")
    return image_of(aperture, checked_axis("x_m", x_m), checked_axis("y_m", y_m), range_m, distance_m, z_m, samples)


def checked_axis(name: str, given: ArrayLike) -> RealArray:
    """An image's axis as an array."""
    try:
        axis = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        axis = np.zeros(0)
    is_finite = axis.ndim == 1 and axis.size and np.isfinite(axis).all()
    if not is_finite or (len(axis) > 1 and not (even_step(axis) or 0) > 0):
        raise InputError(f"{name} must be evenly spaced, rising places in metres, as numpy.linspace gives them")
    return axis


def check_lengths(aperture: Aperture, range_m: float | None, distance_m: float | None) -> None:
    """Raise InputError for an impossible range or distance."""
    if range_m is not None and not math.isfinite(range_m):
        raise InputError(f"the range is a length in metres, not {range_m:g}")
    if distance_m is not None and aperture.kind == "scan":
        raise InputError("a scan's wavefronts follow from its positions; leave out the distance")
    if distance_m is not None and not 0 < distance_m < math.inf:
        raise InputError(f"the distance is a length in metres above zero, not {distance_m:g}")


def image_of(
    aperture: Aperture,
    x_m: RealArray,
    y_m: RealArray,
    range_m: float,
    distance_m: float | None = None,
    z_m: float = 0.0,
    values: ComplexArray | None = None,
) -> Image:
    """`focus`, of an aperture that is already laid out."""
    check_lengths(aperture, range_m, distance_m)
    if len(x_m) * len(y_m) > MOST_PIXELS:
        raise InputError(f"{len(x_m)} × {len(y_m)} pixels are more than {MOST_PIXELS:,}; take coarser or shorter axes")
    if aperture.kind == "scan" or distance_m is not None:
        pixels = np.zeros((len(y_m), len(x_m)), dtype=complex)
        for group in aperture.groups:
            sweeps = aperture.weighted(group, values) * np.exp(2j * group.wavenumber * range_m)
            if distance_m is None:
                pixels += _along_scan(aperture, group, sweeps, x_m, y_m, range_m)
            else:
                pixels += _from_distance(group, sweeps, x_m, y_m, z_m, distance_m)
    else:
        pixels = _from_afar(aperture, x_m, y_m, z_m, range_m, values)
    calibrated = aperture.measurement.calibrated and aperture.kind != "scan"
    return Image(x_m, y_m, pixels, float(range_m), aperture.kind, float(z_m), distance_m, calibrated, aperture.notes)


def scan_reach(aperture: Aperture) -> tuple[float, float]:
    """The least and the greatest range that a scan's samples cover. Beyond them, their echoes only repeat."""
    if gate := aperture.measurement.gate_s:
        speed = aperture.measurement.wave_speed_m_per_s
        return gate[0] * speed / 2, gate[1] * speed / 2
    return 0.0, aperture.period_m or math.inf


def _from_afar(
    aperture: Aperture, x_m: RealArray, y_m: RealArray, z_m: float, range_m: float, values: ComplexArray | None
) -> ComplexArray:
    slopes, samples = [], []
    for group in aperture.groups:
        slope = 2 * group.bisectors.T[:, :, None] * group.wavenumber
        sweeps = aperture.weighted(group, values) * np.exp(2j * group.wavenumber * range_m)
        slopes.append(slope[:2].reshape(2, -1))
        samples.append((sweeps * np.exp(-1j * slope[2] * z_m) if z_m else sweeps).ravel())
    return over_plane(np.hstack(slopes), np.concatenate(samples), x_m, y_m)


def _from_distance(
    group: Sweeps, sweeps: ComplexArray, x_m: RealArray, y_m: RealArray, z_m: float, distance_m: float
) -> ComplexArray:
    reach = math.hypot(np.abs(x_m).max(), np.abs(y_m).max(), z_m)
    step, profiles = _profiles(group, sweeps, -reach, reach)
    pixels = np.zeros((len(y_m), len(x_m)), dtype=np.complex64)
    for antennas, profile in zip(distance_m * group.antennas.swapaxes(0, 1), profiles, strict=True):
        paths = (np.sqrt(np.add.outer((y_m - y) ** 2 + (z_m - z) ** 2, (x_m - x) ** 2)) for x, y, z in antennas)
        away = reduce(np.add, paths)
        entry = away * (1 / (len(antennas) * step)) + ((reach - distance_m) / step + 0.5)
        pixels += profile.take(entry.astype(np.intp), mode="clip")
    return pixels.astype(complex)


def _along_scan(
    aperture: Aperture, group: Sweeps, sweeps: ComplexArray, x_m: RealArray, y_m: RealArray, range_m: float
) -> ComplexArray:
    places, (nearest, farthest) = group.antennas[0, :, 1], np.subtract(scan_reach(aperture), range_m)
    farthest = min(farthest, math.hypot(np.abs(x_m).max(), max(y_m[-1] - places.min(), places.max() - y_m[0])))
    pixels, nearest = np.zeros((len(y_m), len(x_m)), dtype=np.complex64), max(nearest, 0.0)
    if farthest <= nearest:
        return pixels.astype(complex)
    step, profiles = _profiles(group, sweeps, nearest, farthest)
    depth, beam = np.maximum(-x_m, 0), beam_of(aperture)
    width = _BEAM_WIDENING * beam.spread
    reach = min(farthest, 3 * width * math.hypot(farthest, beam.rayleigh_m))
    for place, profile in zip(places, profiles, strict=True):
        rows = slice(*np.searchsorted(y_m, (place - reach, place + reach)))
        aside = (y_m[rows, None] - place) ** 2
        away = np.sqrt(aside + x_m**2)
        # Kirchhoff's obliquity keeps the grazing views, which alias first, from streaking the image.
        slant = depth / np.maximum(away, step) * ((away >= nearest) & (away <= farthest))
        # Outside the beam a trace would add only noise, and aliases if the steps are coarse.
        slant *= np.exp(-aside / (2 * width**2 * (away**2 + beam.rayleigh_m**2)))
        pixels[rows] += profile.take(((away - nearest) / step + 0.5).astype(np.intp), mode="clip") * slant
    return pixels.astype(complex)


def _profiles(group: Sweeps, sweeps: ComplexArray, start: float, stop: float) -> tuple[float, Iterator[ComplexArray]]:
    """The step in metres, and each view's range profile from `start` to `stop`."""
    step = 2 * np.pi / group.wavenumber[-1] / _ENTRIES_A_WAVELENGTH
    step = min(step, (stop - start) / _FEWEST_ENTRIES) or step
    if (count := int((stop - start) / step) + 2) > _MOST_ENTRIES:
        raise InputError(f"the image would be {count // _ENTRIES_A_WAVELENGTH:,} wavelengths deep; check the units")
    blocks = np.array_split(sweeps, min(len(sweeps), 1 + len(sweeps) * count // _ENTRIES_AT_ONCE))
    tables = (along_range(group.wavenumber, block, start, step, count).astype(np.complex64) for block in blocks)
    return step, (profile for table in tables for profile in table)
