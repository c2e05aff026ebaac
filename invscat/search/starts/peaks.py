"""Starts from the peaks of a focused image, for rows whose places scatter too much for a lattice's phases."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from forward.constants import SPEED_OF_LIGHT, RealArray
from invscat.errors import InputError
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.moves import Candidate, Move, one_move
from invscat.model.part import Part
from invscat.model.problem import Point, Problem, member
from invscat.parts.lattice import Lattice, lattice_of
from invscat.parts.mount import Mount
from invscat.parts.point import PointElement, usual_response
from invscat.parts.scatter import STRENGTH_PER_SIZE, rough_row
from invscat.parts.unequal import Unequal
from invscat.parts.view import View, centre_names, facing

_WITHIN_DB, MOST_PEAKS, _MOST_ANCHORS = 16.0, 400, 24
# In wavelengths at the band's centre: how far from the line an element may stand, and how near to its neighbour.
OFF_THE_LINE, _APART = 0.3, 0.45
# Shares of the strong peaks' median amplitude, lenient and strict, below which a peak is taken for a sidelobe.
WEAKEST = (0.33, 0.6)
# How far a row may be turned from its stated normal.
_MOST_ASKEW_DEG = 15.0
# In spacings: beyond this rms shift, a row follows no lattice.
_LOOSEST = 0.1
# The coherence on a lattice that the strong peaks need before it is used to pick elements among the weak ones.
_REGULAR = 0.7


def peak_starts(problem: Problem, channel: Channel) -> Iterator[Move]:
    """Unknown elements at the peaks along the image's brightest line, with and without the weak ones."""
    places, strengths = _peaks(channel)
    wavelength, tried, turns = 2 * SPEED_OF_LIGHT / sum(channel.band_hz), set(), channel in problem.on_turntable
    steepest = 90.0 if turns else _MOST_ASKEW_DEG
    chosen = brightest_line(places, strengths, OFF_THE_LINE * wavelength, _APART * wavelength, steepest)
    base = Model().with_(View(), Mount(), PointElement(), usual_response(problem))
    for kept in selections(places[chosen], strengths[chosen]) if len(chosen) else ():
        own = chosen[kept]
        normal_deg = facing(problem, normal_deg_of(places[own])) if turns and len(own) > 1 else 0.0
        parts, start, centre = row_through(places[own], strengths[own], normal_deg)
        start |= {name: (centre.real, centre.imag, 0.0)[axis] for axis, name in centre_names(channel).items()}
        start |= {"orientation_deg": normal_deg}
        if len(own) not in tried and (row := row_candidate(problem, base, parts, start)):
            tried.add(len(own))
            yield one_move("start at the peaks", row, steps=10)


def selections(places: np.ndarray, strengths: RealArray) -> Iterator[np.ndarray]:
    """Subsets of peaks on a line, as indices: those on the strong peaks' lattice, if any; then two by strength."""
    usual = np.median(strengths[strengths >= 0.5 * strengths.max()])
    weak, strong = (np.flatnonzero(strengths >= weakest * usual) for weakest in WEAKEST)
    along = (places / np.exp(0.5j * np.angle(np.sum((places - places.mean()) ** 2)))).real
    if len(strong) > 3:
        gap, extent = np.median(np.diff(np.sort(along[strong]))), np.ptp(along[strong])
        spacings = gap * np.exp(np.linspace(-0.25, 0.25, int(10 * extent / gap) + 3))
        sums = np.exp(2j * np.pi * along[strong] / spacings[:, None]) @ strengths[strong] / strengths[strong].sum()
        if np.abs(sums[best := int(np.abs(sums).argmax())]) > _REGULAR:
            slots = along[weak] / spacings[best] - np.angle(sums[best]) / (2 * np.pi)
            near = np.abs(slots - np.rint(slots)) < 2.5 * _LOOSEST
            yield weak[near][np.unique(np.rint(slots[near]), return_index=True)[1]]
    yield from (weak, strong)


