"""Moves from a free layout: add, drop, split or reshape elements, or join them by a feeder."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, product

import numpy as np

from forward.macro.shapes import DELTA_LOOP, DIPOLE, ROUND_LOOP, SQUARE_LOOP, TUBE
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, one_move, restated, with_parts
from invscat.model.moves import combinations as trials_of
from invscat.model.problem import Values
from invscat.model.tuning import BUILT_WITHIN, CLOSE_FIT, EXPLAINED_WITHIN, SUPPORTED_WITHIN
from invscat.parts.feeder import Feeder
from invscat.parts.free import FED_ABOVE_OHM, MOST_FREE_ELEMENTS, OPEN_OHM, Free
from invscat.parts.load import LumpedLoad, resonant_lengths
from invscat.parts.mast import FreeMast, mast_lengths
from invscat.parts.rules import Anywhere, principal_direction
from invscat.parts.wire import DipoleElement
from invscat.search.free_feeders import feeder_moves, log_periodic_moves
from invscat.search.free_layouts import Grouping, Wire, edited, mast_at, places_of, resized, wires_of, with_groups
from invscat.search.free_rules import ruled
from invscat.search.starts.free import NEW_OHMS, births
from invscat.search.starts.wire_images import turntable_channel

_SHAPES = (DIPOLE, TUBE, SQUARE_LOOP, ROUND_LOOP, DELTA_LOOP)
# In residual power: what a rough fit of fewer samples may leave, and still be as good as its parent.
_AS_CLOSE = 1.1
_MOST_RULED = 4
# A wire scatters little below this share of the median size, or this far above the median resistance.
_SHORT, _LOSSY_OHM = 0.7, 100.0
# In the sizes of a dipole: that of a loop which it passes for, and how far from the loop's centre its stand-ins lie.
_LOOP_OVER_DIPOLE, _LOOP_DEPTH, _LOOP_WIDTH = 1.1, 0.35, 0.9
# How many elements are tried as two, and how far each half moves, in sizes.
_MOST_SPLIT, _SPLIT_STEPS = 4, (0.15, -0.15, 0.3, -0.3)
# The resistances that a fed and a parasitic element start with.
_FEED_OHM, _PARASITIC_OHM = 50.0, 5.0


def free_moves(fitted: Fitted, effort: Effort) -> Iterator[Move]:
    """From a fitted free layout."""
    if turntable_channel(fitted.problem) is None:
        return
    wires, is_close = wires_of(fitted), fitted.misfit.least < CLOSE_FIT
    shapes = list(dict.fromkeys(wire.shape for wire in wires))
    screen = partial(Move, steps=10, screening_steps=2)
    # From a close fit, the neighbours in count are the same whatever rule it follows.
    once = partial(screen, once=is_close, then=partial(_simplified, fitted))
    suffix = f" of {len(wires)}, {fitted.misfit.value:.2f}" * is_close
    if effort is Effort.LOCAL:
        # A wrong end on the line spoils every element, and is far cheaper to mend.
        feeder = fitted.model.find(Feeder)
        yield from feeder.moves(fitted, effort) if feeder else ()
        yield from log_periodic_moves(fitted, wires)
        if fitted.misfit.least < SUPPORTED_WITHIN and not feeder:
            yield once("drop the faint" + suffix, partial(_without_faint, fitted, wires))
        if is_close:
            yield Move("rules", partial(ruled, fitted), keep=_MOST_RULED)
        if fitted.misfit.least < BUILT_WITHIN:
            yield from _other_radii(fitted)
        # Further wires can mimic a wrong shape, so once most of the echo is explained the shapes are tried first.
        reshape = screen("reshape", partial(_reshaped, fitted, wires), screened=3)
        if BUILT_WITHIN < fitted.misfit.least < SUPPORTED_WITHIN:
            yield reshape
        if CLOSE_FIT < fitted.misfit.least < SUPPORTED_WITHIN and not all(shape.is_straight for shape in shapes):
            yield screen("other shapes", partial(_other_shapes, fitted), screened=3)
        if len(wires) < MOST_FREE_ELEMENTS:
            yield once("add one" + suffix, partial(births, fitted, wires, shapes), screened=3, is_basic=True)
        if len(wires) > 1:
            yield once("drop one" + suffix, partial(_deaths, fitted, wires), keep=2 - is_close)
            yield once("open one" + suffix, partial(_halves_joined, fitted, wires))
        if feeder and feeder.name not in fitted.problem.options.stated_parts:
            # Its order of the elements goes with it, so the rules are put on afresh.
            unfed = restated(fitted, fitted.model.dropping(fitted.problem, feeder), fitted.point)
            yield once("no feeder" + suffix, lambda: [edited(unfed, wires)])
        if fitted.misfit.least > 0 and len(wires) < min(MOST_FREE_ELEMENTS, fitted.problem.options.counts[-1]):
            yield once("split one" + suffix, partial(_splits, fitted, wires), screened=6)
        if fitted.misfit.least > EXPLAINED_WITHIN:
            yield from feeder_moves(fitted, wires)
        if not is_close:
            yield reshape
    if effort is Effort.PARTS:
        yield Move(
            "damp",
            lambda: [edited(fitted, [wire if wire.is_open else replace(wire, ohms=NEW_OHMS) for wire in wires])],
            steps=15,
        )
        if fitted.misfit.least < SUPPORTED_WITHIN:
            yield Move("rules", partial(ruled, fitted), keep=2, is_basic=True)
        if not fitted.model.has_slant and len({shape.is_straight for shape in shapes}) == 1:
            other = [SQUARE_LOOP if shapes[0].is_straight else DIPOLE]
            yield screen("add another shape", partial(births, fitted, wires, other), screened=3, is_basic=True)
    if effort is Effort.VARIANTS and fitted.misfit.least < SUPPORTED_WITHIN:
        yield Move("other shapes", partial(_other_shapes, fitted), keep=2)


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


def lone_loop(fitted: Fitted, effort: Effort) -> Iterator[Move]:
    """From one direction, a loop echoes much as one wire with a tuned load does."""
    problem, model = fitted.problem, fitted.model
    if effort in (Effort.PARTS, Effort.VARIANTS) and model.count == 1 and model.find(LumpedLoad) and problem.has_band:
        kept = [part for part in model.parts if part.role in ("termination", "view", "mount", "gain")]
        loop = Wire(0j, size := fitted.point["half_length_m"], 0.004 * size, 50.0, SQUARE_LOOP)
        base = Candidate(Model().with_(*kept, DipoleElement()), fitted.point)
        sizes, look = np.geomspace(*resonant_lengths(problem), 12), float(problem.channels[0].angle_deg[0])
        trials = trials_of(half_length_m=sizes, face_deg=look + np.arange(-80, 90, 20))
        lone = with_groups(problem, base, [Grouping([loop], next(Anywhere.matches(np.zeros(1, complex))), True)])
        yield Move(
            "loop",
            lambda: [Candidate(lone.model, {**lone.start, "face_deg": look}, trials)],
            keep=2,
            steps=10,
            once=True,
        )


def _other_radii(fitted: Fitted) -> Iterator[Move]:
    """Give each element its own radius if some of the echo is unexplained, or go back to one radius for all."""
    layout = fitted.model.find(Free)
    assert layout
    other = layout.with_own_radii(not layout.has_own_radii and fitted.misfit.least > EXPLAINED_WITHIN / 2)
    if other != layout:
        yield one_move("radii", with_parts(fitted, other), steps=10)


def _deaths(fitted: Fitted, wires: list[Wire]) -> Iterator[Candidate]:
    for gone in wires if len(wires) > fitted.problem.options.counts[0] else ():
        fewer, point = edited(fitted, [wire for wire in wires if wire is not gone]), fitted.point
        # A wire beside a mast may only have made up for the mast's wrong length.
        is_at_mast = (
            "mast_x_m" in point and abs(gone.place - complex(point["mast_x_m"], point["mast_y_m"])) < gone.size / 2
        )
        yield replace(fewer, trials=_mast_sizes(fitted)) if is_at_mast else fewer


def _without_faint(fitted: Fitted, wires: list[Wire]) -> Iterator[Candidate]:
    """The layout without all its short or very lossy wires, which often only made up for an earlier error."""
    size, ohms = np.median([(wire.size, wire.ohms) for wire in wires], axis=0)
    kept = [one for one in wires if one.size > _SHORT * size and (one.is_open or one.ohms < ohms + _LOSSY_OHM)]
    if fitted.problem.options.counts[0] <= len(kept) < len(wires):
        yield edited(fitted, kept)


def _halves_joined(fitted: Fitted, wires: list[Wire]) -> Iterator[Candidate]:
    """A dipole whose feed is open echoes as its two halves, which pass for one or two short wires."""
    usual = float(np.median([wire.size for wire in wires]))
    short = [wire for wire in wires if wire.size < _SHORT * usual and wire.shape.is_straight]
    for half in short:
        rest = [wire for wire in wires if wire not in short or abs(wire.place - half.place) > usual / 2]
        yield edited(fitted, [*rest, replace(half, size=usual, ohms=OPEN_OHM)])


def _mast_sizes(fitted: Fitted) -> Values:
    lengths = np.geomspace(*mast_lengths(fitted.problem), 20)
    return {"mast_half_length_m": lengths, "mast_radius_m": 0.01 * lengths}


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


def _reshaped(fitted: Fitted, wires: list[Wire]) -> Iterator[Candidate]:
    """The longest wire as a mast; dipoles as a loop; a loop as a dipole; or the loops turned."""
    problem, straight = fitted.problem, [wire for wire in wires if wire.shape.is_straight]
    if straight and len(wires) > 1 and "mast" not in fitted.model.roles and problem.options.parts.get("mast", True):
        longest = max(straight, key=lambda wire: wire.size * (1 + max(wire.ohms, 0) / 500))
        rest = edited(fitted, [wire for wire in wires if wire is not longest])
        yield Candidate(rest.model.with_(FreeMast()), {**rest.start, **mast_at(longest)}, _mast_sizes(fitted))
    yield from _with_a_loop(fitted, wires) if len(wires) > 1 and "direction" not in fitted.model.roles else ()
    for loop in (wire for wire in wires if wire not in straight):
        dipole = replace(resized(loop, 0.9), shape=DIPOLE)
        yield edited(fitted, [dipole if wire is loop else wire for wire in wires])
    if len(straight) < len(wires):
        yield from (edited(fitted, wires, face_deg=fitted.point["face_deg"] + turn) for turn in (90, 180, 270))


def _with_a_loop(fitted: Fitted, wires: list[Wire]) -> Iterator[Candidate]:
    """A loop in place of two dipoles that are its sides, or of the dipoles at either end of the boom."""
    straight, boom = [wire for wire in wires if wire.shape.is_straight], principal_direction(places_of(wires))
    loops = []
    for one, other in combinations(straight, 2):
        side, size = other.place - one.place, np.sqrt(one.size * other.size)
        if 0.6 < abs(side) / size < 1.5 and abs(np.log(one.size / other.size)) < 0.25:
            loops.append((one.place + side / 2, size, 1j * side))
    across = np.median((places_of(wires) / boom).imag)
    for end in sorted(straight, key=lambda wire: (wire.place / boom).real)[:: max(len(straight) - 1, 1)]:
        loops.append((complex((end.place / boom).real, across) * boom, end.size, boom))
    radius = float(np.median([wire.radius for wire in wires]))
    for place, size, normal in loops:
        face = fitted.point.get("face_deg", float(np.angle(normal, deg=True)))
        offsets = (places_of(wires) - place) * np.exp(-1j * np.radians(face)) / size
        is_within = (np.abs(offsets.real) < _LOOP_DEPTH) & (np.abs(offsets.imag) < _LOOP_WIDTH)
        rest = [wire for wire, is_gone in zip(wires, is_within, strict=True) if not is_gone]
        if len(rest) < len(wires):
            loop = Wire(place, _LOOP_OVER_DIPOLE * size, radius, NEW_OHMS, SQUARE_LOOP)
            yield edited(fitted, [*rest, loop], face_deg=face)


def _other_shapes(fitted: Fitted) -> Iterator[Candidate]:
    """Each group as tubes for plain wires, or as loops of another outline. They resonate at other sizes."""
    layout = fitted.model.find(Free)
    assert layout
    for (number, group), shape in product(enumerate(layout.groups), _SHAPES):
        if shape != group.shape and shape.is_straight == group.shape.is_straight:
            groups = [replace(one, shape=shape) if one is group else one for one in layout.groups]
            name = f"group_{number + 1}_" * bool(number) + "half_length_m"
            trials = {name: fitted.point[name] * np.linspace(0.96, 1.04, 9)}
            # A triangle points to one side.
            faces = {} if shape.is_straight else {"face_deg": fitted.point["face_deg"]}
            for turn in (0, 180)[: 1 + (shape == DELTA_LOOP)]:
                start = {**fitted.point, **{key: face + turn for key, face in faces.items()}}
                yield Candidate(fitted.model.with_(Free.of(*groups)), start, trials)
    if not all(group.shape.is_straight for group in layout.groups):
        yield Candidate(fitted.model, {**fitted.point, "face_deg": fitted.point["face_deg"] + 180})
