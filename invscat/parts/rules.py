"""Rules that give the places of a group of elements from a few parameters. A new rule is a class, listed in `RULES`.

A place is x + jy in metres, in the turntable's plane.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from forward.constants import ComplexArray, IndexArray, RealArray
from invscat.model.parameters import Parameter
from invscat.model.priors import LogUniform, Normal, Prior, Uniform
from invscat.model.problem import Point, Values

# In shortest wavelengths.
_SPREAD, _SPACINGS = 6.0, (0.05, 40.0)
_SYSTEMATIC = 0.5


class Match(NamedTuple):
    """A rule, its values, and which of the given places each of its elements stands for."""

    rule: "Rule"
    values: Point
    order: IndexArray


@dataclass(frozen=True)
class Rule:
    """A rule that places `count` elements.

    Attributes:
        name: What the result calls such a layout.
        probability: The prior probability that a group follows it.
        is_straight: Whether it makes one straight row, toward `direction_deg`.
    """

    name: ClassVar[str]
    probability: ClassVar[float]
    is_straight: ClassVar[bool] = False

    count: int

    @property
    def log_labellings(self) -> float:
        """The logarithm of how many sets of values give the same elements."""
        return 0.0

    def priors(self, wavelength: float, start: Point) -> dict[str, Prior]:
        """The priors of its parameters, for the shortest `wavelength` (m). An angle's is centred on its `start`."""
        raise NotImplementedError

    def parameters(self, wavelength: float, start: Point) -> dict[str, Parameter]:
        """The rule's parameters: their priors, with a systematic uncertainty."""
        return {
            name: Parameter(prior, systematic=_SYSTEMATIC) for name, prior in self.priors(wavelength, start).items()
        }

    def places(self, values: Values) -> ComplexArray:
        """The elements' positions (batch, element) as x + jy, in metres."""
        raise NotImplementedError

    def sizes(self, values: Values) -> RealArray:
        """The logarithm (batch or 1, element) of each element's size over the group's."""
        return np.zeros((1, self.count))

    def spacing(self, values: Values) -> RealArray | None:
        """Metres (batch,) between neighbours; None if the rule has no such distance."""
        return values.get("spacing_m")

    @classmethod
    def matches(cls, places: ComplexArray) -> Iterator[Match]:
        """The best fits of this rule to `places`; none if the rule cannot take that many elements."""
        raise NotImplementedError


@dataclass(frozen=True)
class Anywhere(Rule):
    """No rule: each element has its own place."""

    name, probability = "free", 0.2

    @property
    def log_labellings(self) -> float:
        return math.lgamma(self.count + 1)

    def priors(self, wavelength: float, start: Point) -> dict[str, Prior]:
        return {f"{axis}_{n + 1}_m": Normal(0, _SPREAD * wavelength) for n in range(self.count) for axis in "xy"}

    def places(self, values: Values) -> ComplexArray:
        return np.column_stack([values[f"x_{n + 1}_m"] + 1j * values[f"y_{n + 1}_m"] for n in range(self.count)])

    @classmethod
    def matches(cls, places: ComplexArray) -> Iterator[Match]:
        order = np.argsort((places / principal_direction(places)).real)
        pairs = ((n, place) for n, place in enumerate(places[order], 1))
        values = {name: x for n, at in pairs for name, x in ((f"x_{n}_m", at.real), (f"y_{n}_m", at.imag))}
        yield Match(cls(len(places)), values, order)


