""" "None of these": the hypotheses that the target is none of the modelled kinds."""

from dataclasses import dataclass, field, replace

import numpy as np

from forward.constants import ComplexArray
from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Fitted
from invscat.model.parameters import Parameter, model_error
from invscat.model.part import Element, Part, Stage
from invscat.model.problem import Point, Problem, batch
from invscat.model.tuning import BUILT_WITHIN
from invscat.parts.free import Free
from invscat.parts.identifiability import echo_energy, has_lobe_in_view
from invscat.parts.lattice import Lattice

# One sweep tests a model less than many views do.
_IN_A_SWEEP = 0.67
# The least median model error of the second hypothesis, as a share of `Element.unmodelled_misfit`.
_LOOSE = 0.17
# About the square root of the odds against a part, which would otherwise count against this hypothesis too.
_EACH_FURTHER_PART = 3.0
# Wires come about this close to an antenna of another count, given freedom in details that no image resolves.
_UNRESOLVED = 0.05
# The echo's energy over one sample's noise, below which many layouts that the search never meets fit about as well.
_FAINT_ENERGY = 300


@dataclass(frozen=True)
class Unmodelled(Part):
    """An unmodelled target whose echo is roughly that of the model's elements, so that the model error is large.

    Attributes:
        share: The elements' share of the whole echo's rms.
        least: A lower limit on the median model error.
        most: An upper limit on it.
        is_faint: Whether the echo is so faint that more targets fit it, which raises the prior.
    """

    role = "unmodelled"
    stage = Stage.DISCREPANCY
    probability = 0.12
    is_unmodelled = True

    share: float = 1.0
    least: float = 0.0
    most: float = np.inf
    is_faint: bool = False

    @classmethod
    def like(cls, fitted: Fitted) -> list["Unmodelled"]:
        """Hypotheses that an unmodelled target gave this echo. A large residual favours them.

        A second one covers large residuals where the first expects only small ones.
        """
        problem, model, values = fitted.problem, fitted.model, batch(fitted.point)
        alone, usual = Model(tuple(part for part in model.parts if not part.has_own_echo)), cls()
        if alone != model:
            own, whole = (
                sum(np.sum(np.abs(one.field(problem, channel, values)) ** 2) for channel in problem.channels)
                for one in (alone, model)
            )
            usual = cls(min(float(np.sqrt(own / whole)), 1.0))
        looser = cls(least=_LOOSE * model.element.unmodelled_misfit)
        first, second = (one._median(problem, model, fitted.point) for one in (usual, looser))
        is_faint = _is_open(problem, model) and model.has_layout and echo_energy(fitted) < _FAINT_ENERGY
        most = _UNRESOLVED if _has_unresolved_freedom(fitted) else np.inf
        kinds = (usual, *[looser] * (second > 2 * first))
        return [replace(one, most=most, is_faint=is_faint) for one in kinds]

    @property
    def label(self) -> str:
        return "none of these, but something that resembles {}"

    def log_prior(self, problem: Problem, model: Model) -> float:
        """The prior rises with each optional part, since a model with more parts more easily fits a wrong target."""
        found = [part for part in model.parts if part.name and part.name not in problem.options.stated_parts]
        further = max(len(found) - 1, 0) if _is_open(problem, model) else 0
        return super().log_prior(problem, model) + (further + self.is_faint) * float(np.log(_EACH_FURTHER_PART))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        return {"model_error": model_error(self._median(problem, model, start), 0.6)}

    def _median(self, problem: Problem, model: Model, start: Point) -> float:
        """The median model error. It falls as the model's unknowns approach the data's degrees of freedom."""
        plain = model.without(self.role)
        empty_slots = len(plain.layout.missing) if plain.has_layout else 0
        unknowns = len(plain.parameters(problem, start).names) + 2 * empty_slots
        for channel in problem.channels:
            signals = plain.additions(problem, channel, batch(start))
            unknowns += channel.parts * (len(plain.gain.basis(channel)) + sum(one.shape[1] for one in signals))
        left = max(1 - unknowns / sum(channel.degrees_of_freedom for channel in problem.channels), 0)
        # With nothing left to test it, a wrong model fits as well as the right one.
        own = float(plain.defaults(problem, start)["model_error"].prior.value(0.0))
        is_swept = problem.is_swept
        median = self.share * model.element.unmodelled_misfit * (_IN_A_SWEEP * left**2 if is_swept else max(left, 0.5))
        # Elements that each have their own place and size come far closer to a target that they are not.
        median = min(median, BUILT_WITHIN) if model.is_built_up or (model.is_unequal and not is_swept) else median
        return max(min(median, self.most), own, self.least)


def _has_unresolved_freedom(fitted: Fitted) -> bool:
    """Whether it has free wires with a radius each or a line, or is an imaged dense row with several optional parts."""
    model = fitted.model
    if layout := model.find(Free):
        return layout.has_own_radii or any(part.is_shared for part in model.parts)
    is_row = bool(model.find(Lattice)) and (model.count or 0) > 1 and model.element.kind == "wire"
    optional = sum(bool(part.name) or part.is_nuisance for part in model.parts)
    return is_row and fitted.problem.is_imaged and optional > 1 and not has_lobe_in_view(fitted)


def _is_open(problem: Problem, model: Model) -> bool:
    """Whether the search was free to choose the spacing. A stated one leaves it few layouts, and it meets them all."""
    lattice = model.find(Lattice)
    return not lattice or not any(axis.spacing in problem.options.priors for axis in lattice.axes)


@dataclass(frozen=True)
class Buried(Element):
    """A steady echo below the noise. Without phase it only raises the level, as more noise would."""

    is_unmodelled = True

    @property
    def label(self) -> str:
        return "a target whose echo is too faint to show without phase"

    def noun(self, plural: bool) -> str:
        return "scatterers"

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        return np.zeros((1, 1), dtype=complex)


@dataclass(frozen=True)
class Diffuse(Element):
    """Scatterers all over the target's extent: a smooth level, with all its detail left to the discrepancy.

    Attributes:
        levels: The level at each channel's points, with the phase of the target's centre.
        choices: The number of such extents that the data could tell apart, which divides the prior.
    """

    is_unmodelled = True

    levels: dict[str, ComplexArray] = field(compare=False)
    choices: float

    @property
    def label(self) -> str:
        return "none of these, but an irregular object"

    def noun(self, plural: bool) -> str:
        return "scatterers"

    def log_prior(self, problem: Problem, model: Model) -> float:
        return float(np.log(0.05 / self.choices))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        return {"model_error": model_error(0.7, 0.4)}

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        return self.levels[arrangement.channel.suffix][None]
