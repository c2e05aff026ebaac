"""What every part of a model offers. A part overrides only what concerns it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray, IndexArray, RealArray
from forward.target import Element as Body
from forward.target import Target
from invscat.model.channels import Channel
from invscat.model.notes import Note
from invscat.model.parameters import Parameter
from invscat.model.priors import Prior
from invscat.model.problem import Point, Problem, Values

if TYPE_CHECKING:
    from invscat.model.arrangement import Arrangement
    from invscat.model.feeds import Feeds
    from invscat.model.model import Model
    from invscat.model.moves import Candidate, Effort, Fitted, LayoutChange, Move

Quantiles = Callable[[str], RealArray]
"""A quantity's 2.5 %, 50 % and 97.5 % points in the posterior."""


class Stage(IntEnum):
    """The order in which parts act. A part may use the parameters and the arrangement of earlier ones."""

    ELEMENT = 0
    TERMINATION = 1
    LAYOUT = 2
    DEFECTS = 3
    VIEW = 4
    ILLUMINATION = 5
    SURROUNDINGS = 6
    INSTRUMENT = 7
    DISCREPANCY = 8


@dataclass(frozen=True)
class Part:
    """One piece of a target or of its measurement, with its discrete choices made.

    Attributes:
        role: A model holds one part of each role.
        name: Of an optional part: what flags and JSON call it.
        probability: Of an optional part being there, before the data.
        takes_priors: The parameters that a user may state. Stating one of an optional part states the part.
        signed: Those of them that may be zero or negative.
        reported: The quantities that the result gives for an optional part.
        is_unmodelled: Whether the part denies that the target is any of the arrays that were weighed.
        is_nuisance: Whether it can absorb much of one sweep whatever the layout, and so would mislead a search.
        nuisance_above: The misfit above which it counts as flexible too, since it may be making up for the layout.
        is_equivalent: Whether it only stands for something like it, so that solving it more finely would gain nothing.
        has_own_echo: Whether it scatters by itself, and so can fit much of the data whatever the elements are.
    """

    role: ClassVar[str]
    stage: ClassVar[Stage]
    name: ClassVar[str] = ""
    probability: ClassVar[float] = 0.5
    takes_priors: ClassVar[tuple[str, ...]] = ()
    signed: ClassVar[tuple[str, ...]] = ()
    reported: ClassVar[tuple[str, ...]] = ()
    is_unmodelled: ClassVar[bool] = False
    is_nuisance: ClassVar[bool] = False
    nuisance_above: ClassVar[float] = np.inf
    is_equivalent: ClassVar[bool] = False
    has_own_echo: ClassVar[bool] = False

    @property
    def label(self) -> str:
        """A few words that follow the elements' in the name of a hypothesis."""
        return ""

    @property
    def makes_unequal(self) -> bool:
        """Whether it gives the elements sizes that differ by design."""
        return False

    def suits(self, problem: Problem, model: "Model") -> bool:
        """Whether the part means anything in that model, for these data."""
        return True

    def stand_in(self, problem: Problem, model: "Model") -> "Part | None":
        """What fills this part's role when it is taken out of that model."""
        return None

    def log_prior(self, problem: Problem, model: "Model") -> float:
        """The logarithm of the odds for this part, with its choices, against a model without it."""
        return 0.0 if self.name in problem.options.stated_parts else float(np.log(1 / (1 / self.probability - 1)))

    def parameters(self, problem: Problem, model: "Model", start: Point) -> dict[str, Parameter]:
        """The continuous unknowns and their default priors; a periodic one is centred on its `start`."""
        return {}

    def penalties(self, problem: Problem, model: "Model", values: Values) -> Sequence[RealArray]:
        """Standard normal residuals, zero while combinations of parameters are physical."""
        return ()

    def arrange(self, arrangement: "Arrangement") -> None:
        """Add this part to what the elements scatter in."""

    def connect(self, feeds: "Feeds") -> None:
        """Add this part's ports and network to the description of a target of wires."""

    def transfer(self, problem: Problem, channel: Channel, values: Values) -> ComplexArray | None:
        """A factor (batch, point) between the target's field and the record."""
        return None

    def additions(self, problem: Problem, channel: Channel, values: Values) -> ComplexArray | None:
        """Signals (batch, signal, point) that join the record, each with a standard normal amplitude."""
        return None

    def align(
        self, problem: Problem, channel: Channel, data: np.ndarray, field: ComplexArray, values: Values, anywhere: bool
    ) -> dict[str, RealArray]:
        """Values of this part's parameters that line each `field` (batch, point) up with the channel's `data`."""
        return {}

    @classmethod
    def offers(cls, fitted: "Fitted", effort: "Effort") -> Iterator["Move"]:
        """Moves that bring this kind of part into a fitted model."""
        return iter(())

    @classmethod
    def typical(cls, row: "Candidate") -> Iterator["Candidate"]:
        """A plain row of wires with this kind of part in its usual forms, all for a half-length of one metre."""
        return iter(())

    def moves(self, fitted: "Fitted", effort: "Effort") -> Iterator["Move"]:
        """Moves that change this part of a fitted model."""
        return iter(())

    def adapted(self, fitted: "Fitted", change: "LayoutChange") -> tuple["Part | None", Point]:
        """This part for a changed layout, or None if it is lost, and those of its values that change."""
        return self, {}

    def true_values(self, problem: Problem, model: "Model", shown: Values) -> Values:
        """Those of the target's parameters that differ from the values that the echo shows."""
        return {}

    def quantities(self, problem: Problem, model: "Model", draws: Values) -> Mapping[str, RealArray]:
        """What the user may ask for besides the parameters, for each of the `draws`."""
        return {}

    def obstacle(self, fitted: "Fitted", name: str, quantiles: Quantiles) -> Note | None:
        """Why these data do not determine the quantity `name`, if this part knows a reason."""
        return None

    def warnings(self, fitted: "Fitted", draws: Values) -> Iterator[Note]:
        """What the user should know if this part is in the likeliest model."""
        return iter(())

    def advice(self, fitted: "Fitted", quantiles: Quantiles) -> Iterator[Note]:
        """What to measure next."""
        return iter(())


