"""A user's own model: a function of named parameters."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import ComplexArray, RealArray
from invscat.errors import InputError
from invscat.measurement import VIEW_FIELDS, Measurement
from invscat.model.arrangement import Arrangement
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, one_move
from invscat.model.notes import Note
from invscat.model.parameters import Parameter, model_error
from invscat.model.part import Element
from invscat.model.priors import Fixed, as_prior
from invscat.model.problem import Point, Problem, Values
from invscat.model.tuning import COSTLY_SAMPLING_STEP
from invscat.parts.gain import FLAT
from invscat.parts.mount import Mount

# The instrument's and the result's own names.
_RESERVED = (
    *Mount.takes_priors,
    *("gain", "noise", "model_error", "format_version", "geometry", "verdict", "count", "count_probabilities", "rows"),
    *("columns", "elements", "load", "missing", "faulty", "positions_m", "half_lengths_m", "natural_frequencies"),
    "natural_frequencies_kind",
    *("scene", "explanations", "recipes", "diagnostics", "warnings", "advice", "inputs", "options", "versions"),
    *("stored", "files", "samples", "estimates", "curves", "chains", "measurements", "complete", "outline"),
    *("target", "target_draws", "illumination", "wires", "alternatives", "labels", "chain", "draw", "discounted"),
    *("fault_limit", "groups", "dipoles", "transmit_polarization"),
)
_RESERVED_PREFIXES = ("_", "stray_")
# A fit this many standard deviations out presses on its prior; for a bounded one, that is the last 0.5 %.
_PRESSED = 2.6


@dataclass(frozen=True, eq=False)
class CustomModel:
    """A model of your own, for `characterize(data, model=...)`.

    Attributes:
        function: Called as `function(samples, **parameters)`, it gives the complex echo at each sample, with the time
            factor exp(+jωt). `samples` is a Measurement whose `frequency_hz` and angles say where. Gain, range and
            noise are fitted on top.
        priors: For each parameter: a number fixes it, a (low, high) pair bounds it, or give `Normal`, `LogNormal` or
            `LogUniform`. A name's suffix, such as `_m` or `_hz`, gives its unit in the report.
        name: What the result calls it.
        count: The number of elements, if the model is an array.
        precision: The function's relative rounding error, which sets the step for derivatives. Raise it for a solver
            that prints few digits.
        trials: How many points of the prior are tried for a start.
        slow: Whether a call is so slow that the posterior should be sampled with the model linearised at the best fit.
    """

    function: Callable[..., ArrayLike]
    priors: Mapping[str, Any]
    name: str = "custom model"
    count: int | None = None
    precision: float = 1e-13
    trials: int = 256
    slow: bool = False

    def __post_init__(self) -> None:
        if not callable(self.function) or not isinstance(self.priors, Mapping) or not isinstance(self.name, str):
            raise InputError("a CustomModel takes a function, a dict of priors by parameter name, and a name as text")
        for name in self.priors:
            if not (isinstance(name, str) and name.isidentifier()):
                raise InputError(f"{name!r} cannot name a model's parameter, since it is not a Python name")
            if name in _RESERVED or name.startswith(_RESERVED_PREFIXES):
                raise InputError(f"{name!r} is taken by the instrument or the result; rename that parameter")
        for name, number in (("trials", self.trials), ("count", 1 if self.count is None else self.count)):
            if not isinstance(number, Integral) or int(number) < 1:
                raise InputError(f"a model's {name} must be a whole number of at least 1, not {number!r}")
        if not (isinstance(self.precision, Real) and 0 < self.precision <= 0.01):
            raise InputError(f"a model's precision must lie above 0 and at most at 0.01, not {self.precision!r}")
        object.__setattr__(self, "priors", {name: as_prior(name, given) for name, given in self.priors.items()})


@dataclass(frozen=True)
class CustomElement(Element):
    """The user's function as the whole target. Its prior equals that of all built-in targets together."""

    kind = None
    name = "custom"

    custom: CustomModel

    @property
    def reported(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(self.custom.priors)

    def noun(self, plural: bool) -> str:
        return self.custom.name

    def count(self, model: Model) -> int | None:
        return self.custom.count

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        step = float(np.sqrt(self.custom.precision))
        own = {name: Parameter(prior, systematic=0.25, step=step) for name, prior in self.custom.priors.items()}
        return own | {"model_error": model_error(0.01, 1.3)}

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        arrangement.solver.cost[arrangement.channel] = COSTLY_SAMPLING_STEP if self.custom.slow else 100.0
        rows = np.column_stack([np.zeros(arrangement.size), *(arrangement.values[name] for name in self.custom.priors)])
        return np.array([_call(self.custom, arrangement.channel, tuple(row[1:].tolist())) for row in rows])

    def warnings(self, fitted: Fitted, draws: Values) -> Iterator[Note]:
        for name, prior in self.custom.priors.items():
            if not isinstance(prior, Fixed) and abs(prior.standardise(fitted.point[name])) > _PRESSED:
                yield Note("pressed", name=name)

    def error_coordinates(self, arrangement: Arrangement) -> RealArray:
        """Nothing is known of the target's size, so its error is taken to vary three times as fast as a gain does."""
        channel = arrangement.channel
        scale = 20 / max(channel.band_hz[1] - channel.band_hz[0], 0.3 * channel.band_hz[1])
        return np.array(
            np.broadcast_arrays(channel.frequency_hz * scale, *(7 * a for a in channel.directions.values()))
        )


def custom_starts(problem: Problem, effort: Effort) -> Iterator[Move]:
    """Start from the best of the model's trials; at `Effort.WIDE`, from four times as many."""
    custom = problem.options.model
    assert isinstance(custom, CustomModel)
    if effort is Effort.LOCAL or (effort is Effort.WIDE and not custom.slow):
        model = Model().with_(CustomElement(custom), Mount(), FLAT)
        count = custom.trials * (4 if effort is Effort.WIDE else 1)
        trials: Values | None = model.parameters(problem, {}).trials(list(custom.priors), count) or None
        yield one_move("start", Candidate(model, {}, trials, unplaced=True), keep=2 if custom.slow else 5, steps=15)


@lru_cache(maxsize=8)
def _samples(channel: Channel) -> Measurement:
    where: dict[str, Any] = {name: channel.coordinate(name) for name in VIEW_FIELDS}
    return Measurement(np.zeros(len(channel.frequency_hz), dtype=complex), channel.frequency_hz, **where)


@lru_cache(maxsize=64)
def _call(custom: CustomModel, channel: Channel, values: tuple[float, ...]) -> ComplexArray:
    """The user's function, checked. It is cached, since the fitter revisits points and the function may be slow."""
    samples, point = _samples(channel), dict(zip(custom.priors, values, strict=True))
    try:
        echo = np.array(returned := custom.function(samples, **point), dtype=complex)
    except Exception as error:  # The user's function may fail in any way.
        raise InputError(f"the model {custom.name!r} failed at {point}: {type(error).__name__}: {error}") from error
    if returned is None:
        raise InputError(f"the model {custom.name!r} returned None; it must return the echo at each sample")
    if echo.shape != (len(samples),):
        raise InputError(f"the model {custom.name!r} gave an array of shape {echo.shape} for {len(samples)} samples")
    if not np.isfinite(echo).all():
        raise InputError(f"the model {custom.name!r} gave NaN or infinity at {point}; narrow its priors")
    return echo
