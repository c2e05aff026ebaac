"""NEC's geometry cards, which draw segments and then move, copy and scale them."""

import math
from collections.abc import Sequence

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.io.decks.cards import GEOMETRY, Card, located
from invscat.io.decks.limits import MAX_SEGMENTS, MAX_TRANSFORMS, check_limit
from invscat.io.decks.segments import SEGMENT, Segments, chain


def build_geometry(cards: Sequence[Card], warnings: list[str]) -> tuple[Segments, int]:
    """The segments in NEC's order, and how many of them are in one cell of the symmetry that GR or GX left."""
    structure, cards = _Structure(warnings), [card for card in cards if card.name in GEOMETRY]
    for card, following in zip(cards, [*cards[1:], None][: len(cards)], strict=True):
        with located(card.where), np.errstate(all="ignore"):
            if card.name == "GW":
                structure.add(_wire(card, following if following and following.name == "GC" else None))
            elif card.name in ("GA", "GH"):
                structure.add(_arc(card) if card.name == "GA" else _helix(card))
            elif card.name != "GC":
                structure.transform(card)
    if not structure.count:
        raise InputError("it has no wires; a NEC deck draws them with GW, GA or GH cards")
    return structure.segments.copy(), structure.cell or structure.count


def _count(card: Card) -> int:
    check_limit(card[1], MAX_SEGMENTS, "segments")
    if (count := card.whole(1)) < 1:
        raise InputError(f"a wire needs at least one segment, not {card[1]:g}")
    return count


def _positive(value: float, what: str) -> float:
    if value <= 0:
        raise InputError(f"{what} must be above zero, not {value:g}")
    return value


def _wire(card: Card, taper: Card | None) -> Segments:
    count, (start, end) = _count(card), np.reshape(card.reals(2, 6), (2, 3))
    if taper is None or card[8]:
        if len(card.fields) < 9:
            raise InputError(f"it has {len(card.fields)} of its 9 fields: tag, segments, two ends and the radius")
        shares, radius = np.linspace(0, 1, count + 1), np.full(count, _positive(card[8], "the radius"))
    else:
        with located(taper.where):
            steps = _tapered_lengths(taper, count, float(np.linalg.norm(end - start)))
            radius = np.geomspace(_positive(taper[3], "a radius"), _positive(taper[4], "a radius"), len(steps))
        shares = np.append(0, np.cumsum(steps / steps.sum()))
    return chain(start + np.outer(shares, end - start), radius, card.whole(0), card.line, card.name)


def _tapered_lengths(card: Card, count: int, length: float) -> RealArray:
    """A tapered wire's relative segment lengths.

    NEC-2 gives their ratio; NEC-4 may give the first (1) or both ends (2).
    """
    form, ratio = card.whole(0), card[2] or 1.0
    if form in (1, 2) and (first := card.optional(5)):
        last = card[6] if form == 2 else first
        if not 0 < min(first, last) <= max(first, last) < length:
            raise InputError("a segment's length must be above zero, and shorter than its wire")
        if form == 2:
            ratio = (length - first) / (length - last)
            needed = length / first if math.isclose(ratio, 1) else 1 + math.log(last / first) / math.log(ratio)
            check_limit(needed, MAX_SEGMENTS, "segments")
            count = max(round(needed), 2)
        ratio = _ratio_for(count, length / first)
    return np.asarray(_positive(ratio, "the ratio of lengths") ** np.arange(count))


def _ratio_for(count: int, total: float) -> float:
    """The ratio of the geometric series from 1 that has that many terms and that sum."""
    from scipy.optimize import brentq

    if count == 1 or not 1 < total < 1e15:
        return 1.0
    return float(brentq(lambda ratio: (ratio ** np.arange(count)).sum() - total, 0, total ** (1 / (count - 1))))


