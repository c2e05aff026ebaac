"""Starts for a grid: each axis's count and spacing from the magnitudes."""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Move, one_move
from invscat.model.problem import Problem
from invscat.parts.axes import axes_of, seen_axes, stated_slopes
from invscat.parts.lattice import Lattice
from invscat.parts.mount import Mount
from invscat.parts.point import PointElement, usual_response
from invscat.parts.polarization import Polarized, is_stated
from invscat.parts.view import View
from invscat.search.starts.folding import Line, Pattern, fold

_STARTS = 5
_SMALL_WAVELENGTHS = 8


def grid_starts(problem: Problem, effort: Effort) -> Iterator[Move]:
    """Starts for grids of point elements. Later moves try wires on the best of them."""
    if effort is not Effort.LOCAL:
        return
    lines = [_lines(problem, axis) for axis in (0, 1)]
    # In noise, the many wide grids outscore a small one by chance.
    widest = _SMALL_WAVELENGTHS * problem.shortest_wavelength
    small = [[line for line in found if line.count * line.spacing_m < widest] for found in lines]
    base = Model().with_(PointElement(), View(), Mount(), usual_response(problem))
    trials = {"polarization_deg": np.arange(-75.0, 91, 15)} if is_stated(problem) else None
    for x, y in dict.fromkeys([*islice(_pairs(problem, lines), _STARTS), *islice(_pairs(problem, small), 2)]):
        start = {axis.spacing: line.spacing_m for axis, line in zip(axes_of(2), (x, y), strict=True)}
        model = base.with_(Lattice((x.count, y.count)), *[Polarized()] * is_stated(problem))
        yield one_move("start", Candidate(model, start, trials, unplaced=True))


def _lines(problem: Problem, axis: int) -> list[Line]:
    """Counts and spacings along one axis, found without the other; from the cut along this axis if there is one."""
    if axis not in seen_axes(problem):
        return [Line(0.0, 1, 0.0)]
    patterns = []
    for channel in problem.channels:
        slopes = np.abs(stated_slopes(problem, channel)[1:])
        own, other = slopes[[axis, 1 - axis]] / (2 * channel.wavenumber)
        principal = other <= 0.03 * own + 1e-9
        flat = principal * 1.0 if len(np.unique(own[principal].round(9))) > 8 or not own.any() else other * 0 + 1
        envelopes = [flat * channel.weight, flat * channel.weight * (1 - own**2) ** 1.3]
        patterns.append(Pattern.of(channel.data, channel.frequency_hz, slopes[axis], envelopes))
    return fold(problem, axis, patterns)


def _pairs(problem: Problem, lines: list[list[Line]]) -> Iterator[tuple[Line, Line]]:
    """The allowed pairs of one line along each axis, best first."""
    if not all(lines):
        return iter(())
    scales = [max(found[0].score, 1e-30) for found in lines]
    most = 30 if problem.options.count is None else None
    pairs = sorted(
        product(*(found[:most] for found in lines)), key=lambda p: -p[0].score / scales[0] - p[1].score / scales[1]
    )
    return ((x, y) for x, y in pairs if Lattice((x.count, y.count)).is_allowed(problem))
