"""Poles, echoes and a background fitted to some spectra, with the evidence for them.

docs/method.md states the model. Amplitudes enter linearly and are solved for at every step (variable projection).
The other parameters take damped Gauss-Newton steps, and the background's variances are re-estimated between steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from forward.constants import ComplexArray, RealArray
from invscat.estimate.resonances.spectrum import Spectrum

# The variances that an amplitude's prior mixes, relative to the largest value squared. They are equally likely, but
# for a pole in the main echo the larger ones are likelier.
_AMPLITUDE_VARIANCES, _POLE_WEIGHTS = 10.0 ** -np.arange(5), 3.0 ** -np.arange(5)
# The logarithms of the expected numbers of poles, and of echoes and jumps in a view; and the odds that an echo rings.
_LOG_POLE_RATE, _LOG_ECHO_RATE, _LOG_JUMP_RATE, _LOG_RINGING_ODDS = -3.0, -1.5, -3.0, -3.0
# What each step in the background's variance costs in log evidence, since its height is fitted too.
_LOG_STEP_COST = 1.5
# Prior standard deviations: of a pole's log half-width, and of the slope and curvature of an echo's log amplitude.
_LOG_WIDTH_SPREAD, _SLOPE_SPREAD, _CURVATURE_SPREAD = 2.0, 1.5, 3.0
# An echo's amplitude is smooth: at half height it is at least a quarter of the band wide.
_CURVATURE_LIMITS = (-11.0, 3.0)
_NARROWEST_IN_STEPS, _WIDEST_IN_HALF_BANDS = 0.1, 3.0
# The least separation of two poles. Equally wide ones are then at least 0.75 half-widths apart.
_LEAST_APART = 0.35
_PLAIN_DEGREES = 3
_MOST_DAMPING = 30.0


@dataclass(frozen=True, eq=False)
class ViewModel:
    """What one view holds besides the poles.

    Attributes:
        delay: The main echo's delay, which the background and the poles share.
        variance: The variance of background and noise together, at each degree of polynomial.
        echoes: A row for each further echo: its delay after the main one, and its log amplitude's slope and curvature.
        rings: Whether each of those echoes carries the poles too.
        jumps_hz: Where the level jumps, as when an analyser changes bands.
    """

    delay: float
    variance: RealArray
    echoes: RealArray = field(default_factory=lambda: np.zeros((0, 3)))
    rings: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, dtype=bool))
    jumps_hz: tuple[float, ...] = ()

    def with_echo(self, echo: Sequence[float], rings: bool = False) -> "ViewModel":
        """A copy with one more echo."""
        return replace(self, echoes=np.vstack([self.echoes, echo]), rings=np.append(self.rings, rings))

    def without_echo(self, index: int) -> "ViewModel":
        """A copy without the echo at that index."""
        return replace(self, echoes=np.delete(self.echoes, index, axis=0), rings=np.delete(self.rings, index))

    def with_ringing(self, index: int, rings: bool) -> "ViewModel":
        """A copy in which the echo at that index carries the poles, or does not."""
        return replace(self, rings=np.where(np.arange(len(self.rings)) == index, rings, self.rings))


def line_shapes(frequency_hz: RealArray, poles: RealArray) -> ComplexArray:
    """Each pole's term (frequency, pole), 1 at its peak. A pole is its frequency and its log half-width, in Hz."""
    return 1 / (1 + 1j * (frequency_hz[:, None] - poles[:, 0]) / np.exp(poles[:, 1]))


def jump_shapes(frequency_hz: RealArray, jumps_hz: RealArray) -> ComplexArray:
    """Each jump's term (frequency, jump): 0 below it and 1 above."""
    return (frequency_hz[:, None] > jumps_hz).astype(complex)


def separations(poles: RealArray, others: RealArray) -> RealArray:
    """|p − q| / |p − q*| for each pair: 0 for equal line shapes, and 1 for ones that do not overlap."""
    one, other = (each[:, 0] + 1j * np.exp(each[:, 1]) for each in (poles, others))
    return np.abs(one[:, None] - other) / np.abs(one[:, None] - other.conj())


def echo_shapes(x: RealArray, echoes: RealArray) -> ComplexArray:
    """Each echo's term (position, echo), with a largest magnitude of 1 in the band."""
    delay, slope, curvature = echoes.T
    x, top = x[:, None], _loudest_positions(echoes)
    return np.exp(-1j * delay * x + slope * (x - top) + curvature * (x**2 - top**2))


def _loudest_positions(echoes: RealArray) -> RealArray:
    return np.clip(echoes[:, 1] / np.maximum(-2 * echoes[:, 2], 1e-9), -1, 1)


