"""Starts for a straight scan, from the peaks of its image. The row may slope, and fade with depth."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from forward.constants import ComplexArray, RealArray
from invscat.errors import InputError
from invscat.imaging.aperture import Aperture
from invscat.imaging.beam import Beam, beam_of
from invscat.imaging.focusing import image_of
from invscat.imaging.forming import scan_axes
from invscat.imaging.image import Image
from invscat.imaging.time_zero import focusing_range
from invscat.model.model import Model
from invscat.model.moves import Candidate, Move, one_move
from invscat.model.problem import Problem
from invscat.parts.beam import ScannedPoint
from invscat.parts.lattice import Lattice
from invscat.parts.mount import Mount
from invscat.parts.point import usual_response
from invscat.parts.scan import Scan
from invscat.search.starts.peaks import (
    MOST_PEAKS,
    OFF_THE_LINE,
    WEAKEST,
    brightest_line,
    normal_deg_of,
    row_candidate,
    row_through,
    selections,
)

# Steeper lines are ruled out: echoes that lie one under another are one target's ringing or multiple reflections.
_STEEPEST_DEG = 75.0
_WITHIN_DB = 36.0
# Times the image's median, which noise alone exceeds in one pixel of 30 million.
_CLEAR_OF_NOISE = 5.0
# In standard deviations of a point's image, in depth and along the scan: a weaker peak this near is part of it.
_SAME_TARGET = (4.0, 2.5)
# In spacings: how far from the line an element may stand, if that is more than `OFF_THE_LINE` allows.
_OFF_THE_ROW = 0.08
_MOST_PIXELS = 2048


def scan_starts(problem: Problem) -> Iterator[Move]:
    """Starts for rows through the image's peaks, and for one element. The fallback is a row of the least count."""
    channel, count = problem.channels[0], problem.options.counts[0]
    aperture = Aperture.of(channel.measurement, "none")
    beam = beam_of(aperture)
    places, echoes = _peaks(aperture, beam)
    base = Model().with_(Scan(), Mount(), ScannedPoint(), usual_response(problem))
    beam_start, tried = {"beam_spread": beam.spread}, set()
    for own, strengths in _rows(places, np.abs(echoes), beam):
        row = _in_phase(places[own], echoes[own], beam)
        parts, start, centre = row_through(row, strengths, tilt := normal_deg_of(row))
        start |= beam_start | {"scan_depth_m": -centre.real, "scan_centre_m": centre.imag, "scan_tilt_deg": tilt}
        if len(own) not in tried and (candidate := row_candidate(problem, base, parts, start)):
            tried.add(len(own))
            yield one_move("start at the peaks", candidate, steps=12)
    if not tried or count > 1:
        along = places.imag if len(places) > 1 else channel.directions["position_m"]
        start = {"spacing_m": np.ptp(along) / max(count - 1, 1), "scan_centre_m": (along.min() + along.max()) / 2}
        start |= {"scan_depth_m": -places[0].real} if len(places) else {}
        yield one_move("start", Candidate(base.with_(Lattice((count,))), start | beam_start))


def _peaks(aperture: Aperture, beam: Beam) -> tuple[ComplexArray, ComplexArray]:
    """The image's peaks, one for each target and strongest first: positions as x + jy (m), and complex echoes."""
    try:
        range_m = focusing_range(aperture, beam)
        axes = scan_axes(aperture, range_m)
        x, y = (
            np.linspace(axis[0], axis[-1], int(np.clip(2 * np.ptp(axis) / spot, 64, most)))
            for axis, spot, most in zip(axes, beam.spot_m, (_MOST_PIXELS, 4 * _MOST_PIXELS), strict=True)
        )
        image = image_of(aperture, x, y, range_m, values=_without_streaks(aperture))
    except InputError:
        return np.zeros(0, dtype=complex), np.zeros(0, dtype=complex)
    peaks = np.reshape(image.peaks(_WITHIN_DB)[:MOST_PEAKS], (-1, 3))
    # The strongest stays even in noise, for the evidence to judge.
    is_clear = (peaks[:, 2] > np.median(image.db) + 20 * np.log10(_CLEAR_OF_NOISE)) | (np.arange(len(peaks)) == 0)
    apart = np.linalg.norm((peaks[:, None, :2] - peaks[:, :2]) / (beam.spot_m * _SAME_TARGET), axis=2)
    x, y, db = peaks[is_clear & ~np.tril(apart < 1, -1).any(axis=1)].T
    return x + 1j * y, 10 ** ((db - db.max(initial=-np.inf)) / 20) * np.exp(1j * _phases(image, x, y, beam))


def _without_streaks(aperture: Aperture) -> ComplexArray:
    """The samples less the median trace, which removes the streaks left by subtracting the mean trace."""
    values = aperture.measurement.values.copy()
    for group in aperture.groups:
        traces = fft.ifft(values[group.rows])
        values[group.rows] -= fft.fft(np.median(traces.real, axis=0) + 1j * np.median(traces.imag, axis=0))
    return values


def _phases(image: Image, x: RealArray, y: RealArray, beam: Beam) -> RealArray:
    """The image's phase (rad) at each (x, y), extrapolated in depth from the nearest pixel."""
    columns, rows = (np.abs(axis - own[:, None]).argmin(axis=1) for axis, own in ((image.x_m, x), (image.y_m, y)))
    return np.angle(image.values[rows, columns]) - 2 * beam.wavenumber * (x - image.x_m[columns])


def _in_phase(places: ComplexArray, echoes: ComplexArray, beam: Beam) -> ComplexArray:
    """The places with their depths refined, on the assumption that like elements echo in the same phase."""
    return places + np.angle(echoes * echoes.sum().conj()) / (2 * beam.wavenumber)


def _rows(places: ComplexArray, strengths: RealArray, beam: Beam) -> Iterator[tuple[np.ndarray, RealArray]]:
    """Subsets of the peaks that may form a row, each with its strengths corrected for depth; last, one peak alone."""
    if len(places) > 1:
        strong = places[: max(np.count_nonzero(strengths > WEAKEST[0]), 2)]
        gap = np.median(np.sort(np.abs(strong[:, None] - strong), axis=1)[:, 1])
        off = max(OFF_THE_LINE * 2 * np.pi / beam.wavenumber, _OFF_THE_ROW * gap)
        line = brightest_line(places, strengths, off, max(2 * off, 2 * beam.spot_m.min()), _STEEPEST_DEG)
        levelled = _levelled(places[line].real / gap, strengths[line])
        order = np.argsort(-levelled)
        line, levelled = line[order], levelled[order]
        yield from ((line[kept], levelled[kept]) for kept in selections(places[line], levelled))
    yield from [(np.arange(1), np.ones(1))] * bool(len(places))


def _levelled(depths: RealArray, strengths: RealArray) -> RealArray:
    """The descending `strengths` less their trend in depth (in spacings), fitted from the strongest peaks outward."""
    kept = (strengths > WEAKEST[0] * strengths[0]) | (np.arange(len(strengths)) < 2)
    for _ in strengths:
        offsets, logs = depths - depths[kept].mean(), np.log(strengths) - np.log(strengths[kept]).mean()
        # The second term keeps a level row from showing a trend by chance.
        slope = offsets[kept] @ logs[kept] / (offsets[kept] @ offsets[kept] + _OFF_THE_ROW**2 * kept.sum())
        levelled = np.exp(logs - slope * offsets)
        if not (is_new := (levelled > WEAKEST[0]) & ~kept).any():
            break
        kept[is_new.argmax()] = True
    return levelled
