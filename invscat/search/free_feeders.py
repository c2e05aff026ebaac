"""Moves that join a free layout's dipoles by one line, as in a log-periodic or a log-cell Yagi."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from invscat.model.moves import Candidate, Fitted, Move, combinations
from invscat.model.tuning import BUILT_WITHIN, CLOSE_FIT, SUPPORTED_WITHIN
from invscat.parts.feeder import MOST_ON_A_LINE, STARTING_LOSS_OHM, Feeder
from invscat.parts.free import FED_ABOVE_OHM, Free
from invscat.parts.load import may_be_wired
from invscat.parts.rules import Line, Tapered, principal_direction
from invscat.search.free_layouts import Grouping, Wire, on_one_line, places_of, with_groups
from invscat.search.starts.free import NEW_RADIUS

# In sizes: how far from their line the elements of a boom may be found while the fit is still rough.
_OFF_THE_BOOM = 0.25
# How many counts a taper starts with, and up to which at least.
_COUNTS, _MOST_STARTED = 7, 16
# No Yagi's longest element is this much longer than its shortest.
_TAPERED = 1.35
_FAMILY = "on a feeder"
_LINES = combinations(feeder_ohm=(60, 110, 200))


def feeder_moves(fitted: Fitted, wires: list[Wire]) -> Iterator[Move]:
    """Put a line through a boom's dipoles. It can hide a wrong layout, so its fits start a family of their own."""
    if boom := _boom(fitted, wires):
        move = partial(Move, steps=15, family=_FAMILY)
        if fitted.misfit.least < BUILT_WITHIN:
            yield move(f"log cell from {len(boom)}", partial(_log_cells, fitted, boom), screened=6, once=True)
        yield move("feeder", partial(_on_one_line, fitted, boom), screened=3, screening_steps=4)
        if not fitted.model.find(Feeder) and fitted.misfit.least > CLOSE_FIT:
            yield _taper_move(fitted, boom)


def log_periodic_moves(fitted: Fitted, wires: list[Wire]) -> Iterator[Move]:
    """Tapers of several counts, where the dipoles grow along their boom. Adding them one by one gains too little."""
    feeder, boom = fitted.model.find(Feeder), _boom(fitted, wires)
    if boom and feeder and not any(feeder.parasitic):
        yield Move("other tapers", partial(_recounted, fitted, boom), keep=2, screened=5, screening_steps=4, steps=15)
    elif boom and not feeder and boom[-1].size > _TAPERED * boom[0].size and fitted.misfit.least < SUPPORTED_WITHIN:
        yield replace(_taper_move(fitted, boom), name="first tapers", once=True)


def _taper_move(fitted: Fitted, boom: list[Wire]) -> Move:
    tapers = partial(_tapers, fitted, boom)
    return Move("tapers", tapers, steps=15, screened=_COUNTS, screening_steps=4, family=_FAMILY)


def _recounted(fitted: Fitted, boom: list[Wire]) -> Iterator[Candidate]:
    """Tapers of up to two elements more or fewer, between the same ends and on the same kind of line."""
    # The line starts afresh, since with a wrong count it often ends as a short circuit between lossy elements.
    start = {name: value for name, value in fitted.point.items() if not name.startswith("feeder_")}
    base = Candidate(fitted.model, {**start, "element_loss_ohm": STARTING_LOSS_OHM / 3})
    lines = combinations(feeder_ohm=_LINES["feeder_ohm"], feeder_stub_m=boom[-1].size * np.array([0.2, 0.5, 1]))
    is_taper = "group_1_trend" in fitted.point
    for count in range(len(boom) - 2, len(boom) + 3):
        is_new = not (is_taper and count == len(boom))
        if is_new and count in fitted.problem.options.counts and 3 < count <= MOST_ON_A_LINE:
            taper = with_groups(fitted.problem, base, [_taper(boom, count)])
            yield replace(taper, trials=lines if "feeder_stub_m" in fitted.point else _LINES)