def _arc(card: Card) -> Segments:
    if abs(card[4] - card[3]) > 360.001:
        raise InputError("an arc spans at most 360°")
    angle = np.radians(np.linspace(card[3], card[4], _count(card) + 1))
    points = card[2] * np.column_stack([np.cos(angle), 0 * angle, np.sin(angle)])
    return chain(points, _positive(card[5], "the wire's radius"), card.whole(0), card.line, card.name)


def _helix(card: Card) -> Segments:
    share = np.linspace(0, 1, _count(card) + 1)
    spacing, height, x_start, y_start, x_end, y_end, radius = card.reals(2, 7)
    # NEC-4 has a flag, 0 or 1, where NEC-2 has the wire's radius, and the wire's radii before it.
    if len(card.fields) > 7 and x_end > 0 and (radius == 0 or radius == 1 > max(x_end, y_end)):
        return _nec4_helix(card, share)
    if not spacing:
        raise InputError("the spacing between turns must not be zero")
    if x_end == x_start:
        y_start = y_end = y_start or x_start
    angle = 2 * np.pi * share * (abs(height) or abs(x_end - x_start)) / spacing
    x = (x_start + (x_end - x_start) * share) * np.cos(angle)
    y = (y_start + ((y_end or x_end) - y_start) * share) * np.sin(angle)
    points = np.column_stack([*((y, x) if height < 0 else (x, y)), abs(height) * share])
    return chain(points, _positive(radius, "the wire's radius"), card.whole(0), card.line, card.name)


def _nec4_helix(card: Card, share: RealArray) -> Segments:
    """A logarithmic spiral, or with the flag an Archimedean one, wound on a cone."""
    turns, height, first, last, first_wire, last_wire, is_archimedean = card.reals(2, 7)
    last, angle, along = last or first, 2 * np.pi * turns * share, share
    if not is_archimedean and first != last:
        along = (np.geomspace(_positive(first, "a radius"), _positive(last, "a radius"), len(share)) - first) / (
            last - first
        )
    spiral = first + (last - first) * along
    points = np.column_stack([spiral * np.cos(angle), spiral * np.sin(angle), height * along])
    radii = np.geomspace(first_wire, _positive(last_wire or first_wire, "the wire's radius"), len(share) - 1)
    return chain(points, radii, card.whole(0), card.line, card.name)


def _rotation(x_deg: float, y_deg: float, z_deg: float) -> RealArray:
    """The matrix that rotates about x, then y, then z."""
    (cx, cy, cz), (sx, sy, sz) = (function(np.radians([x_deg, y_deg, z_deg])) for function in (np.cos, np.sin))
    about_x, about_y = [[1, 0, 0], [0, cx, -sx], [0, sx, cx]], [[cy, 0, sy], [0, 1, 0], [-sy, 0, cy]]
    return np.asarray(np.array([[cz, -sz, 0], [sz, cz, 0], [0, 0, 1]]) @ about_y @ about_x)


def _moved(segments: Segments, matrix: RealArray, shift: Sequence[float], tag_step: int) -> Segments:
    moved = segments.copy()
    moved["ends"] = (segments["ends"].reshape(-1, 3) @ matrix.T + shift).reshape(-1, 2, 3)
    moved["tag"] += tag_step * (segments["tag"] != 0)
    return moved