class ViewFit:
    """One view's best amplitudes for given poles, echoes and variances, and the derivatives of its residual.

    Attributes:
        aligned: The values, less the main echo's delay.
        lines, shapes: The terms of the poles, and of the further echoes.
        amplitudes: The amplitudes of the poles, the echoes, the poles in each of their copies, and the jumps.
        residual: What they leave, as rows in units of the standard deviation.
        jacobian: The model's derivatives, with amplitudes refitted, by the poles, the delay and the echoes.
    """

    def __init__(self, spectrum: Spectrum, poles: RealArray, model: ViewModel) -> None:
        self.spectrum, self.poles, self.model = spectrum, poles, model
        self.deviation = np.tile(np.sqrt(model.variance), 1 + spectrum.has_phase)
        alignment = np.exp(1j * model.delay * spectrum.x)
        self.aligned = spectrum.values * alignment
        # The record's end cuts off whatever still rings, and so adds a copy of each pole there.
        self._record_end = (alignment / spectrum.envelope)[:, None]
        self.lines, self.shapes = line_shapes(spectrum.frequency_hz, poles), echo_shapes(spectrum.x, model.echoes)
        both = spectrum.coefficients(
            np.column_stack([self._columns(spectrum.frequency_hz, self.lines, self.shapes), self.aligned])
        )
        design = self._whitened(np.hstack([both[:, :-1], 1j * both[:, :-1]]))
        data = self._whitened(both[:, -1:])[:, 0]
        root = _inverse_root(design.T @ design + np.eye(design.shape[1]))
        self._span = design @ root.T
        parts = root.T @ (data @ self._span)
        self.residual = data - design @ parts
        self.amplitudes = parts[: len(parts) // 2] + 1j * parts[len(parts) // 2 :]
        self.log_evidence = float(
            np.log(np.diag(root)).sum()
            - np.log(self.deviation).sum()
            - (self.residual @ self.residual + parts @ parts) / 2
            + self._log_prior_ratio(np.sum(root**2, axis=0).reshape(2, -1).mean(axis=0))
            - np.minimum(-np.diff(np.log(model.variance)), _LOG_STEP_COST).sum()
            + _LOG_ECHO_RATE * len(model.echoes)
            + (_LOG_JUMP_RATE - np.log(len(spectrum))) * len(model.jumps_hz)
            + _LOG_RINGING_ODDS * model.rings.sum()
        )
        slopes = self._whitened(spectrum.coefficients(self._derivatives()))
        self.jacobian = slopes - self._span @ (self._span.T @ slopes)
        self.curvature, self.gradient = slopes.T @ self.jacobian, slopes.T @ self.residual

    @cached_property
    def pull(self) -> NDArray[Any]:
        """The residual's coefficient at each degree, over its variance."""
        return self.spectrum.from_rows(self.residual / self.deviation)

    @cached_property
    def noise(self) -> NDArray[Any]:
        """The part of each aligned sample that is white noise, as far as the fit can tell."""
        return self.spectrum.samples(self.pull * self.model.variance[-1])

    @property
    def echo_amplitudes(self) -> ComplexArray:
        """The amplitudes of the further echoes."""
        return self.amplitudes[len(self.poles) :][: len(self.model.echoes)]

    @cached_property
    def pole_terms(self) -> ComplexArray:
        """Each pole's whole contribution (sample, pole), with its copies."""
        return self.lines * (self.amplitudes[: len(self.poles)] + self._copies(self.shapes) @ self._copy_amplitudes)

    @cached_property
    def echo_terms(self) -> ComplexArray:
        """Each further echo's whole contribution (sample, echo), with the poles that it carries."""
        rings, carried = self.model.rings, self.lines @ self._copy_amplitudes.T
        mirrored = 0 if self.spectrum.has_phase else carried[:, rings.sum() :].conj()
        echoes = self.shapes * self.echo_amplitudes
        echoes[:, rings] += self.shapes[:, rings] * (carried[:, : rings.sum()] + mirrored)
        return echoes

    def terms_at(self, frequency_hz: RealArray) -> NDArray[Any]:
        """All but the background, aligned to the main echo: at any frequencies, or for a transient at its own."""
        shapes = echo_shapes(self.spectrum.position(frequency_hz), self.model.echoes)
        terms = self._columns(frequency_hz, line_shapes(frequency_hz, self.poles), shapes) @ self.amplitudes
        return terms if self.spectrum.has_phase else terms.real

    def plain_variance(self, step: RealArray | None = None) -> RealArray:
        """The variances if all but the lowest degrees of the residual, after any `step`, are white noise."""
        spectrum, residual = self.spectrum, self.residual if step is None else self.residual - self.jacobian @ step
        left = spectrum.from_rows(residual * self.deviation)[_PLAIN_DEGREES:]
        variance = np.full(len(spectrum), np.mean(np.abs(left) ** 2) / (1 + spectrum.has_phase))
        variance[:_PLAIN_DEGREES] += len(spectrum) * 0.1 ** np.arange(_PLAIN_DEGREES)
        return np.maximum(variance, spectrum.least_noise**2)

    def likeliest_variance(self, step: RealArray, covariance: RealArray) -> RealArray:
        """The variances, never rising with degree, that best suit the residual after a step of the parameters.

        Each row counts only as far as the fit has left it free (MacKay's update).
        """
        leverage = np.sum(self._span**2, axis=1) + np.sum(self.jacobian @ covariance * self.jacobian, axis=1)
        group = np.tile(self.spectrum.group, 1 + self.spectrum.has_phase)
        free = np.bincount(group, np.maximum(1 - leverage, 1e-6))
        power = np.bincount(group, ((self.residual - self.jacobian @ step) * self.deviation) ** 2)
        levels = optimize.isotonic_regression(power / free, weights=free, increasing=False).x
        return np.maximum(levels, self.spectrum.least_noise**2)[self.spectrum.group]

    def _columns(self, frequency_hz: RealArray, lines: ComplexArray, shapes: ComplexArray) -> ComplexArray:
        columns = [lines, shapes, *(lines * copy[:, None] for copy in self._copies(shapes).T)]
        columns.append(jump_shapes(frequency_hz, np.array(self.model.jumps_hz)))
        if self.spectrum.is_transient:
            # A record that ends at another level than it began has a jump there.
            columns.append(self._record_end * (frequency_hz[0] / frequency_hz)[:, None])
        return np.hstack(columns)

    def _copies(self, shapes: ComplexArray) -> ComplexArray:
        """The shapes that carry the poles besides the main echo. Without phase, each has both signs of delay."""
        ringing = shapes[:, self.model.rings]
        if self.spectrum.is_transient:
            return np.hstack([ringing, self._record_end])
        return ringing if self.spectrum.has_phase else np.hstack([ringing, ringing.conj()])

    @cached_property
    def _copy_amplitudes(self) -> ComplexArray:
        copies, poles = self._copies(self.shapes).shape[1], len(self.poles)
        return self.amplitudes[poles + len(self.model.echoes) :][: copies * poles].reshape(copies, poles)

    def _whitened(self, coefficients: ComplexArray) -> RealArray:
        return self.spectrum.as_rows(coefficients) / self.deviation[:, None]

    def _derivatives(self) -> ComplexArray:
        spectrum, x, terms, echoes = self.spectrum, self.spectrum.x[:, None], self.pole_terms, self.echo_terms
        by_pole = np.stack([1j * terms * self.lines / np.exp(self.poles[:, 1]), terms * (1 - self.lines)], axis=2)
        top = _loudest_positions(self.model.echoes)
        by_echo = np.stack([-1j * x * echoes, (x - top) * echoes, (x**2 - top**2) * echoes], axis=2)
        delayed = (self.aligned - self.noise)[:, None] * spectrum.has_phase
        if spectrum.is_transient:
            jump = self.amplitudes[-1] * spectrum.frequency_hz[0] / spectrum.frequency_hz
            delayed = delayed - self._record_end * (self.lines @ self._copy_amplitudes[-1] + jump)[:, None]
        return np.hstack([by_pole.reshape(len(x), -1), -1j * x * delayed, by_echo.reshape(len(x), -1)])

    def _log_prior_ratio(self, uncertainty: RealArray) -> float:
        """The amplitudes are solved for under the widest of their prior variances; this allows for the others."""
        variance, count = _AMPLITUDE_VARIANCES[:, None] + uncertainty, len(self.poles)
        density = np.exp(-np.minimum(np.abs(self.amplitudes) ** 2 / (2 * variance), 500)) / variance
        mixed = density.mean(axis=0)
        mixed[:count] = np.average(density[:, :count], axis=0, weights=_POLE_WEIGHTS)
        return float(np.log(mixed / density[0]).sum())


class Fit:
    """Several views' fits with the poles that they share.

    Attributes:
        log_evidence: By Laplace's approximation, with the prior of the numbers of poles and echoes.
    """

    def __init__(self, spectra: Sequence[Spectrum], poles: RealArray, models: Sequence[ViewModel]) -> None:
        self.spectra, self.poles, self.models = spectra, poles, models
        self.views = [ViewFit(spectrum, poles, model) for spectrum, model in zip(spectra, models, strict=True)]
        ends = poles.size + np.cumsum([0, *(1 + model.echoes.size for model in models)])
        self._indices = [np.r_[: poles.size, start:stop] for start, stop in pairwise(ends)]
        self._spread, offset = self._prior()
        curvature, gradient = np.zeros((ends[-1], ends[-1])), np.zeros(ends[-1])
        for view, index in zip(self.views, self._indices, strict=True):
            curvature[np.ix_(index, index)] += view.curvature
            gradient[index] += view.gradient
        # From here on, parameters are in units of their priors' spread.
        self._precision = curvature * np.outer(self._spread, self._spread) + np.eye(ends[-1])
        self._gradient = gradient * self._spread - offset
        root = _inverse_root(self._precision)
        self.covariance = root.T @ root * np.outer(self._spread, self._spread)
        self.log_evidence = float(
            sum(view.log_evidence for view in self.views)
            + _LOG_POLE_RATE * len(poles)
            + np.log(np.diag(root)).sum()
            - offset @ offset / 2
        )

    def stepped(self, damping: float, plain: bool = False) -> "Fit":
        """The fit after one Levenberg-Marquardt step."""
        damped = self._precision + damping * np.diag(np.diag(self._precision))
        step = np.linalg.solve(damped, self._gradient) * self._spread
        moves, width = step[: self.poles.size].reshape(-1, 2), np.exp(self.poles[:, 1])
        # A pole's term is linear in its parameters only over about its own width.
        step /= max(1.0, np.abs(moves[:, 0] / width).max(initial=0) / 1.5, np.abs(moves[:, 1]).max(initial=0))
        poles = self.poles + step[: self.poles.size].reshape(-1, 2)
        poles[:, 1] = np.clip(poles[:, 1], *self.log_width_limits)
        models = []
        for view, index in zip(self.views, self._indices, strict=True):
            own, model = step[index][poles.size :], view.model
            echoes = model.echoes + own[1:].reshape(-1, 3)
            echoes[:, 2] = np.clip(echoes[:, 2], *_CURVATURE_LIMITS)
            if plain:
                variance = view.plain_variance(step[index])
            else:
                variance = view.likeliest_variance(step[index], self.covariance[np.ix_(index, index)])
            models.append(replace(model, delay=model.delay + own[0], variance=variance, echoes=echoes))
        return Fit(self.spectra, poles, models)

    @cached_property
    def crowded_pole(self) -> int | None:
        """The less certain of two poles that are closer than the prior allows, and would make one peak; or None."""
        apart = separations(self.poles, self.poles) + np.eye(len(self.poles))
        if apart.min(initial=1) >= _LEAST_APART:
            return None
        return int(max(np.unravel_index(apart.argmin(), apart.shape), key=lambda i: self.covariance[2 * i, 2 * i]))

    @cached_property
    def log_width_limits(self) -> tuple[float, float]:
        """The limits on the logarithm of a pole's half-width in Hz."""
        narrowest = _NARROWEST_IN_STEPS * min(spectrum.step_hz.min() for spectrum in self.spectra)
        return np.log(narrowest), np.log(_WIDEST_IN_HALF_BANDS * max(one.half_band_hz for one in self.spectra))

    def _prior(self) -> tuple[RealArray, RealArray]:
        """Each parameter's prior spread, and its distance from the prior's centre in that unit; zero if uniform."""
        span = max(one.frequency_hz[-1] for one in self.spectra) - min(one.frequency_hz[0] for one in self.spectra)
        # A Gaussian of this share of an interval has the same peak density as a uniform prior over it.
        uniform = 1 / np.sqrt(2 * np.pi)
        spreads = [np.tile([uniform * span, _LOG_WIDTH_SPREAD], len(self.poles))]
        offsets = [((self.poles - [0, np.log(span / 40)]) * [0, 1]).ravel()]
        for spectrum, model in zip(self.spectra, self.models, strict=True):
            delay = uniform * np.ptp(spectrum.delays)
            spreads += [np.array([delay]), np.tile([delay, _SLOPE_SPREAD, _CURVATURE_SPREAD], len(model.echoes))]
            offsets += [np.zeros(1), (model.echoes * [0, 1, 1]).ravel()]
        spread = np.concatenate(spreads)
        return spread, np.concatenate(offsets) / spread


def improved(fit: Fit, steps: int, tolerance: float, plain: bool = False) -> tuple[Fit, int]:
    """The fit once a step gains less log evidence than `tolerance`, or after `steps`; and the steps taken."""
    damping, taken = 1e-4, 0
    while taken < steps and damping < _MOST_DAMPING:
        trial, taken = fit.stepped(damping, plain), taken + 1
        gain = trial.log_evidence - fit.log_evidence
        fit, damping = (trial, damping / 10) if gain > 0 else (fit, max(30 * damping, 0.02))
        if abs(gain) < tolerance:
            break
    return fit, taken


def _inverse_root(matrix: RealArray) -> RealArray:
    """The lower triangular R for which RᵀR is the inverse of a matrix whose eigenvalues are at least 1."""
    # Rounding in the largest entries can exceed that 1.
    steadied = matrix + 1e-11 * np.diag(np.diag(matrix))
    return linalg.solve_triangular(np.linalg.cholesky(steadied), np.eye(len(matrix)), lower=True, check_finite=False)
