"""Moves between layouts: other counts, aliases, empty slots and solids. The other parts adapt to each new layout."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from forward.constants import SPEED_OF_LIGHT
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, restated
from invscat.model.part import Stage
from invscat.model.problem import batch, batch_size
from invscat.model.tuning import EXPLAINED_WITHIN, ROUGH_FIT
from invscat.parts.axes import is_one_oblique_cut, seen_axes, stated_slopes
from invscat.parts.identifiability import envelopes, has_lobe_in_view, suspect_slots
from invscat.parts.lattice import Lattice, lattice_of
from invscat.parts.load import LumpedLoad, plain_load, wire_trials, with_load
from invscat.parts.point import PointElement, usual_response
from invscat.parts.rearrangement import rearranged
from invscat.parts.scatter import UNEVEN
from invscat.search.starts.folding import Pattern, fold
from invscat.search.starts.rows import row_range

_NOISY = 0.15
_MOST_EMPTY = 5
_MOST_UNEVEN = 16
_MOST_SCANNED_LAYOUTS = 24
_MOST_SCANNED_TRIALS = 1500


def layout_moves(fitted: Fitted, effort: Effort) -> Iterator[Move]:
    """The moves that change the layout of a fitted row or grid."""
    problem, model = fitted.problem, fitted.model
    layout, axes = model.layout, seen_axes(problem)
    if layout.count is None or not axes or model.is_unequal:
        return
    if effort is Effort.LOCAL:
        for axis in axes:
            yield Move(f"neighbours {axis}", partial(_neighbours, fitted, axis), keep=2 + _is_noisy(fitted) * 3)
            if len(layout.counts) > 1 and model.find(PointElement):
                yield Move(f"fold {axis}", partial(_folded_again, fitted, axis), keep=2)
        if (
            len(layout.counts) == 1
            and layout.slots > 1
            and 1 in problem.options.counts
            and not has_lobe_in_view(fitted)
        ):
            # A row with no lobe in view may be one element, which ranking the neighbours by residual would never pick.
            yield Move(f"one {model.element.kind} element", lambda: [_resized(fitted, 0, 1)], once=True)
    may_be_an_alias = problem.is_swept and len(layout.counts) == 1 and fitted.misfit.most > EXPLAINED_WITHIN
    if effort in (Effort.PARTS, Effort.VARIANTS) and may_be_an_alias and model.find(LumpedLoad):
        yield Move("lower orders", lambda: _lower_orders(fitted), keep=2, is_basic=True, then=_local_moves)
    # One empty slot takes about this much from the echo.
    could_hide_gap = layout.slots > 1 and fitted.misfit.most > 0.3 / np.sqrt(layout.slots)
    if effort in (Effort.PARTS, Effort.VARIANTS) and could_hide_gap:
        is_rough = fitted.misfit.least > ROUGH_FIT
        yield Move(
            "empty slot", lambda: _with_an_empty_slot(fitted), keep=2 - is_rough * (layout.slots > 8), is_basic=True
        )
    # With many views the filter bank finds a row's lobes despite coupling, so only sweeps need this scan.
    is_wire_row = len(layout.counts) == 1 and model.find(LumpedLoad)
    if effort is Effort.WIDE and is_wire_row and problem.is_swept:
        name = "coupled scan" + ", end to end" * (model.is_end_to_end)
        yield Move(name, lambda: _scan(fitted), keep=8, steps=10, is_basic=True, once=True)
    may_be_uneven = is_wire_row and fitted.misfit.least > ROUGH_FIT and problem.options.parts.get(UNEVEN.name, True)
    if may_be_uneven and effort is (Effort.PARTS if layout.slots <= 8 and model == model.bare else Effort.WIDE):
        yield Move("uneven rows", lambda: _uneven_rows(fitted), keep=4, steps=12, is_basic=layout.slots <= 8)
    if effort is Effort.VARIANTS:
        if is_one_oblique_cut(problem) and layout.slots > 1:
            yield Move("transposed", lambda: _transposed(fitted))
        if len(layout.counts) > 1 and layout.slots > 1 and (model.find(PointElement) or fitted.misfit.least > 0.01):
            yield Move("solid", lambda: _solids(fitted), keep=len(axes))


def _local_moves(fitted: Fitted) -> Iterator[Move]:
    return layout_moves(fitted, Effort.LOCAL)


def _is_noisy(fitted: Fitted) -> bool:
    """Whether noise, more than misfit, makes the residual large."""
    return fitted.misfit.mean_square > _NOISY + 2 * fitted.misfit.least**2


def _resized(fitted: Fitted, axis: int, count: int | None, stretch: float = 1.0, first: int | None = None) -> Candidate:
    """The fit with `count` elements along `axis`, and the spacing there multiplied by `stretch`."""

    def along(value: object, other: object) -> tuple:
        return tuple(value if index == axis else other for index in range(len(counts)))

    counts = tuple(count if index == axis else other for index, other in enumerate(fitted.model.layout.counts))
    return rearranged(fitted, Lattice(counts), along(stretch, 1.0), () if first is None else along(first, 0))


def _is_usable(fitted: Fitted, candidate: Candidate) -> bool:
    """Whether the user's options allow the layout, and a row has no empty slot at either end."""
    layout = lattice_of(candidate.model)
    is_trimmed = len(layout.counts) > 1 or not {0, layout.slots - 1} & set(layout.missing)
    return is_trimmed and layout.is_allowed(fitted.problem)


