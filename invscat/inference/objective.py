"""Model, instrument, noise and priors as one function, for the fitter, the sampler and the studies alike.

Its argument z is a batch (rows) of the free parameters, each in units of its prior.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from forward.constants import ComplexArray, RealArray
from invscat.inference.likelihood import ErrorModes, Match, match
from invscat.inference.surrogate import Surrogate
from invscat.model.arrangement import Solver
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.parameters import Parameter, Parameters
from invscat.model.part import Stage
from invscat.model.priors import LogNormal, Normal
from invscat.model.problem import Point, Problem, Values, batch_size

# Floors, relative to the echo. Without them, noise-free simulated data would resolve the model's last digits.
_LEAST_NOISE = 3e-4
_LEAST_MODEL_ERROR = 3e-3
# The nominal microseconds of a call, and of one sample against one column.
_CALL_WORK, _SAMPLE_WORK = 2200, 0.05
_PRIOR_DRAWS = 1024


def systematic_name(name: str) -> str:
    """The name of the standard normal error by which a parameter differs from the value that the echo shows."""
    # Saved chains hold their draws under this prefix.
    return f"mimicry_{name}"


@dataclass(frozen=True)
class Design:
    """One channel's model for each linear coefficient (batch, coefficient, sample), and the rms `level` of the field.

    The gain's coefficients come first, and their columns are divided by that level.
    """

    columns: NDArray
    level: RealArray


class Objective:
    """The posterior of one model, whose periodic priors are centred on `start`.

    Without error `modes`, the model is taken to be exact. It is solved coarsely, unless `converged` or corrected.
    """

    def __init__(
        self,
        problem: Problem,
        model: Model,
        start: Point,
        modes: Sequence[ErrorModes] | None = None,
        converged: bool = False,
    ) -> None:
        self.problem, self.model, self.start, self.channels = problem, model, start, problem.channels
        self.modes = [ErrorModes.none(c) for c in self.channels] if modes is None else list(modes)
        defaults = {name: p for name, p in model.defaults(problem, start).items() if modes or not p.discrepancy}
        systematic = [name for name, p in defaults.items() if p.systematic and modes]
        defaults |= {
            systematic_name(name): Parameter(Normal(0, 1), instrumental=True, discrepancy=True) for name in systematic
        }
        for channel in self.channels:
            defaults["noise" + channel.suffix] = Parameter(LogNormal(0.1 * channel.scale, 2.5), instrumental=True)
        # What the user states of the model's error says nothing of a target that is not modelled.
        self._stated = {
            k: v for k, v in problem.options.priors.items() if not (model.is_unmodelled and k == "model_error")
        }
        self.parameters = Parameters(defaults, self._stated)
        self.names, self.values, self.locate = self.parameters.names, self.parameters.values, self.parameters.locate
        free = [self.parameters.all[name] for name in self.names]
        self.is_noise = np.array(
            [name.partition("[")[0] in ("noise", "model_error") for name in self.names], dtype=bool
        )
        self.is_physical = np.array([not parameter.instrumental for parameter in free], dtype=bool) & ~self.is_noise
        # These parameters are systematic errors of the reported values, and do not affect the predicted data.
        self._is_unseen = np.array([parameter.instrumental and parameter.discrepancy for parameter in free], dtype=bool)
        self.steps = np.array([parameter.step for parameter in free])
        self.solver = Solver(converged)
        self._corrections: list[ComplexArray] | None = None
        self._surrogate: Surrogate | None = None

    @property
    def cost(self) -> float:
        """The nominal microseconds that one evaluation takes, once there has been one."""
        return sum(self.solver.cost.values())

    @cached_property
    def log_prior(self) -> float:
        """The model's log prior probability, renormalised for the prior mass that its penalties cut off."""
        z = np.random.default_rng(0).standard_normal((_PRIOR_DRAWS, len(self.names)))
        penalties = self.model.penalties(self.problem, self.values(z)) if self.model.parts else ()
        mass = float(np.mean(np.exp(-sum(penalty**2 for penalty in penalties) / 2)))
        return self.model.log_prior(self.problem) - float(np.log(max(mass, 0.01)))

    def correct(self, z: RealArray) -> float:
        """From now on add the coarse solver's error at `z` to the field. Return that error relative to the field."""
        values = self.values(z[None])
        self._corrections, coarse = None, self.fields(values)
        if not self.solver.resolutions or self.solver.converged or any(part.is_equivalent for part in self.model.parts):
            return 0.0
        accurate = [
            self.model.field(self.problem, channel, values, Solver(converged=True)) for channel in self.channels
        ]
        self._corrections = [one - other for one, other in zip(accurate, coarse, strict=True)]
        return float(np.linalg.norm(np.hstack(self._corrections)) / (np.linalg.norm(np.hstack(accurate)) + 1e-300))

    def share_solution(self, other: "Objective") -> None:
        """Use another objective's solver and corrections."""
        self.solver, self._corrections = other.solver, other._corrections

    def with_surrogate(self, z: RealArray) -> "Objective":
        """A copy that uses a cheap surrogate for the target's field, exact to first order at `z`."""
        values = self.values(self._stencil(z, self.is_physical))
        loads = [p for p in self.model.parts if p.stage is Stage.TERMINATION and not p.is_shared]
        of_the_load = [name for part in loads for name in part.parameters(self.problem, self.model, self.start)]
        own, cheap = self.is_physical, copy(self)
        cheap._surrogate = Surrogate(
            self.problem,
            self.model,
            z[own],
            self.steps[own],
            values,
            self.nearby_fields(values),
            np.isin(self.names, of_the_load)[own],
        )
        return cheap

    def fields(self, values: Values) -> list[ComplexArray]:
        """The target's field (batch, point) in each channel."""
        fields = [self.model.field(self.problem, channel, values, self.solver) for channel in self.channels]
        return fields if self._corrections is None else [f + c for f, c in zip(fields, self._corrections, strict=True)]

    def designs(self, values: Values, fields: Sequence[ComplexArray] | None = None) -> list[Design]:
        """The model as each channel would record it."""
        designs = []
        for channel, field in zip(self.channels, fields or self.fields(values), strict=True):
            if not self.model.parts:
                designs.append(
                    Design(np.zeros((len(field), 0, len(channel.data)), channel.data.dtype), np.ones(len(field)))
                )
                continue
            basis = self.model.gain.basis(channel)
            if channel.kind != "amplitude":
                field = field * self.model.transfer(self.problem, channel, values)
            plain = channel.render(field)
            level = np.sqrt(np.mean(plain.real**2 + plain.imag**2, axis=-1)) + 1e-150
            if channel.kind == "transient" and len(basis) > 1:
                columns = channel.render(field[:, None] * basis) / level[:, None, None]
            else:
                columns = (plain / level[:, None])[:, None] * (basis[:, :1] if channel.kind == "transient" else basis)
            if additions := self.model.additions(self.problem, channel, values):
                columns = np.concatenate([columns, *additions], axis=1)
            self.problem.spend(_CALL_WORK + _SAMPLE_WORK * columns.size * (2 + columns.shape[1] / 8))
            designs.append(Design(columns, level))
        return designs

    def designs_at(self, z: RealArray, values: Values) -> list[Design]:
        """`designs` for a batch of z and its values, from the surrogate if there is one."""
        fields = self._surrogate.fields(z[:, self.is_physical], values) if self._surrogate else None
        return self.designs(values, fields)

    def noise(self, channel: Channel, values: Values) -> RealArray:
        """The noise's standard deviation in each real part, in the units of the channel's data."""
        return np.hypot(values["noise" + channel.suffix] / channel.scale, _LEAST_NOISE)

    def model_error(self, values: Values) -> RealArray:
        """The discrepancy's rms relative to the echo."""
        if "model_error" not in values:
            return np.zeros(batch_size(values))
        return np.hypot(values["model_error"], _LEAST_MODEL_ERROR * ("model_error" not in self._stated))

    def matches(self, values: Values, designs: Sequence[Design] | None = None) -> list[Match]:
        """Each channel's data matched to the model: linear coefficients, residual and likelihood."""
        error = self.model_error(values)
        return [
            match(channel, modes, design.columns, self.noise(channel, values), error)
            for channel, modes, design in zip(self.channels, self.modes, designs or self.designs(values), strict=True)
        ]

    def residuals(
        self, z: RealArray, designs: Sequence[Design] | None = None, values: Values | None = None
    ) -> RealArray:
        """Residuals (batch, residual) whose sum of squares is least where the posterior is greatest. The last are z."""
        values = values or self.values(z)
        designs = designs or self.designs_at(z, values)
        matches = self.matches(values, designs)
        whitened = [matched.whitened(modes) for matched, modes in zip(matches, self.modes, strict=True)]
        gains = [residual for residual, _ in self._gain_constraints(values, designs, matches)]
        return np.column_stack([*whitened, *gains, *self.model.penalties(self.problem, values), z])

    def jacobian(self, z: RealArray, free: NDArray[np.bool_]) -> RealArray:
        """Derivatives (residual, free parameter) of the residuals."""
        return self.linearisation(z, free)[1]

    def linearisation(self, z: RealArray, free: NDArray[np.bool_]) -> tuple[RealArray, RealArray]:
        """The residuals at one z, and their derivatives. The target is solved only for its own parameters."""
        acting = free & ~self._is_unseen
        stencil = self._stencil(z, acting)
        values, designs = self.values(stencil), None
        if self._surrogate is None:
            is_physical = np.append(True, self.is_physical[acting])
            fields = self.nearby_fields({name: column[is_physical] for name, column in values.items()})
            rows = np.where(is_physical, np.cumsum(is_physical) - 1, 0)
            designs = self.designs(values, [field[rows] for field in fields])
        residuals = self.residuals(stencil, designs, values)
        slopes = np.zeros((len(z), residuals.shape[1]))
        slopes[:, -len(z) :] = np.eye(len(z))
        slopes[acting] = (residuals[1:] - residuals[0]) / self.steps[acting, None]
        return residuals[0], slopes[free].T

    def log_posterior(self, z: RealArray, designs: Sequence[Design] | None = None) -> RealArray:
        """The log of likelihood times prior density, up to a constant that all models share."""
        values = self.values(z)
        designs = designs or self.designs_at(z, values)
        matches = self.matches(values, designs)
        total = sum(matched.log_likelihood for matched in matches) - np.sum(z**2, axis=-1) / 2
        total += self._log_mirror_peaks(matches)
        for residual, log_density_ratio in self._gain_constraints(values, designs, matches):
            total += log_density_ratio - residual**2 / 2
        for penalty in self.model.penalties(self.problem, values):
            total -= penalty**2 / 2
        return np.where(np.isnan(total), -np.inf, total)

    def _stencil(self, z: RealArray, free: NDArray[np.bool_]) -> RealArray:
        """A batch for forward differences: `z`, and then `z` stepped in each `free` parameter."""
        return np.vstack([z, z + np.diag(self.steps)[free]])

    def nearby_fields(self, values: Values) -> list[ComplexArray]:
        """`fields` of a batch whose members differ so little from the first that derivatives may stand for them."""
        self.solver.nearby = True
        try:
            return self.fields(values)
        finally:
            self.solver.nearby = False

    def _log_mirror_peaks(self, matches: Sequence[Match]) -> RealArray | float:
        """The log weight of a gain's sign, which magnitudes cannot tell: log 2, or 0 for a gain of zero."""
        total: RealArray | float = 0.0
        for channel, matched in zip(self.channels, matches, strict=True):
            if channel.kind == "amplitude" and self.model.parts:
                signs = np.arange(self.model.gain.independent_gains(channel))
                clearance = np.abs(matched.coefficients[:, signs]) * np.sqrt(matched.precision[:, signs, signs])
                total = total + np.sum(np.log(2) + log_ndtr(clearance), axis=1)
        return total

    def _gain_constraints(
        self, values: Values, designs: Sequence[Design], matches: Sequence[Match]
    ) -> list[tuple[RealArray, RealArray]]:
        """For each known gain, its residual and the log of how much sharper it is than the default prior."""
        constraints = []
        for channel, design, matched in zip(self.channels, designs, matches, strict=True):
            if self.model.parts and (prior := self.model.gain.magnitude_prior(self.problem, channel)) is not None:
                low, centre, high = np.log(prior.value([-1.0, 0.0, 1.0]))
                coefficient = np.abs(matched.coefficients[:, 0]) + 1e-150
                spread = np.sqrt((high - low) ** 2 / 4 + 1 / (matched.precision[:, 0, 0].real * coefficient**2))
                unit = channel.unit_response(values.get("edge_s" + channel.suffix), self.problem.options.excitation)
                gain = coefficient * channel.scale / (design.level * unit)
                constraints.append(((np.log(gain) - centre) / spread, -np.log(spread)))
        return constraints