def _boom(fitted: Fitted, wires: list[Wire]) -> list[Wire]:
    """The dipoles on one line, from its short end; none unless a feeder is likely to join them."""
    on_boom = on_one_line(wires, _OFF_THE_BOOM)
    if len(on_boom) < max(3, 0.75 * len(wires)) or not may_be_wired(fitted.problem, fitted.model, Feeder()):
        return []
    along = principal_direction(places_of(on_boom))
    boom = sorted((wire for wire in on_boom if wire.shape.is_straight), key=lambda wire: (wire.place / along).real)
    # Without the line in the model, its load shows as loss in the elements that it feeds.
    if len(boom) < 3 or (sum(wire.ohms > FED_ABOVE_OHM / 2 for wire in boom) < 2 and not fitted.model.find(Feeder)):
        return []
    return boom[:: 1 if np.polyfit(range(len(boom)), [wire.size for wire in boom], 1)[0] > 0 else -1]


def _on_one_line(fitted: Fitted, boom: list[Wire]) -> Iterator[Candidate]:
    """A line through the dipoles as they are, from the short end, over about those that seem fed."""
    own = fitted.model.find(Feeder)
    fed = [index for index, wire in enumerate(boom) if wire.ohms > 0.25 * max(one.ohms for one in boom)]
    ends = own.parasitic if own else (fed[0], len(boom) - 1 - fed[-1]) if fed else (0, 0)
    for parasitic in product(*(sorted({0, max(end - 1, 0), end, end + 1}) for end in ends)):
        if sum(parasitic) <= len(boom) - 2 and not (own and parasitic == ends):
            yield _wired(fitted, Grouping(boom, next(Line.matches(places_of(boom)))), parasitic)


def _tapers(fitted: Fitted, boom: list[Wire]) -> Iterator[Candidate]:
    """A line through tapers between the boom's ends. A dense log-periodic shows few of its elements without one."""
    for count in np.unique(np.rint(np.geomspace(max(len(boom), 4), max(2 * len(boom), _MOST_STARTED), _COUNTS))):
        if count in fitted.problem.options.counts and count <= MOST_ON_A_LINE:
            yield _wired(fitted, _taper(boom, int(count)), (0, 0))


def _log_cells(fitted: Fitted, boom: list[Wire]) -> Iterator[Candidate]:
    """A taper on a line, between a director and a reflector. Its close elements were found as fewer than they are."""
    for (directors, reflectors), more in product(((1, 1), (1, 0), (0, 1)), (1, 2)):
        cell = boom[directors : len(boom) - reflectors]
        if len(cell) > 1 and len(boom) + more in fitted.problem.options.counts:
            row = [*boom[:directors], *_tapered_wires(cell, len(cell) + more), *boom[len(boom) - reflectors :]]
            yield _wired(fitted, Grouping(row, next(Line.matches(places_of(row)))), (directors, reflectors))


def _wired(fitted: Fitted, row: Grouping, parasitic: tuple[int, ...]) -> Candidate:
    """The row with one radius, and on a line that leaves out so many `parasitic` elements at each end."""
    layout = fitted.model.find(Free)
    assert layout
    model = fitted.model.with_(layout.with_own_radii(False), Feeder(parasitic=(parasitic[0], parasitic[1])))
    base = Candidate(model, {**fitted.point, "element_loss_ohm": STARTING_LOSS_OHM})
    return replace(with_groups(fitted.problem, base, [row]), trials=_LINES)


def _taper(boom: list[Wire], count: int) -> Grouping:
    """Four or more `_tapered_wires` under the taper's rule."""
    wires = _tapered_wires(boom, count)
    return Grouping(wires, next(Tapered.matches(places_of(wires))), are_alike=True)


def _tapered_wires(boom: list[Wire], count: int) -> list[Wire]:
    """That many wires between the same ends, whose sizes and gaps all grow by one ratio."""
    along = np.abs(places_of(boom) - boom[0].place)
    slope, first = np.polyfit(along, [wire.size for wire in boom], 1)
    sizes = np.geomspace(max(first, 0.5 * boom[0].size), first + max(slope * along[-1], 0.02 * first), count)
    places = boom[0].place + (boom[-1].place - boom[0].place) * (sizes - sizes[0]) / (sizes[-1] - sizes[0])
    pairs = zip(places.tolist(), sizes.tolist(), strict=True)
    # Wires that stood for several came out thick.
    radius = min(boom[0].radius, NEW_RADIUS * float(sizes.mean()))
    return [replace(boom[0], place=place, size=size, radius=radius, ohms=0.0) for place, size in pairs]