class _Structure:
    """The segments so far. `cell` is how many of them GR or GX last copied, until another card breaks the symmetry."""

    def __init__(self, warnings: list[str]) -> None:
        self._store, self.warnings = np.empty(MAX_SEGMENTS, SEGMENT), warnings
        self.count = self.cell = self._transforms = 0

    @property
    def segments(self) -> Segments:
        return self._store[: self.count]

    def add(self, segments: Segments) -> None:
        check_limit(total := self.count + len(segments), MAX_SEGMENTS, "segments")
        self._store[self.count : total] = segments
        self.count, self.cell = total, 0

    def transform(self, card: Card) -> None:
        self._transforms += 1
        check_limit(self._transforms, MAX_TRANSFORMS, "GM, GR, GX and GS cards")
        if self.count:
            {"GM": self._move, "GR": self._rotate, "GX": self._reflect, "GS": self._scale}[card.name](card)

    def _repeat(self, block: Segments, copies: int, matrix: RealArray, shift: Sequence[float], tag_step: int) -> None:
        check_limit(self.count + copies * len(block), MAX_SEGMENTS, "segments")
        for _ in range(copies):
            self.add(block := _moved(block, matrix, shift, tag_step))

    def _move(self, card: Card) -> None:
        chosen, copies = self._moved_by(card), card.whole(1)
        motion = _rotation(*card.reals(2, 3)), card.reals(5, 3), card.whole(0)
        if copies < 0:
            raise InputError(f"the number of copies must not be negative, as {copies} is")
        if copies:
            self._repeat(self.segments[chosen], copies, *motion)
        else:
            self.segments[chosen] = _moved(self.segments[chosen], *motion)
            self.cell *= chosen.stop - chosen.start == self.count

    def _moved_by(self, card: Card) -> slice:
        """The segments that a GM card moves.

        NEC-2 names the first tag. NEC-4 adds its segment, and the last tag and segment; NEC-Win writes 002.005.
        """
        first = math.floor(card[8] + 1e-6)
        first_segment, last, last_segment = (round(card.optional(index)) for index in (9, 10, 11))
        last = last or round(1000 * (card[8] - first))
        start = self._index(first, first_segment or 1) if first > 0 or first_segment else 0
        stop = self._index(last, last_segment) + 1 if last or last_segment else self.count
        if stop <= start:
            raise InputError("its last segment comes before its first")
        if stop < self.count:
            self.warnings.append(f"the {card.where} stops at tag {last}, as it says; NEC-2 would go on to the end")
        return slice(start, stop)

    def _index(self, tag: int, number: int) -> int:
        """The index of a tag's segment `number`, counted from 1; 0 is its last. With the tag 0, all segments count."""
        own = np.flatnonzero(self.segments["tag"] == tag) if tag else np.arange(self.count)
        if not own.size:
            raise InputError(f"no earlier wire has the tag {tag}")
        return int(own[min(max(number, 0), len(own)) - 1])

    def _rotate(self, card: Card) -> None:
        cell, total = self.count, card.whole(1)
        if total < 1:
            raise InputError(f"the structure must occur at least once, not {total} times")
        self._repeat(self.segments, total - 1, _rotation(0, 0, 360 / total), (0, 0, 0), card.whole(0))
        self.cell = cell

    def _reflect(self, card: Card) -> None:
        cell, tag_step = self.count, card.whole(0)
        planes = f"{card.whole(1):03}"
        if len(planes) > 3 or not planes.isdigit():
            raise InputError(f"the planes are three digits for x, y and z, such as 110; not {planes}")
        for axis in (axis for axis in (2, 1, 0) if planes[axis] != "0"):
            self._repeat(self.segments, 1, np.diag(np.where(np.arange(3) == axis, -1.0, 1.0)), (0, 0, 0), tag_step)
            tag_step *= 2
        self.cell = cell

    def _scale(self, card: Card) -> None:
        first, last, tags = card.whole(0), card.whole(1), self.segments["tag"]
        # NEC-4 scales from feet for GS 1 and from inches for GS 2.
        factor = _positive(card[2] or {1: 0.3048, 2: 0.0254}.get(first, 0), "the scale")
        chosen = (first <= tags) & (tags <= last) if 0 < first <= last else np.full(self.count, True)
        if not chosen.all():
            self.warnings.append(f"the {card.where} scales only tags {first} to {last}; NEC-2 would scale every wire")
            self.cell = 0
        self.segments["ends"] *= np.where(chosen, factor, 1)[:, None, None]
        self.segments["radius"] *= np.where(chosen, factor, 1)
