"""The interface of a model's parts. A part overrides only the methods that concern it."""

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
        name: What flags and JSON call an optional part; empty for other parts.
        probability: The prior probability that an optional part is present.
        takes_priors: The parameters that a user may state. Stating one implies that its part is present.
        signed: Those of them that may be zero or negative.
        reported: The quantities that the result gives for an optional part.
        is_unmodelled: Whether it stands for a target that is none of the modelled ones.
        is_nuisance: Whether its parameters can fit much of a sweep whatever the layout, and so mislead a search.
        nuisance_above: The misfit above which it counts as a nuisance part, since it may hide a wrong layout.
        is_equivalent: Whether it is only a rough equivalent of the real thing, so that a finer mesh gains nothing.
        has_own_echo: Whether it scatters by itself, and so can fit much of the data whatever the elements are.
        is_shared: Whether it is a network that joins the elements' feeds.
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
    is_shared: ClassVar[bool] = False

    @property
    def label(self) -> str:
        """A few words that follow the elements' description in a hypothesis's label."""
        return ""

    @property
    def makes_unequal(self) -> bool:
        """Whether it gives the elements sizes that differ by design."""
        return False

    def suits(self, problem: Problem, model: "Model") -> bool:
        """Whether the part is meaningful in that model, for these data."""
        return True

    def stand_in(self, problem: Problem, model: "Model") -> "Part | None":
        """The part that takes over this role when this one is removed from that model, if any."""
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
        """The factor (batch, point) that this part puts between the target's field and the record, if any."""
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
        """Dictionary entries: a plain `row` of wires of 1 m half-length, with this part in its usual forms."""
        return iter(())

    def moves(self, fitted: "Fitted", effort: "Effort") -> Iterator["Move"]:
        """Moves that change this part of a fitted model."""
        return iter(())

    def adapted(self, fitted: "Fitted", change: "LayoutChange") -> tuple["Part | None", Point]:
        """This part for a changed layout, or None if it is lost, and those of its values that change."""
        return self, {}

    def true_values(self, problem: Problem, model: "Model", shown: Values) -> Values:
        """The true values of any parameters that the echo shows with a bias, given the `shown` ones."""
        return {}

    def quantities(self, problem: Problem, model: "Model", draws: Values) -> Mapping[str, RealArray]:
        """Derived quantities to report besides the parameters, by name, for each of the `draws`."""
        return {}

    def obstacle(self, fitted: "Fitted", name: str, quantiles: Quantiles) -> Note | None:
        """Why these data do not determine the quantity `name`, if this part knows a reason."""
        return None

    def warnings(self, fitted: "Fitted", draws: Values) -> Iterator[Note]:
        """Warnings for the user, given when this part is in the likeliest model."""
        return iter(())

    def advice(self, fitted: "Fitted", quantiles: Quantiles) -> Iterator[Note]:
        """Advice on what to measure next."""
        return iter(())


@dataclass(frozen=True)
class EssentialPart(Part):
    """A part of a role that is always filled."""

    def log_prior(self, problem: Problem, model: "Model") -> float:
        return 0.0


@dataclass(frozen=True)
class Element(EssentialPart):
    """The part that computes the echo, from the arrangement that the other parts have built.

    Attributes:
        kind: What the result calls such elements.
        unmodelled_misfit: The typical misfit of these elements when fitted to an unmodelled target.
        spacing_systematic: The `Parameter.systematic` of their spacing.
        phase_centre_error: How far the echo may misplace the target's ends, in shortest wavelengths.
    """

    role = "element"
    stage = Stage.ELEMENT
    kind: ClassVar[str | None] = "unknown"
    unmodelled_misfit: ClassVar[float] = 0.9
    spacing_systematic: ClassVar[float] = 0.3
    phase_centre_error: ClassVar[float] = 0.0

    def noun(self, plural: bool) -> str:
        """The name of such an element, or of several, for a label."""
        raise NotImplementedError

    def remark(self, point: Point) -> str:
        """Words that tell one fit from another of the same model."""
        return ""

    def count(self, model: "Model") -> int | None:
        """The number of elements; None if the target is not made of elements."""
        return model.layout.count

    def scatter(self, arrangement: "Arrangement") -> ComplexArray:
        """The arrangement's echo as √σ in metres, of shape (batch, point)."""
        raise NotImplementedError

    def whole_target(self, point: Point) -> Target | None:
        """The complete target, if this part itself holds the network and surroundings too, as a design does."""
        return None

    def bodies(self, arrangement: "Arrangement") -> list[Body]:
        """The elements of an arrangement's first member, for its description. By default they are points."""
        slots = layout.occupied.tolist() if (layout := arrangement.model.find(Layout)) else [0]
        places = zip(slots, arrangement.centres[0], strict=True)
        return [Body(str(slot + 1), kind="point", place=centre) for slot, centre in places]

    def unit_echo(self, values: Values) -> RealArray | float:
        """The rough size of one element's echo, as √σ in metres of shape (batch, 1)."""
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
    """The part that places the elements.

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
        """The number of slots, counting a solid axis as one."""
        return math.prod(count or 1 for count in self.counts)

    @property
    def count(self) -> int | None:
        """The number of elements present."""
        return None if None in self.counts else self.slots - len(self.missing)

    @cached_property
    def occupied(self) -> IndexArray:
        """The slot of each element."""
        return np.delete(np.arange(self.slots), list(self.missing))

    def is_crowded(self, values: Values) -> bool:
        """Whether the batch's first member has elements too close, or too thick, for one to be told from two."""
        return False

    def describe(self, element: Element) -> str:
        """The layout of such elements, in words."""
        raise NotImplementedError

    def width(self, axis: int, values: Values) -> RealArray:
        """The layout's width (batch,) in metres along an axis, where the elements' centres do not show it."""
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
        """The number of leading coefficients that are each the gain of a separate set of samples."""
        raise NotImplementedError

    def magnitude_prior(self, problem: Problem, channel: Channel) -> Prior | None:
        """The prior on the magnitude of a channel's gain; None if it is not calibrated."""
        raise NotImplementedError
