"""The free layout: groups of elements anywhere in the turntable's plane, each group by its own rule or by none."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from forward.constants import ComplexArray, RealArray
from forward.macro.shapes import DIPOLE, Shape
from forward.macro.tables import RADII
from forward.target import Port
from invscat.model.arrangement import Arrangement
from invscat.model.feeds import Feeds
from invscat.model.model import Model
from invscat.model.moves import Fitted
from invscat.model.notes import Note
from invscat.model.parameters import Parameter
from invscat.model.part import Element, Layout, Quantiles
from invscat.model.priors import LogUniform, Normal, Uniform
from invscat.model.problem import Point, Problem, Values
from invscat.parts.load import CIRCUIT, Termination
from invscat.parts.resonance import first_resonance_hz
from invscat.parts.rules import Anywhere, Line, Rule, Tapered

Value = TypeVar("Value")

MOST_FREE_ELEMENTS = 40
OPEN_OHM = 1e9
FED_ABOVE_OHM = 10.0
"""An element with more resistance than this has a feed; with less, only loss."""

# Prior probabilities: of a free layout, of each further group, and of another shape, an open feed or unequal radii.
_FREE, _ANOTHER_GROUP, _OTHER_SHAPE = 0.1, 0.3, 0.15
# Priors of one element: the logarithms of its size and its radius over its group's, and its resistance in ohms.
_SIZE, _THICKNESS, _OHMS = Normal(0, 0.15), Normal(0, 0.5), Normal(30, 80)
# A taper's radii go as this power of its sizes: 0 for one gauge of wire, and 1 for a true log-periodic.
_RADIUS_EXPONENT = Normal(0.3, 0.6)
# In sizes: the solver's points do not resolve closer wires.
_NEAREST = 0.1
# A fit that ends with two wires nearer than either of these is pressing on that limit, or on the thin-wire model's.
_CROWDED_SIZES, _CROWDED_RADII = 1.3 * _NEAREST, 6.0
# Radius over size. The solver's tables end just above this, and a thicker wire comes out as two.
_CROWDED_THICKNESS = 0.8 * RADII[1]
# The largest ratio of radii in a group. Builders seldom go further, and a thicker wire could stand in for two.
_THICKEST = 4.0
_SYSTEMATIC = 0.5


@dataclass(frozen=True)
class Group:
    """Elements of one shape. Unless they `are_alike`, each has its own size and resistance.

    Elements that `are_open` have an open circuit at their feeds, as after a break. They share one radius unless the
    group `has_own_radii`, as in a Yagi whose first few elements are of thicker tubing.
    """

    rule: Rule
    shape: Shape = DIPOLE
    are_alike: bool = False
    are_open: bool = False
    has_own_radii: bool = False

    @property
    def label(self) -> str:
        """The group in words."""
        count = self.rule.count
        noun = "open " * self.are_open + ("wire" if self.shape == DIPOLE else self.shape.name) + "s" * (count > 1)
        things = f"{count} {'' if self.are_alike else 'unequal '}{noun}{' of several radii' * self.has_own_radii}"
        if isinstance(self.rule, Anywhere):
            return things if count > 1 else f"one {noun}"
        return f"{things} in a{'n' * (self.rule.name[0] == 'u')} {self.rule.name}"


@dataclass(frozen=True)
class Wires:
    """A free layout's elements. Arrays are (..., element), in metres and ohms; places are x + jy."""

    place: ComplexArray
    size: RealArray
    radius: RealArray
    ohms: RealArray
    shapes: tuple[Shape, ...]