def _neighbours(fitted: Fitted, axis: int) -> Iterator[Candidate]:
    """More or fewer elements, at the same spacing or the same length; and aliases at other spacings."""
    model, count = fitted.model, fitted.model.layout.counts[axis] or 1
    if count == 1 and len(model.layout.counts) == 1:
        return
    # Noise can hide the gain from one more element of a long row, which would stop a climb by single steps.
    reach = min(count // 2, 6) if _is_noisy(fitted) else 1 + (fitted.misfit.least > ROUGH_FIT)
    is_symmetric = not model.layout.missing and not any(
        name.startswith(("centre", "mast", "scan")) for name in fitted.point
    )
    is_symmetric &= "fault" not in model.roles
    candidates = [
        _resized(fitted, axis, count + step, first=first)
        for step in range(max(-reach, 1 - count), reach + 1)
        if step
        for first in ((0,) if is_symmetric else (0, step))
    ]
    # A row with a defect may have been found one slot along.
    is_marked = model.layout.missing or "fault" in model.roles
    candidates += [_resized(fitted, axis, count, first=first) for first in (-1, 1) if is_marked]
    options = [(count + step, count / (count + step)) for step in (-1, 1) if count + step > 1]
    options += [(2 * count - 1, 0.5), (2 * count, 0.5), ((count + 1) // 2, 2.0), (round(count / 3), 3.0)]
    if fitted.misfit.least > ROUGH_FIT and (order := _strongest_order(fitted, axis)) > 1:
        # Where one grating lobe dominates the echo, the row's length is known but the lobe's order is uncertain.
        stretches = (order + np.array([-1, 1])) / order
        options += [(int(side(count / one)), one) for one in stretches for side in (np.floor, np.ceil)]
    candidates += [_resized(fitted, axis, other, stretch) for other, stretch in options if other > 1 and count > 1]
    yield from (candidate for candidate in candidates if _is_usable(fitted, candidate))


def _lower_orders(fitted: Fitted) -> Iterator[Candidate]:
    """Denser rows of the same length, in which the strongest lobe is of order 1 or 2; with wires of any length.

    A sparse row can resemble a dense one if its wires are of a length that hides its other lobes.
    """
    order, slots = _strongest_order(fitted, 0), fitted.model.layout.slots
    for lower in range(1, min(order, 3)) if slots > 1 else ():
        row = _resized(fitted, 0, round(slots * order / lower), lower / order)
        if _is_usable(fitted, row):
            yield with_load(restated(fitted, row.model.bare, row.start), plain_load(fitted.problem), True)


def _strongest_order(fitted: Fitted, axis: int) -> int:
    """The order of the grating lobe nearest to the first channel's strongest sample; zero for a transient."""
    channel, values = fitted.problem.channels[0], batch(fitted.point)
    if channel.kind == "transient":
        return 0
    slope = fitted.model.arrangement(fitted.problem, channel, values).slopes[1 + axis, 0, np.abs(channel.data).argmax()]
    return round(abs(float(slope * lattice_of(fitted.model).pitch(axis, values)[0])) / (2 * np.pi))


def _folded_again(fitted: Fitted, axis: int) -> Iterator[Candidate]:
    """New counts and spacings along one axis, keeping the fitted element and the other axis."""
    problem = fitted.problem
    patterns = [
        Pattern.of(c.data, c.frequency_hz, stated_slopes(problem, c)[1 + axis], [envelope * c.weight])
        for c, envelope in zip(problem.channels, envelopes(fitted, axis), strict=True)
    ]
    pitch = float(lattice_of(fitted.model).pitch(axis, batch(fitted.point))[0]) or 0.6 * problem.shortest_wavelength
    starts = (_resized(fitted, axis, line.count, line.spacing_m / pitch) for line in fold(problem, axis, patterns))
    return islice((replace(start, unplaced=True) for start in starts if _is_usable(fitted, start)), 3)


def _with_an_empty_slot(fitted: Fitted) -> Iterator[Candidate]:
    """One more slot empty, or one fewer. A short, full row may first be lengthened."""
    layout, same = lattice_of(fitted.model), (0,) * len(fitted.model.layout.counts)
    candidates = []
    if len(layout.missing) < _MOST_EMPTY:
        slots = suspect_slots(fitted, 4) if layout.slots > 8 else range(layout.slots)
        candidates += [rearranged(fitted, replace(layout, missing=(slot,)), first=same) for slot in slots]
    for extra in (1, 2) if len(layout.counts) == 1 and layout.slots <= 8 and not layout.missing else ():
        longer = layout.slots + extra
        candidates += [rearranged(fitted, Lattice((longer,), (slot,))) for slot in range(1, longer - 1)]
    if len(layout.counts) == 1 and len(layout.missing) < _MOST_EMPTY:
        # A row may have been taken to end at a gap.
        for beyond in (1, 2, 3):
            longer = layout.slots + 1 + beyond
            ends = ((layout.slots, 0), (beyond, beyond + 1))
            candidates += [rearranged(fitted, Lattice((longer,), (slot,)), first=(first,)) for slot, first in ends]
    for slot in layout.missing:
        refilled = replace(layout, missing=tuple(other for other in layout.missing if other != slot))
        candidates.append(Candidate(fitted.model.with_(refilled), fitted.point))
    for candidate in candidates:
        new = candidate.model.layout
        has_neighbours = len(new.counts) > 1 or (len(new.occupied) > 1 and np.diff(new.occupied).min() == 1)
        if new != layout and has_neighbours and _is_usable(fitted, candidate):
            yield candidate


def _uneven_rows(fitted: Fitted) -> Iterator[Candidate]:
    """Full, unevenly spaced rows of about the same length. An even row may fit one best at a wrong count."""
    slots = fitted.model.layout.slots
    for count in range(max(slots - 2, 3), min(slots + 2, _MOST_UNEVEN) + 1) if slots > 1 else ():
        row = _resized(fitted, 0, count, (slots - 1) / (count - 1))
        if _is_usable(fitted, row):
            yield replace(row, model=row.model.bare.with_(UNEVEN, plain_load(fitted.problem)))


def _solids(fitted: Fitted) -> Iterator[Candidate]:
    """The grid as a continuous surface along each axis that the data resolve, and along both."""
    problem, layout, seen = fitted.problem, fitted.model.layout, seen_axes(fitted.problem)
    for axes in dict.fromkeys([*((axis,) for axis in seen), seen]):
        for less in (0, 1):
            solid = Lattice(tuple(None if axis in axes else count for axis, count in enumerate(layout.counts)))
            stretch = tuple(max((n or 1) - less, 0.5) if a in axes else 1.0 for a, n in enumerate(layout.counts))
            candidate = rearranged(fitted, solid, stretch)
            model = candidate.model if fitted.model.find(PointElement) else _as_points(fitted, candidate.model)
            yield Candidate(model.tidied(problem), {k: v for k, v in candidate.start.items() if "taper" not in k})


def _as_points(fitted: Fitted, model: Model) -> Model:
    return model.with_(PointElement(), usual_response(fitted.problem))


def _transposed(fitted: Fitted) -> Iterator[Candidate]:
    """Rows and columns exchanged, with spacings that give the same pattern on one oblique cut."""
    problem, layout, values = fitted.problem, lattice_of(fitted.model), batch(fitted.point)
    reach = np.abs(stated_slopes(problem, problem.channels[0])[1:]).max(axis=1)
    pitches = [float(layout.pitch(axis, values)[0]) or 0.6 * problem.shortest_wavelength for axis in (0, 1)]
    stretch = tuple(pitches[1 - axis] * reach[1 - axis] / reach[axis] / pitches[axis] for axis in (0, 1))
    if _is_usable(fitted, candidate := rearranged(fitted, Lattice(layout.counts[::-1]), stretch)):
        yield candidate


def _scan(fitted: Fitted) -> Iterator[Candidate]:
    """Small coupled rows at every spacing, for echoes that coupling changes too much for the filter bank."""
    problem, point, layout = fitted.problem, fitted.point, fitted.model.layout
    if "spacing_m" not in point:
        return
    spacing, wavelength = point["spacing_m"], problem.shortest_wavelength
    plain = replace(fitted.model, parts=tuple(p for p in fitted.model.parts if not p.name or p.stage is Stage.LAYOUT))
    rows = row_range(problem, 1.0, False).within(1.3 * layout.slots * spacing + 3 * wavelength)
    slopes = [plain.arrangement(problem, channel, batch(point)).slopes[1] for channel in problem.channels]
    # The phase of the coupling varies with the spacing at any angle, even at broadside.
    slope = max(*(np.abs(one).max() for one in slopes), 2 * np.pi / wavelength) / 1.5
    layouts = [one for one in rows.layouts if not one.missing or one.slots <= 5][:_MOST_SCANNED_LAYOUTS]
    own = {name: point[name] for name in wire_trials(problem, plain, 1, (1, 1))}
    batches = [(plain, batch(own), layouts)]
    # In a narrow band the fitted element is unreliable until the row is right. In a wide band a tuned load may have
    # adapted to a wrong row, but the wire's length is about right.
    narrow, plainer = problem.is_narrow, plain.with_(plain_load(problem))
    unit = SPEED_OF_LIGHT / (np.pi * sum(problem.band_hz)) if narrow else point["half_length_m"]
    wires = wire_trials(
        problem, plainer, 14 if narrow else 7, (1.1 * unit, 2.1 * unit) if narrow else (0.8 * unit, 1.25 * unit)
    )
    batches.append((plainer, wires, layouts if narrow else layouts[: _MOST_SCANNED_LAYOUTS // 3]))
    for model, elements, some in batches:
        for row in some:
            pitch, element = np.meshgrid(rows.pitches(row.slots, slope), np.arange(batch_size(elements)))
            roomy = np.flatnonzero(pitch > 0.7 * elements["half_length_m"][element])[:_MOST_SCANNED_TRIALS]
            if len(roomy):
                trials = {name: column[element.flat[roomy]] for name, column in elements.items()}
                trials |= {k: v * pitch.flat[roomy] / spacing for k, v in point.items() if "spacing_m" in k}
                yield Candidate(model.with_(row), point, trials)
