"""Moves that change what a free layout's elements are: dipoles, tubes, loops or a mast, and their radii."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from forward.macro.shapes import DELTA_LOOP, DIPOLE, ROUND_LOOP, SQUARE_LOOP, TUBE
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, one_move, with_parts
from invscat.model.moves import combinations as trials_of
from invscat.model.problem import Values
from invscat.model.tuning import EXPLAINED_WITHIN
from invscat.parts.free import Free
from invscat.parts.load import LumpedLoad, resonant_lengths
from invscat.parts.mast import FreeMast, mast_lengths
from invscat.parts.rules import Anywhere, principal_direction
from invscat.parts.wire import DipoleElement
from invscat.search.free_layouts import Grouping, Wire, edited, mast_at, places_of, resized, with_groups
from invscat.search.starts.free import NEW_OHMS, NEW_RADIUS

_SHAPES = (DIPOLE, TUBE, SQUARE_LOOP, ROUND_LOOP, DELTA_LOOP)
# In the sizes of a dipole: that of a loop which it passes for, and how far from the loop's centre its stand-ins lie.
_LOOP_OVER_DIPOLE, _LOOP_DEPTH, _LOOP_WIDTH = 1.1, 0.35, 0.9


def reshaped(fitted: Fitted, wires: list[Wire]) -> Iterator[Candidate]:
    """The longest wire as a mast; dipoles as a loop; a loop as a dipole; or the loops turned."""
    problem, straight = fitted.problem, [wire for wire in wires if wire.shape.is_straight]
    if straight and len(wires) > 1 and not fitted.model.has("mast") and problem.options.allows("mast"):
        longest = max(straight, key=lambda wire: wire.size * (1 + max(wire.ohms, 0) / 500))
        rest = edited(fitted, [wire for wire in wires if wire is not longest])
        yield Candidate(rest.model.with_(FreeMast()), {**rest.start, **mast_at(longest)}, mast_sizes(fitted))
    yield from _with_a_loop(fitted, wires) if len(wires) > 1 and not fitted.model.has_slant else ()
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
        # A loop's upright sides look like equal dipoles, about one half-length apart.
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


def other_shapes(fitted: Fitted) -> Iterator[Candidate]:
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


def other_radii(fitted: Fitted) -> Iterator[Move]:
    """Give each element its own radius if some of the echo is unexplained, or go back to one radius for all."""
    layout = fitted.model.find(Free)
    assert layout
    other = layout.with_own_radii(not layout.has_own_radii and fitted.misfit.least > EXPLAINED_WITHIN / 2)
    if other != layout and "radius_m" not in fitted.problem.options.priors:
        yield one_move("radii", with_parts(fitted, other), steps=10)


def lone_loop(fitted: Fitted, effort: Effort) -> Iterator[Move]:
    """Try a single wire as a loop. From one direction, a loop echoes much as a wire with a tuned load does."""
    problem, model = fitted.problem, fitted.model
    if effort in (Effort.PARTS, Effort.VARIANTS) and model.count == 1 and model.find(LumpedLoad) and problem.has_band:
        kept = [part for part in model.parts if part.role in ("termination", "view", "mount", "gain")]
        loop = Wire(0j, size := fitted.point["half_length_m"], NEW_RADIUS * size, 50.0, SQUARE_LOOP)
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


def mast_sizes(fitted: Fitted) -> Values:
    """Trial half-lengths and radii for a mast, in metres."""
    lengths = np.geomspace(*mast_lengths(fitted.problem), 20)
    return {"mast_half_length_m": lengths, "mast_radius_m": 0.01 * lengths}
