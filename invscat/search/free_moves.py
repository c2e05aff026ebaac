"""The order of the moves from a free layout, and those that change its count."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from forward.macro.shapes import DIPOLE, SQUARE_LOOP
from invscat.model.moves import Candidate, Effort, Fitted, Move, restated, with_parts
from invscat.model.tuning import BUILT_WITHIN, CLOSE_FIT, EXPLAINED_WITHIN, SUPPORTED_WITHIN
from invscat.parts.direction import Crossed
from invscat.parts.feeder import Feeder
from invscat.parts.free import FED_ABOVE_OHM, MOST_FREE_ELEMENTS, OPEN_OHM, Free
from invscat.parts.rules import Anywhere
from invscat.search.free_feeders import feeder_moves, log_periodic_moves
from invscat.search.free_layouts import Wire, edited, wires_of
from invscat.search.free_rules import ruled
from invscat.search.free_shapes import mast_sizes, other_radii, other_shapes, reshaped
from invscat.search.starts.free import NEW_OHMS, births
from invscat.search.starts.wire_images import turntable_channel

# In residual power: what a rough fit of fewer samples may leave, and still be as good as its parent.
_AS_CLOSE = 1.1
_MOST_RULED = 4
# A wire scatters little below this share of the median size, or this far above the median resistance.
_SHORT, _LOSSY_OHM = 0.7, 100.0
# How many elements are tried as two, and how far each half moves, in sizes.
_MOST_SPLIT, _SPLIT_STEPS = 4, (0.15, -0.15, 0.3, -0.3)
# The resistances that a fed and a parasitic element start with.
_FEED_OHM, _PARASITIC_OHM = 50.0, 5.0

_screened = partial(Move, steps=10, screening_steps=2)


def free_moves(fitted: Fitted, effort: Effort) -> Iterator[Move]:
    """The moves of that effort from a fitted free layout, the most promising first."""
    if turntable_channel(fitted.problem) is None:
        return
    wires, is_supported = wires_of(fitted), fitted.misfit.least < SUPPORTED_WITHIN
    if effort is Effort.LOCAL:
        yield from _local_moves(fitted, wires)
    elif effort is Effort.PARTS:
        damped = [wire if wire.is_open else replace(wire, ohms=NEW_OHMS) for wire in wires]
        yield Move("damp", lambda: [edited(fitted, damped)], steps=15)
        if is_supported:
            yield Move("rules", partial(ruled, fitted), keep=2, is_basic=True)
        if not fitted.model.has_slant and len({wire.shape.is_straight for wire in wires}) == 1:
            other = [SQUARE_LOOP if wires[0].shape.is_straight else DIPOLE]
            yield _screened("add another shape", partial(births, fitted, wires, other), screened=3, is_basic=True)
    elif effort is Effort.VARIANTS and is_supported:
        yield Move("other shapes", partial(other_shapes, fitted), keep=2)


def _local_moves(fitted: Fitted, wires: list[Wire]) -> Iterator[Move]:
    misfit, feeder, options = fitted.misfit.least, fitted.model.find(Feeder), fitted.problem.options
    shapes, is_close = list(dict.fromkeys(wire.shape for wire in wires)), misfit < CLOSE_FIT
    # From a close fit, the neighbours in count are the same whatever rule it follows, so they are made only once.
    recount = partial(_screened, once=is_close, then=partial(_simplified, fitted))
    suffix = f" of {len(wires)}, {fitted.misfit.value:.2f}" * is_close
    reshape = _screened("reshape", partial(reshaped, fitted, wires), screened=3)

    # Further wires can make up for a wrong line, direction, radius or shape, so those are tried first.
    yield from feeder.moves(fitted, Effort.LOCAL) if feeder else ()
    yield from log_periodic_moves(fitted, wires)
    if misfit < SUPPORTED_WITHIN and not feeder:
        yield recount("drop the faint" + suffix, partial(_without_faint, fitted, wires))
    if misfit < SUPPORTED_WITHIN and fitted.model.has_slant and options.allows(Crossed.name):
        yield from Crossed.offers(fitted, Effort.LOCAL)
    if is_close:
        yield Move("rules", partial(ruled, fitted), keep=_MOST_RULED)
    if misfit < BUILT_WITHIN:
        yield from other_radii(fitted)
    if BUILT_WITHIN < misfit < SUPPORTED_WITHIN:
        yield reshape
    if CLOSE_FIT < misfit < SUPPORTED_WITHIN and not all(shape.is_straight for shape in shapes):
        yield _screened("other shapes", partial(other_shapes, fitted), screened=3)

    if len(wires) < MOST_FREE_ELEMENTS:
        yield recount("add one" + suffix, partial(births, fitted, wires, shapes), screened=3, is_basic=True)
    if len(wires) > 1:
        yield recount("drop one" + suffix, partial(_deaths, fitted, wires), keep=2 - is_close)
        yield recount("open one" + suffix, partial(_halves_joined, fitted, wires))
    if feeder and feeder.name not in options.stated_parts:
        # The feeder fixes the elements' order, so without it the rules are tried afresh.
        unfed = restated(fitted, fitted.model.dropping(fitted.problem, feeder), fitted.point)
        yield recount("no feeder" + suffix, lambda: [edited(unfed, wires)])
    if misfit > 0 and len(wires) < min(MOST_FREE_ELEMENTS, options.counts[-1]):
        yield recount("split one" + suffix, partial(_splits, fitted, wires), screened=6)

    if misfit > EXPLAINED_WITHIN / (2 if fitted.model.is_unequal else 1):
        yield from feeder_moves(fitted, wires)
    if not is_close:
        yield reshape


def _simplified(parent: Fitted, child: Fitted) -> Iterator[Move]:
    """Give an edited layout that fits as well one radius and its parent's rules. Its evidence depends on them."""
    layout, own = parent.model.find(Free), child.model.find(Free)
    if not (layout and own) or child.misfit.mean_square > _AS_CLOSE * parent.misfit.mean_square:
        return
    if own.has_own_radii and own.slots > layout.slots:
        # A thick wire may have stood for two.
        one_radius = with_parts(child, own.with_own_radii(False))
        yield Move("one radius", lambda: [one_radius], steps=10, then=partial(_simplified, parent))
    if not all(isinstance(group.rule, Anywhere) for group in layout.groups):
        yield Move("rules", partial(ruled, child), keep=_MOST_RULED)