@dataclass(frozen=True)
class Line(Rule):
    """On a straight line toward `direction_deg`, which passes `offset_m` from the origin, with gaps of any size."""

    name, probability, is_straight = "uneven row", 0.3, True

    @property
    def log_labellings(self) -> float:
        return math.lgamma(self.count + 1)

    def priors(self, wavelength: float, start: Point) -> dict[str, Prior]:
        names = ("offset_m", *(f"along_{n + 1}_m" for n in range(self.count)))
        return _turn(start, 180) | dict.fromkeys(names, Normal(0, _SPREAD * wavelength))

    def places(self, values: Values) -> ComplexArray:
        along = np.column_stack([values[f"along_{n + 1}_m"] for n in range(self.count)])
        return (along + 1j * values["offset_m"][:, None]) * _turned(values)

    def spacing(self, values: Values) -> RealArray:
        return np.abs(np.diff(self.places(values))).mean(axis=1)

    @classmethod
    def matches(cls, places: ComplexArray) -> Iterator[Match]:
        if len(places) > 2:
            own = places / (direction := principal_direction(places))
            along = {f"along_{n}_m": place for n, place in enumerate(np.sort(own.real), 1)}
            values = along | {"offset_m": own.imag.mean(), "direction_deg": np.angle(direction, deg=True)}
            yield Match(cls(len(places)), values, np.argsort(own.real))


@dataclass(frozen=True)
class Row(Rule):
    """Evenly spaced toward `direction_deg`, about a centre."""

    name, probability, is_straight = "row", 0.2, True

    def priors(self, wavelength: float, start: Point) -> dict[str, Prior]:
        return _turn(start, 180) | _centre(wavelength) | {"spacing_m": _spacing(wavelength)}

    def places(self, values: Values) -> ComplexArray:
        return _about_centre(values, values["spacing_m"][:, None] * _steps(self.count))

    @classmethod
    def matches(cls, places: ComplexArray) -> Iterator[Match]:
        if len(places) > 1:
            order = np.argsort((places / principal_direction(places)).real)
            yield Match(cls(len(places)), _similarity(places[order], _steps(len(places)).astype(complex)), order)


@dataclass(frozen=True)
class Tapered(Row):
    """A row in which each size and each gap is exp(`trend`) times the one before. `spacing_m` is the mean gap."""

    name, probability = "taper", 0.1

    def priors(self, wavelength: float, start: Point) -> dict[str, Prior]:
        return super().priors(wavelength, start) | {"trend": Normal(0, 0.15)}

    def sizes(self, values: Values) -> RealArray:
        return values["trend"][:, None] * _steps(self.count)

    def places(self, values: Values) -> ComplexArray:
        along = np.cumsum(np.exp(self.sizes(values)), axis=1)
        along = (along - along[:, :1]) / (along[:, -1:] - along[:, :1]) - 0.5
        return _about_centre(values, along * values["spacing_m"][:, None] * (self.count - 1))

    @classmethod
    def matches(cls, places: ComplexArray) -> Iterator[Match]:
        if len(places) > 3:
            order = np.argsort((places / principal_direction(places)).real)
            gaps = np.abs(np.diff(places[order]))
            values = {**_similarity(places[order[[0, -1]]], np.array([-0.5, 0.5 + 0j])), "spacing_m": gaps.mean()}
            yield Match(cls(len(places)), values | {"trend": np.polyfit(range(len(gaps)), np.log(gaps), 1)[0]}, order)


@dataclass(frozen=True)
class Circle(Rule):
    """Evenly round a centre, with the first element toward `direction_deg`."""

    name, probability = "circle", 0.1

    def priors(self, wavelength: float, start: Point) -> dict[str, Prior]:
        return _turn(start, 360 / self.count) | _centre(wavelength) | {"spacing_m": _spacing(wavelength)}

    def places(self, values: Values) -> ComplexArray:
        return _about_centre(values, values["spacing_m"][:, None] * _polygon(self.count))

    @classmethod
    def matches(cls, places: ComplexArray) -> Iterator[Match]:
        if len(places) > 2:
            order = np.argsort(np.angle(places - places.mean()))
            yield Match(cls(len(places)), _similarity(places[order], _polygon(len(places))), order)