def _peaks(channel: Channel) -> tuple[np.ndarray, RealArray]:
    """The image's peaks, strongest first: their positions as x + jy in metres, and their relative amplitudes."""
    from invscat.imaging import form_image

    try:
        image = form_image(channel.measurement)
    except InputError:
        return np.zeros(0, dtype=complex), np.zeros(0)
    x, y, db = np.reshape(image.peaks(_WITHIN_DB)[:MOST_PEAKS], (-1, 3)).T
    return x + 1j * y, 10 ** ((db - db.max(initial=-np.inf)) / 20)


def brightest_line(
    places: np.ndarray, strengths: RealArray, off_m: float, apart_m: float, steepest_deg: float
) -> np.ndarray:
    """The indices of the peaks within `off_m` of a line through two strong ones, for the line with most power.

    Of two peaks closer than `apart_m`, the weaker is left out. The line is within `steepest_deg` of the y axis.
    """
    best, most = np.arange(min(len(places), 1)), 0.0
    for one, other in combinations(places[:_MOST_ANCHORS], 2):
        direction = (other - one) / abs(other - one)
        if abs(direction.real) > np.sin(np.radians(steepest_deg)):
            continue
        relative = (places - one) / direction
        near = np.flatnonzero(np.abs(relative.imag) < off_m)
        is_close = np.abs(relative.real[near, None] - relative.real[near]) < apart_m
        near = near[~np.tril(is_close, -1).any(axis=1)]
        if (total := float(np.sum(strengths[near] ** 2))) > most:
            best, most = near, total
    return best


def normal_deg_of(places: np.ndarray) -> float:
    """The direction of the normal to the line that best fits `places`, in degrees within ±90° of x."""
    if len(places) == 1:
        return 0.0
    return (float(np.degrees(np.angle(np.sum((places - places.mean()) ** 2)))) / 2) % 180 - 90


def row_through(
    places: np.ndarray, strengths: RealArray, normal_deg: float
) -> tuple[list[Part], dict[str, float], complex]:
    """A lattice with scatter, or else a row with free gaps: its parts, their values, and its centre as x + jy."""
    normal = np.exp(1j * np.radians(normal_deg))
    order = np.argsort((places / normal).imag)
    own, sizes = places[order] / normal, np.log(strengths[order]) / STRENGTH_PER_SIZE
    parts, start, middle = _layout(own.imag, own.real - own.real.mean(), sizes - sizes.mean())
    return parts, start, complex(own.real.mean(), middle) * normal


def row_candidate(problem: Problem, base: Model, parts: list[Part], start: Point) -> Candidate | None:
    """The `base` with those parts, unless the user has ruled them out."""
    model, are_wanted = base.with_(*parts), all(problem.options.parts.get(part.name, True) for part in parts)
    return Candidate(model.tidied(problem), start) if are_wanted and lattice_of(model).is_allowed(problem) else None


def _layout(along: RealArray, depths: RealArray, sizes: RealArray) -> tuple[list[Part], dict[str, float], float]:
    """The layout parts that fit these positions (m), their values, and the middle of the row."""
    if len(along) == 1:
        return [Lattice((1,))], {}, float(along[0])
    steps = np.rint(np.diff(along) / np.median(np.diff(along))).astype(int)
    slots = np.append(0, np.cumsum(np.maximum(steps, 1)))
    spacing, first = np.polyfit(slots, along, 1)
    shifts = (along - first) / spacing - slots
    if steps.min() < 1 or shifts.std() > _LOOSEST or slots[-1] > 1.4 * len(along):
        start: Point = member(Unequal().values(along[None], sizes[None]), 0)
        return [Lattice((len(along),)), Unequal()], dict(start), float(along[0] + along[-1]) / 2
    layout = Lattice((int(slots[-1]) + 1,), tuple(np.setdiff1d(np.arange(slots[-1]), slots).tolist()))
    scatter, start = rough_row(shifts, sizes, depths / spacing)
    return [layout, scatter], {**start, "spacing_m": float(spacing)}, float(first + spacing * slots[-1] / 2)
