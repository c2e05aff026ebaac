"""Model, instrument, noise and priors as one function, for the fitter, the sampler and the studies alike.

Its argument z is a batch (rows) of the free parameters, each in units of its prior.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray, RealArray
from invscat.estimate.channels import Channel
from invscat.estimate.instrument import gain_basis, instrument_parameters, transfer
from invscat.estimate.likelihood import ErrorModes, Match, match
from invscat.estimate.priors import Fixed, LogNormal, Parameter, Prior
from invscat.estimate.problem import Point, Problem, Values, batch, batch_size
from invscat.estimate.target import Candidate

CALIBRATION = LogNormal(1.0, 0.04)
"""The gain of calibrated data: ±0.7 dB at 95 %."""

# Relative to the echo. Without them, simulated data free of noise would resolve the model's last digits.
_LEAST_NOISE = 3e-4
_LEAST_MODEL_ERROR = 3e-3


@dataclass(frozen=True)
class Design:
    """One channel's model for each gain coefficient (batch, coefficient, sample), divided by its rms `level`."""

    columns: NDArray
    level: RealArray


class Objective:
    """The posterior of one candidate. Without error `modes`, the model is taken to be exact."""

    def __init__(self, problem: Problem, candidate: Candidate, modes: Sequence[ErrorModes] | None = None) -> None:
        self.problem, self.target, self.response = problem, candidate.target, candidate.response
        self.channels, self.start = problem.channels, candidate.start
        self.modes = [ErrorModes.none(c) for c in self.channels] if modes is None else list(modes)
        defaults = self.target.parameters(problem, candidate.start)
        for channel in self.channels:
            if self.response.spreads:
                defaults |= instrument_parameters(channel, candidate.start)
            defaults["noise" + channel.suffix] = Parameter(LogNormal(0.1 * channel.scale, 2.5))
        if modes is not None and self.response.spreads:
            defaults["model_error"] = Parameter(self.target.model_error)
        stated = problem.options.priors
        self.parameters = {
            name: Parameter(stated[stem]) if (stem := name.partition("[")[0]) in stated else default
            for name, default in defaults.items()
        }
        self.names = [name for name, parameter in self.parameters.items() if not isinstance(parameter.prior, Fixed)]
        self.is_noise = np.array([name.startswith(("noise", "model_error")) for name in self.names], dtype=bool)

    @property
    def log_prior(self) -> float:
        """The logarithm of the candidate's probability before the data."""
        return self.target.log_prior(self.problem) + float(np.log(self.response.probability))

    def values(self, z: RealArray) -> dict[str, RealArray]:
        """All parameters, fixed ones included, in SI units and degrees."""
        columns, values = dict(zip(self.names, z.T, strict=True)), {}
        for name, parameter in self.parameters.items():
            values[name] = parameter.prior.value(columns[name] if name in columns else np.zeros(len(z)))
            if parameter.per:
                values[name] = values[name] * values[parameter.per]
        return values

    def standardise(self, values: Values) -> RealArray:
        """The z of a batch; what is not named goes to its prior's median."""
        z = np.zeros((batch_size(values) if values else 1, len(self.names)))
        for index, name in enumerate(self.names):
            if name in values:
                parameter = self.parameters[name]
                unit = self.values(z)[parameter.per] if parameter.per else 1.0
                z[:, index] = np.clip(parameter.prior.standardise(values[name] / unit), -6, 6)
        return z

    def locate(self, point: Point) -> RealArray:
        """The z of one point."""
        return self.standardise(batch(point))[0]

    def fields(self, values: Values) -> list[ComplexArray]:
        """The target's field (batch, point) in each channel."""
        return [self.target.field(self.problem, channel, values) for channel in self.channels]

    def designs(self, values: Values, fields: Sequence[ComplexArray] | None = None) -> list[Design]:
        """The model as each channel would record it."""
        designs = []
        for channel, field in zip(self.channels, fields or self.fields(values), strict=True):
            basis = gain_basis(self.response, channel)
            if len(basis) and channel.kind != "amplitude":
                field = field * transfer(channel, values, self.problem.options.excitation)
            plain = channel.render(field)
            level = np.sqrt(np.mean(np.abs(plain) ** 2, axis=-1)) + 1e-150
            if channel.kind == "transient" and len(basis) > 1:
                columns = channel.render(field[:, None] * basis) / level[:, None, None]
            else:
                columns = (plain / level[:, None])[:, None] * (basis[:, :1] if channel.kind == "transient" else basis)
            designs.append(Design(columns, level))
        return designs

    def noise(self, channel: Channel, values: Values) -> RealArray:
        """The noise in each real part, in the units of the channel's data."""
        return np.hypot(values["noise" + channel.suffix] / channel.scale, _LEAST_NOISE)

    def model_error(self, values: Values) -> RealArray:
        """The model's rms error relative to the echo."""
        if "model_error" not in values:
            return np.zeros(batch_size(values))
        if "model_error" in self.problem.options.priors:
            return values["model_error"]
        return np.minimum(np.hypot(values["model_error"], _LEAST_MODEL_ERROR), min(m.largest for m in self.modes))

    def matches(self, values: Values, designs: Sequence[Design] | None = None) -> list[Match]:
        """Each channel against the model."""
        error = self.model_error(values)
        return [
            match(channel, modes, design.columns, self.noise(channel, values), error)
            for channel, modes, design in zip(self.channels, self.modes, designs or self.designs(values), strict=True)
        ]

    def residuals(self, z: RealArray) -> RealArray:
        """Residuals (batch, residual) whose sum of squares is least where the posterior is greatest."""
        values = self.values(z)
        designs = self.designs(values)
        matches = self.matches(values, designs)
        whitened = [matched.whitened(modes) for matched, modes in zip(matches, self.modes, strict=True)]
        gains = [residual for residual, _ in self._gain_constraints(designs, matches)]
        return np.column_stack([*whitened, *gains, *self.target.penalties(self.problem, values), z])

    def log_posterior(self, z: RealArray, designs: Sequence[Design] | None = None) -> RealArray:
        """The log of likelihood times prior density, up to a constant that all candidates share."""
        values = self.values(z)
        designs = designs or self.designs(values)
        matches = self.matches(values, designs)
        total = sum(matched.log_likelihood for matched in matches) - np.sum(z**2, axis=-1) / 2
        for residual, log_density_ratio in self._gain_constraints(designs, matches):
            total += log_density_ratio - residual**2 / 2
        for penalty in self.target.penalties(self.problem, values):
            total -= penalty**2 / 2
        return np.where(np.isnan(total), -np.inf, total)

    def gain_prior(self, channel: Channel) -> Prior | None:
        """What is known of the magnitude of a channel's gain."""
        if not self.response.calibrated or channel.kind == "transient":
            return None
        stated = self.problem.options.priors.get("gain", CALIBRATION if channel.measurement.calibrated else None)
        return LogNormal(stated.known, 1e-3) if isinstance(stated, Fixed) else stated

    def _gain_constraints(
        self, designs: Sequence[Design], matches: Sequence[Match]
    ) -> list[tuple[RealArray, RealArray]]:
        """For each known gain, its residual and the log of how much sharper it is than the default prior."""
        constraints = []
        for channel, design, matched in zip(self.channels, designs, matches, strict=True):
            if (prior := self.gain_prior(channel)) is not None:
                low, centre, high = np.log(prior.value([-1.0, 0.0, 1.0]))
                coefficient = np.abs(matched.coefficients[:, 0]) + 1e-150
                spread = np.sqrt((high - low) ** 2 / 4 + 1 / (matched.precision[:, 0, 0].real * coefficient**2))
                constraints.append(
                    ((np.log(coefficient * channel.scale / design.level) - centre) / spread, -np.log(spread))
                )
        return constraints
