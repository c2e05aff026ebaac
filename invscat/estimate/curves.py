"""The fitted model and its predictive band, in the measurement's own units."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from invscat.estimate.result import Curve
from invscat.inference.likelihood import Match
from invscat.inference.objective import Design, Objective
from invscat.inference.posterior import Component
from invscat.model.problem import Point, batch, member
from invscat.model.tuning import COSTLY_EVALUATION
from invscat.parts.load import Termination

_MODELS = 24
_NOISE_DRAWS = 8


def fitted_curves(component: Component, seed: int) -> tuple[Curve, ...]:
    """The hypothesis's fitted curve and predictive band, for each channel."""
    fit, objective, random = component.fit, component.fit.on_all_data.objective, np.random.default_rng(seed)
    values = fit.objective.values(
        np.vstack([fit.z, component.z[: _MODELS if objective.cost < 8 * COSTLY_EVALUATION else 4]])
    )
    curves, designs = [], objective.designs(values)
    matches = objective.matches(values, designs)
    structurals = _structural_echoes(objective, member(values, 0), designs, matches)
    for channel, modes, matched, structural in zip(
        objective.channels, objective.modes, matches, structurals, strict=True
    ):
        sigma, size = objective.noise(channel, values), (_NOISE_DRAWS, len(matched.prediction))
        parts = np.array([1, 1j][: channel.parts])
        errors = random.standard_normal((*size, len(modes.variances), channel.parts)) @ parts
        errors *= objective.model_error(values)[:, None] * np.sqrt(modes.variances)
        noise = random.standard_normal((*size, len(channel.data), 2)) @ np.array([1, 1j])
        # The error's modes hold only the samples that were fitted; at the others it counts as more noise.
        unfitted = objective.model_error(values) * fit.problem.is_sparse / np.sqrt(channel.parts)
        noise *= np.hypot(sigma, unfitted)[:, None]
        # A discounted sample is shown with the noise of any other.
        noise *= channel.weight / channel.plain_weight
        replicas = (matched.prediction + errors @ modes.shapes.T + noise).reshape(-1, len(channel.data))
        low, high = np.quantile(
            replicas.real if channel.kind == "transient" else np.abs(replicas), (0.025, 0.975), axis=0
        )
        best, low, high = map(channel.in_measured_units, (matched.prediction[0], low, high))
        structural = None if structural is None else channel.in_measured_units(structural)
        discounted = None if channel.kept.all() else ~channel.kept
        deviation = sigma[0] * channel.scale / channel.plain_weight
        curves.append(Curve(channel.measurement, best, low, high, deviation, structural, discounted))
    return tuple(curves)


def _structural_echoes(
    objective: Objective, point: Point, designs: Sequence[Design], matches: Sequence[Match]
) -> list[NDArray | None]:
    """Under the fitted gain, the echo with nothing coming back from what the elements are wired to."""
    termination = objective.model.find(Termination)
    if not termination or not (matched := termination.matched(batch(point))):
        return [None] * len(designs)
    echoes: list[NDArray | None] = []
    for channel, own, design, match in zip(
        objective.channels, objective.designs(matched), designs, matches, strict=True
    ):
        of_the_gain = np.arange(own.columns.shape[1]) < len(objective.model.gain.basis(channel))
        echoes.append(
            (match.coefficients[0] * np.where(of_the_gain, own.level[0] / design.level[0], 1)) @ own.columns[0]
        )
    return echoes
