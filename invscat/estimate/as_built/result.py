"""How a unit differs from its design, or from a good unit: plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Literal, get_args, get_origin, get_type_hints

from invscat.estimate.interval import Estimate
from invscat.model.tuning import SURE

STATES = ("open", "shorted", "detuned", "absent", "moved", "turned")

Status = Literal["pass", "fail", "undecided"]


@dataclass(frozen=True)
class Departure:
    """One way in which an element differs.

    Attributes:
        probability: The probability that it exceeds the tolerance.
        limit: The smallest one that these data would have shown; None if they would show none.
    """

    size: Estimate
    probability: float
    limit: float | None


@dataclass(frozen=True)
class BuiltElement:
    """One of the design's elements, known by its lowest `tag`. The `name` differs only where a tag is used twice.

    Attributes:
        states: The probability that it is out of tolerance in each of the `STATES`.
        departures: By quantity: `length_percent` and `length_m`; `x_m` and `turn_x_deg`, and the same for the design's
            other axes; and `resistance_ohm` and `reactance_ohm` at its terminals. Shared errors are not in them.
        twins: The tags that take its place if the antenna stands in another pose, which gives the same echo.
    """

    tag: int
    name: str
    states: Mapping[str, float]
    departures: Mapping[str, Departure]
    twins: tuple[int, ...] = ()

    @property
    def probability(self) -> float:
        """The probability that it has changed at all."""
        return min(sum(self.states.values()), 1.0)

    @property
    def state(self) -> str:
        """The likeliest of its states."""
        return max(self.states, key=self.states.__getitem__)


@dataclass(frozen=True)
class Repair:
    """What putting one element right would win back at the design frequency. A `tag` of None is the shared errors.

    Attributes:
        gains: The change in each of the quantities of `Costs`.
    """

    tag: int | None
    gains: Mapping[str, Estimate]


@dataclass(frozen=True)
class Costs:
    """The antenna as it transmits, at each frequency.

    The quantities are `gain_dbi`, `realized_gain_dbi` and `front_to_back_db` along the design's main beam; and
    `resistance_ohm`, `reactance_ohm` and `swr` at the first source.
    """

    design_frequency_hz: float
    frequency_hz: tuple[float, ...]
    designed: Mapping[str, tuple[float, ...]]
    built: Mapping[str, tuple[Estimate, ...]]
    repairs: tuple[Repair, ...]


@dataclass(frozen=True)
class AsBuilt:
    """A unit against its `design`, which is named.

    Attributes:
        probabilities: The probability of "unchanged", of "changed" elements, and of some "other" change.
        other_causes: How "other" divides, likeliest first.
        tolerance: As a share of an element's length: the one that was stated, or else the one that was estimated.
        scatter: The standard deviation of the sound elements' departures, likewise.
        shared: Errors that all elements share, and `level_db` of a calibrated echo.
        up: The direction, in the design's axes, of the turntable's axis.
        boom: The design's axis along which the elements are spread most: "x", "y" or "z".
        is_sensitive: Whether the data would have shown a change of the tolerance's size in every length and spacing.
        views_to_add_deg: If not, the angles that would help most.
        noise_to_shed_db: By how much the noise must fall as well.
    """

    design: str
    probabilities: Mapping[str, float]
    other_causes: Mapping[str, float]
    elements: tuple[BuiltElement, ...]
    tolerance: float
    scatter: float
    shared: Mapping[str, Estimate]
    up: tuple[float, ...]
    boom: str
    is_sensitive: bool
    views_to_add_deg: tuple[float, ...] = ()
    noise_to_shed_db: float = 0.0
    costs: Costs | None = None

    @property
    def changed(self) -> tuple[int, ...]:
        """The tags of the elements that have more likely changed than not."""
        return tuple(sorted({element.tag for element in self.elements if element.probability > 0.5}))

    @property
    def status(self) -> Status:
        """Whether the unit passes. A new stray echo does not fail it, but may hide a fault."""
        if self.probabilities["unchanged"] >= SURE and self.is_sensitive:
            return "pass"
        return (
            "fail" if 1 - self.probabilities["unchanged"] - self.other_causes.get("stray", 0) >= SURE else "undecided"
        )

    def to_dict(self) -> dict[str, Any]:
        """The form that it takes in JSON."""
        return {"status": self.status, "changed": list(self.changed), **_plain(self)}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "AsBuilt":
        """The inverse of `to_dict`."""
        return _built(cls, document)


def _plain(value: Any) -> Any:
    if isinstance(value, Estimate):
        return value.to_dict()
    if is_dataclass(value):
        extra = {"probability": value.probability} if isinstance(value, BuiltElement) else {}
        return _plain(vars(value)) | extra
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, tuple) else value


def _built(hint: Any, value: Any) -> Any:
    arguments = get_args(hint)
    if get_origin(hint) is tuple:
        return tuple(_built(arguments[0], item) for item in value)
    if get_origin(hint) is Mapping:
        return {key: _built(arguments[1], item) for key, item in value.items()}
    kind: Any = arguments[0] if arguments else hint
    if value is None or not is_dataclass(kind):
        return value
    hints = get_type_hints(kind)
    return kind(**{one.name: _built(hints[one.name], value[one.name]) for one in fields(kind) if one.name in value})  # type: ignore[operator]