@dataclass(frozen=True)
class EssentialPart(Part):
    """A part of a role that is always filled."""

    def log_prior(self, problem: Problem, model: "Model") -> float:
        return 0.0


@dataclass(frozen=True)
class Element(EssentialPart):
    """What makes the echo, given all that the other parts have arranged.

    Attributes:
        kind: What the result calls such elements.
        unmodelled_misfit: The misfit at which something else is expected to pass for them.
        spacing_systematic: The part of the model's error that is taken to look like a change of their spacing.
        phase_centre_error: In shortest wavelengths, by how much the echo may misplace the target's ends.
    """

    role = "element"
    stage = Stage.ELEMENT
    kind: ClassVar[str | None] = "unknown"
    unmodelled_misfit: ClassVar[float] = 0.9
    spacing_systematic: ClassVar[float] = 0.3
    phase_centre_error: ClassVar[float] = 0.0

    def noun(self, plural: bool) -> str:
        """What the elements are, in words."""
        raise NotImplementedError

    def remark(self, point: Point) -> str:
        """Words that tell one fit from another of the same model."""
        return ""

    def count(self, model: "Model") -> int | None:
        """How many there are; None if the target is not made of elements."""
        return model.layout.count

    def scatter(self, arrangement: "Arrangement") -> ComplexArray:
        """√σ in metres, as (batch, point)."""
        raise NotImplementedError

    def whole_target(self, point: Point) -> Target | None:
        """The description of an element that has all of it, network and surroundings too."""
        return None

    def bodies(self, arrangement: "Arrangement") -> list[Body]:
        """The elements of an arrangement's first member, for its description. By default they are points."""
        layout = arrangement.model.roles.get("layout")
        slots = layout.occupied.tolist() if isinstance(layout, Layout) else [0]
        places = zip(slots, arrangement.centres[0], strict=True)
        return [Body(str(slot + 1), kind="point", place=centre) for slot, centre in places]

    def unit_echo(self, values: Values) -> RealArray | float:
        """About how strong one element's echo is, (batch, 1)."""
        return values["half_length_m"][:, None] if "half_length_m" in values else 1.0

    def alone(self, problem: Problem, model: "Model", frequency_hz: RealArray, values: Values) -> ComplexArray | None:
        """√σ (batch, frequency) of one element in free space at broadside, if it has a response of its own."""
        return None

    def error_coordinates(self, arrangement: "Arrangement") -> RealArray:
        """Coordinates (axis, point), scaled so that the echo of a small defect in the target changes over one unit."""
        two_way, depth = 2 * arrangement.channel.wavenumber, arrangement.ringing_depth
        if arrangement.channel.is_scan:
            return np.array([two_way * arrangement.channel.directions["position_m"] / 2, two_way * depth])
        widths = np.hypot(0.4 * arrangement.extent[1:], depth / 4)
        bisector = np.mean(arrangement.looks, axis=0)[:, 0]
        turns = 2 * np.arctan2(bisector[1], bisector[0]) + 0 * two_way
        return np.array(
            [*(two_way * bisector[1:] * widths[:, None]), two_way * np.hypot(depth, arrangement.extent[0]), turns]
        )


@dataclass(frozen=True)
class Layout(EssentialPart):
    """Where the elements stand.

    Attributes:
        counts: The slots along a row, or along each axis of a grid; None where it is solid. Other layouts have one.
        missing: The empty slots, counted from 0.
        is_centred: Whether places are measured from the target's centre, and not from the turntable's axis.
    """

    role = "layout"
    stage = Stage.LAYOUT
    is_centred: ClassVar[bool] = True

    counts: tuple[int | None, ...]
    missing: tuple[int, ...] = ()

    @property
    def slots(self) -> int:
        """Their number, with a solid axis as one."""
        return math.prod(count or 1 for count in self.counts)

    @property
    def count(self) -> int | None:
        """The number of elements present."""
        return None if None in self.counts else self.slots - len(self.missing)

    @cached_property
    def occupied(self) -> IndexArray:
        """The slot of each element."""
        return np.delete(np.arange(self.slots), list(self.missing))

    def describe(self, element: Element) -> str:
        """The layout of such elements, in words."""
        raise NotImplementedError

    def width(self, axis: int, values: Values) -> RealArray:
        """Metres (batch,) that the slots take along an axis, where the elements' places do not show that."""
        return np.zeros(1)


@dataclass(frozen=True)
class GainSeries(Part):
    """The instrument's gain as a sum of functions, whose coefficients the likelihood integrates out."""

    role = "gain"
    stage = Stage.INSTRUMENT

    def basis(self, channel: Channel) -> NDArray:
        """The functions (rows) at the channel's points, each scaled by its prior spread."""
        raise NotImplementedError

    def independent_gains(self, channel: Channel) -> int:
        """How many of the first coefficients each set the gain of their own samples."""
        raise NotImplementedError

    def magnitude_prior(self, problem: Problem, channel: Channel) -> Prior | None:
        """What is known of the magnitude of a channel's gain."""
        raise NotImplementedError