@dataclass(frozen=True)
class Free(Layout):
    """Groups of elements anywhere in the turntable's plane.

    The first group has the element's `half_length_m` and `radius_m`, and if it is alike, the termination's load.
    Loops and slanted dipoles face `face_deg`. Places and that angle are in the frame of the data's angles.
    """

    is_centred = False

    groups: tuple[Group, ...] = ()

    @classmethod
    def of(cls, *groups: Group) -> "Free":
        """The layout made of these groups."""
        return cls((sum(group.rule.count for group in groups),), (), groups)

    @property
    def has_own_radii(self) -> bool:
        """Whether the elements of any group differ in radius."""
        return any(group.has_own_radii for group in self.groups)

    def with_own_radii(self, wanted: bool) -> "Free":
        """The same layout, with or without a radius for each element of its groups of unlike elements."""
        unlike = (group.rule.count > 1 and not group.are_alike for group in self.groups)
        pairs = zip(self.groups, unlike, strict=True)
        return Free.of(*(replace(group, has_own_radii=wanted and is_unlike) for group, is_unlike in pairs))

    @property
    def makes_unequal(self) -> bool:
        return len(self.groups) > 1 or not self.groups[0].are_alike or isinstance(self.groups[0].rule, Tapered)

    def describe(self, element: Element) -> str:
        return " and ".join(group.label for group in self.groups)

    def has_face(self, model: Model) -> bool:
        """Whether turning the elements where they stand would change the echo."""
        return model.has_slant or not all(group.shape.is_straight for group in self.groups)

    def log_prior(self, problem: Problem, model: Model) -> float:
        """The sum over groups of the log priors of rule, shape and count. Each octave of counts is equally likely."""
        total = np.log(_FREE * _ANOTHER_GROUP ** (len(self.groups) - 1))
        octaves = sum(1 / count for count in problem.options.counts)
        for group in self.groups:
            rule, share = group.rule, _OTHER_SHAPE ** ((group.shape != DIPOLE) + group.are_open + group.has_own_radii)
            total += np.log(share * rule.probability / (2 * rule.count * octaves)) + rule.log_labellings
        return float(total)

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        parameters, wavelength = dict[str, Parameter](), problem.shortest_wavelength
        for number, group in enumerate(self.groups):
            own = group.rule.parameters(wavelength, of_group(start, number))
            if number:
                own["half_length_m"] = Parameter(LogUniform(0.1 * wavelength, 2 * wavelength), systematic=1.5)
                own["radius_m"] = Parameter(LogUniform(1e-4, 0.03), per=name_in(number, "half_length_m"))
            if not group.are_alike:
                own |= {f"size_{n + 1}": Parameter(_SIZE, systematic=_SYSTEMATIC) for n in range(group.rule.count)}
            if isinstance(group.rule, Tapered):
                own["radius_exponent"] = Parameter(_RADIUS_EXPONENT)
            if group.has_own_radii:
                own |= {f"thickness_{n + 1}": Parameter(_THICKNESS) for n in range(group.rule.count)}
            own |= dict.fromkeys(self._resistances(problem, model, number), Parameter(_OHMS))
            parameters |= {name_in(number, name): parameter for name, parameter in own.items()}
        if self.has_face(model):
            face = start.get("face_deg", 0.0)
            parameters["face_deg"] = Parameter(Uniform(face - 90, face + 90), systematic=0.25)
        return parameters

    def _resistances(self, problem: Problem, model: Model, number: int) -> list[str]:
        """The names of a group's resistance parameters; none if it is open or has the termination's load."""
        group, termination = self.groups[number], model.find(Termination)
        if (
            group.are_open
            or problem.options.load is not None
            or (termination and termination.is_shared)
            or (group.are_alike and not number)
        ):
            return []
        return ["resistance_ohm"] if group.are_alike else [f"resistance_{n + 1}_ohm" for n in range(group.rule.count)]

    def wires(self, values: Values) -> Wires:
        """The elements for a batch of values. One that has the termination's load has a resistance of NaN."""
        columns = []
        for number, group in enumerate(self.groups):
            own, members = of_group(values, number), range(1, group.rule.count + 1)
            size, radius = ((own if number else values)[name] for name in ("half_length_m", "radius_m"))
            shared = own.get("resistance_ohm", (OPEN_OHM if group.are_open else np.nan) + 0 * size)
            sizes = np.column_stack([size * np.exp(own.get(f"size_{n}", 0.0)) for n in members])
            sizes = sizes * np.exp(group.rule.sizes(own))
            ohms = np.column_stack([own.get(f"resistance_{n}_ohm", shared) for n in members])
            radii = np.column_stack([radius * np.exp(own.get(f"thickness_{n}", 0.0)) for n in members])
            radii = radii * np.exp(own.get("radius_exponent", 0 * size)[:, None] * group.rule.sizes(own))
            columns.append((group.rule.places(own), sizes, radii, ohms))
        place, sizes, radii, ohms = map(np.hstack, zip(*columns, strict=True))
        shapes = tuple(group.shape for group in self.groups for _ in range(group.rule.count))
        return Wires(place, sizes, radii, ohms, shapes)

    def penalties(self, problem: Problem, model: Model, values: Values) -> Sequence[RealArray]:
        wires = self.wires(values)
        apart = np.abs(wires.place[:, :, None] - wires.place[:, None]) / wires.size[..., None]
        nearest = np.where(np.eye(self.slots, dtype=bool), np.inf, apart).min(axis=(1, 2))
        excess = [_NEAREST / (nearest + 1e-9)]
        for group, members in zip(self.groups, self.members(), strict=True):
            radii = wires.radius[:, members]
            excess += [radii.max(axis=1) / radii.min(axis=1) / _THICKEST] if group.has_own_radii else []
        return [np.log(np.maximum(ratio, 1)) / 0.05 for ratio in excess]

    def is_crowded(self, values: Values) -> bool:
        """Whether a wire is pressed against another or the mast, where it only makes up for an error in the model."""
        wires = self.wires(values)
        places, sizes, radii = wires.place[0], wires.size[0], wires.radius[0]
        least = np.maximum(_CROWDED_SIZES * sizes, _CROWDED_RADII * (radii[:, None] + radii) / 2)
        is_near = (np.abs(places[:, None] - places) < least) & ~np.eye(self.slots, dtype=bool)
        mast = complex(values["mast_x_m"][0], values["mast_y_m"][0]) if "mast_x_m" in values else np.inf
        is_at_mast = np.abs(places - mast) < _CROWDED_SIZES * sizes
        return bool(is_near.any() or is_at_mast.any() or np.median(radii / sizes) > _CROWDED_THICKNESS)

    def arrange(self, arrangement: Arrangement) -> None:
        values, wires, first = arrangement.values, self.wires(arrangement.values), of_group(arrangement.values, 0)
        # As in a regular row, the first group runs along y if it is straight.
        arrangement.turn = np.radians(first["direction_deg"] - 90) if self.groups[0].rule.is_straight else None
        arrangement.centres, arrangement.is_lattice = in_target_frame(wires.place, arrangement), False
        arrangement.sizes = np.log(wires.size / values["half_length_m"][:, None])
        arrangement.thicknesses = np.log(wires.radius / values["radius_m"][:, None])
        arrangement.shapes = wires.shapes
        if "face_deg" in values:
            arrangement.heading = np.radians(values["face_deg"]) - (0 if arrangement.turn is None else arrangement.turn)
        own = ((element, ohms) for element, ohms in enumerate(wires.ohms.T) if not np.isnan(ohms[0]))
        arrangement.other_loads = {element: ohms[:, None] + 0j for element, ohms in own}

    def connect(self, feeds: Feeds) -> None:
        """Make a port of each element whose own resistance is at least `FED_ABOVE_OHM`, unless it is open."""
        for element in feeds.arrangement.other_loads:
            name, ohms = feeds.names[element], max(float(feeds.own_ohm[element, 0].real), 0.0)
            is_fed = FED_ABOVE_OHM <= ohms < OPEN_OHM
            feeds.series_ohm[element] = 0 if is_fed else ohms
            feeds.ports |= {name: Port(name, drive="current", termination=ohms)} if is_fed else {}
        if self.groups[0].are_alike and len(self.groups) > 1 and feeds.usual_ohm.any():
            for name in feeds.names[next(self.members())]:
                feeds.ports[name] = Port(name, drive="current", termination=feeds.load(feeds.usual_ohm))
            feeds.series_ohm[next(self.members())] = 0

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        wires, found = self.wires(draws), dict[str, RealArray]()
        for number, (group, members) in enumerate(zip(self.groups, self.members(), strict=True)):
            size, radius = (np.exp(np.log(one[:, members]).mean(axis=1)) for one in (wires.size, wires.radius))
            own = {
                "resonance_hz": first_resonance_hz(group.shape, {**draws, "half_length_m": size, "radius_m": radius})
            }
            if (spacing := group.rule.spacing(of_group(draws, number))) is not None:
                own["spacing_m"] = spacing
            found |= {name_in(number, name): column for name, column in own.items()} | (
                own if len(self.groups) == 1 else {}
            )
        if len(self.groups) == 1 and self.groups[0].rule.is_straight:
            found["positions_m"] = np.abs(wires.place - wires.place[:, :1])
            found["orientation_deg"] = of_group(draws, 0)["direction_deg"] - 90
        ohms = np.median(wires.ohms, axis=0)
        if len(fed := np.flatnonzero((ohms >= FED_ABOVE_OHM) & (ohms < OPEN_OHM))) == 1 and not np.isnan(ohms).any():
            found["driven"] = np.full(len(wires.size), fed[0] + 1.0)
        # A loop's size is a quarter of its perimeter, and a half-length is half of all its wire.
        return found | {"half_lengths_m": wires.size * [1 if shape.is_straight else 2 for shape in wires.shapes]}

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        first = self.groups[0]
        if name in ("spacing_m", "resonance_hz", "half_length_m") and len(self.groups) > 1:
            return Note("see_groups")
        if name in ("resonance_hz", "half_length_m", *CIRCUIT) and self.makes_unequal:
            return Note("lengths_differ")
        if name == "half_length_m" and not first.shape.is_straight:
            return Note("loops")
        if name == "spacing_m" and isinstance(first.rule, Anywhere) and first.rule.count > 1:
            return Note("no_regular_spacing")
        return (
            Note("no_row")
            if name == "orientation_deg" and not (first.rule.is_straight and len(self.groups) == 1)
            else None
        )

    def warnings(self, fitted: Fitted, draws: Values) -> Iterator[Note]:
        if len(self.groups) == 1 and isinstance(self.groups[0].rule, Line | Tapered):
            yield Note("mean_spacing")

    def members(self) -> Iterator[slice]:
        """For each group, the slice of the elements that belong to it."""
        ends = np.cumsum([group.rule.count for group in self.groups]).tolist()
        return (slice(end - group.rule.count, end) for group, end in zip(self.groups, ends, strict=True))


def in_target_frame(places: ComplexArray, arrangement: Arrangement) -> RealArray:
    """Places (batch, element) in the frame of the data's angles, as centres (batch, element, xyz)."""
    turned = places if arrangement.turn is None else places * np.exp(-1j * arrangement.turn[:, None])
    return np.stack([turned.real, turned.imag, 0 * turned.real], axis=-1)


def name_in(group: int, name: str) -> str:
    """The full name of the parameter `name` of a group, which is counted from 0."""
    return f"group_{group + 1}_{name}"


def of_group(values: Mapping[str, Value], group: int) -> dict[str, Value]:
    """One group's values, with the group's prefix removed from their names."""
    prefix = name_in(group, "")
    return {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}