def _deaths(fitted: Fitted, wires: list[Wire]) -> Iterator[Candidate]:
    """The layout without each of its wires in turn."""
    for gone in wires if len(wires) > fitted.problem.options.counts[0] else ():
        fewer, point = edited(fitted, [wire for wire in wires if wire is not gone]), fitted.point
        # A wire beside a mast may only have made up for the mast's wrong length.
        is_at_mast = (
            "mast_x_m" in point and abs(gone.place - complex(point["mast_x_m"], point["mast_y_m"])) < gone.size / 2
        )
        yield replace(fewer, trials=mast_sizes(fitted)) if is_at_mast else fewer


def _without_faint(fitted: Fitted, wires: list[Wire]) -> Iterator[Candidate]:
    """The layout without all its short or very lossy wires, which often only made up for an earlier error."""
    size, ohms = np.median([(wire.size, wire.ohms) for wire in wires], axis=0)
    kept = [one for one in wires if one.size > _SHORT * size and (one.is_open or one.ohms < ohms + _LOSSY_OHM)]
    if fitted.problem.options.counts[0] <= len(kept) < len(wires):
        yield edited(fitted, kept)


def _halves_joined(fitted: Fitted, wires: list[Wire]) -> Iterator[Candidate]:
    """Each short wire as a whole dipole with an open feed, whose halves pass for one or two short wires."""
    usual = float(np.median([wire.size for wire in wires]))
    short = [wire for wire in wires if wire.size < _SHORT * usual and wire.shape.is_straight]
    for half in short:
        rest = [wire for wire in wires if wire not in short or abs(wire.place - half.place) > usual / 2]
        yield edited(fitted, [*rest, replace(half, size=usual, ohms=OPEN_OHM)])


def _splits(fitted: Fitted, wires: list[Wire]) -> Iterator[Candidate]:
    """The thickest and lossiest elements each as two, along the line to its nearest neighbour.

    Close elements, such as a driven one and its first director, pass for one that is thick or lossy.
    """
    usual = float(np.median([wire.radius for wire in wires]))
    suspects = sorted(wires, key=lambda wire: -np.log(wire.radius / usual) - wire.ohms / _FEED_OHM * (not wire.is_open))
    for old in suspects[:_MOST_SPLIT]:
        index, thinner = wires.index(old), replace(old, radius=min(old.radius, usual))
        toward = min((wire.place - old.place for wire in wires if wire is not old), key=abs, default=1 + 0j)
        for step in old.size * np.exp(1j * np.angle(toward)) * np.array(_SPLIT_STEPS):
            ohms = _FEED_OHM if old.ohms > FED_ABOVE_OHM else _PARASITIC_OHM
            longer = replace(thinner, place=old.place + step, size=1.03 * old.size, ohms=ohms)
            shorter = replace(thinner, place=old.place - step, size=0.96 * old.size, ohms=_PARASITIC_OHM)
            pair = [shorter, longer] if index < len(wires) - 1 and (step / toward).real > 0 else [longer, shorter]
            yield edited(fitted, [*wires[:index], *pair, *wires[index + 1 :]])