@dataclass(frozen=True)
class Grid(Rule):
    """Equal `rows`, one behind the other and `row_spacing_m` apart."""

    name, probability = "grid", 0.1

    rows: int = 2

    def priors(self, wavelength: float, start: Point) -> dict[str, Prior]:
        spacings = dict.fromkeys(("spacing_m", "row_spacing_m"), _spacing(wavelength))
        return _turn(start, 180) | _centre(wavelength) | spacings

    def places(self, values: Values) -> ComplexArray:
        along, across = self._steps
        return _about_centre(
            values, values["spacing_m"][:, None] * along + 1j * values["row_spacing_m"][:, None] * across
        )

    @property
    def _steps(self) -> tuple[RealArray, RealArray]:
        return np.tile(_steps(self.count // self.rows), self.rows), _steps(self.rows).repeat(self.count // self.rows)

    @classmethod
    def matches(cls, places: ComplexArray) -> Iterator[Match]:
        count, apart = len(places), places[:, None] - places
        nearest = apart[np.arange(count), np.where(apart == 0, np.inf, np.abs(apart)).argmin(axis=1)]
        direction = np.exp(0.25j * np.angle(np.sum(np.exp(4j * np.angle(nearest)))))
        for rows in (rows for rows in range(2, math.isqrt(count) + 1) if count % rows == 0):
            for turn in (direction, 1j * direction):
                rule, own = cls(count, rows), (places - places.mean()) / turn
                by_row = np.argsort(own.imag).reshape(rows, -1)
                order = np.take_along_axis(by_row, np.argsort(own.real[by_row]), axis=1).ravel()
                along, across = rule._steps
                values = {
                    "x_m": places.mean().real,
                    "y_m": places.mean().imag,
                    "direction_deg": np.angle(turn, deg=True),
                }
                values["spacing_m"] = own.real[order] @ along / (along @ along)
                values["row_spacing_m"] = own.imag[order] @ across / (across @ across)
                yield Match(rule, values, order)


RULES: tuple[type[Rule], ...] = (Row, Circle, Grid, Tapered, Line, Anywhere)
"""The rules, from the strictest to the loosest."""


def principal_direction(places: ComplexArray) -> complex:
    """The unit vector along the best-fitting line through `places`, in the sense from the first to the second."""
    step = complex(np.exp(0.5j * np.angle(np.sum((places - places.mean()) ** 2))))
    return -step if len(places) > 1 and ((places[1] - places[0]) / step).real < 0 else step


def _steps(count: int) -> RealArray:
    """`count` positions one unit apart, centred on zero."""
    return np.arange(count, dtype=np.float64) - (count - 1) / 2


def _polygon(count: int) -> ComplexArray:
    """The corners of a regular polygon with unit sides, centred on zero."""
    return np.exp(2j * np.pi * np.arange(count) / count) / (2 * np.sin(np.pi / count))


def _similarity(places: ComplexArray, pattern: ComplexArray) -> Point:
    """The centre, spacing and direction that bring a centred pattern nearest to the places."""
    centre, step = places.mean(), np.vdot(pattern, places) / np.vdot(pattern, pattern)
    return {"x_m": centre.real, "y_m": centre.imag, "spacing_m": abs(step), "direction_deg": np.angle(step, deg=True)}


def _turn(start: Point, period_deg: float) -> dict[str, Prior]:
    """A uniform prior on `direction_deg`, one period wide and centred on its start."""
    middle = start.get("direction_deg", 0.0)
    return {"direction_deg": Uniform(middle - period_deg / 2, middle + period_deg / 2)}


def _centre(wavelength: float) -> dict[str, Prior]:
    return dict.fromkeys(("x_m", "y_m"), Normal(0, _SPREAD * wavelength))


def _spacing(wavelength: float) -> Prior:
    return LogUniform(*(limit * wavelength for limit in _SPACINGS))


def _turned(values: Values) -> ComplexArray:
    return np.exp(1j * np.radians(values["direction_deg"]))[:, None]


def _about_centre(values: Values, pattern: ComplexArray | RealArray) -> ComplexArray:
    """The pattern turned to `direction_deg` and moved to (`x_m`, `y_m`)."""
    return (values["x_m"] + 1j * values["y_m"])[:, None] + pattern * _turned(values)
