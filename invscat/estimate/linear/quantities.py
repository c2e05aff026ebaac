"""Posterior draws of what the user asked for, widened by the error that no residual can show.

A model error that mimics a change of spacing or length leaves the fit as good as before. Each quantity therefore gets
a share of the model error on top of its posterior.
"""

from collections.abc import Sequence

import numpy as np

from forward.constants import SPEED_OF_LIGHT, RealArray
from forward.geometry import DEFAULT_GAP_RATIO
from forward.wire.mesh import LOWEST_REACH
from forward.wire.resonances import first_resonance, pole_search_points, poles
from forward.wire.table import response_table
from invscat.estimate.interval import Estimate, central_interval
from invscat.estimate.linear.moves import row_of, wires_of
from invscat.estimate.linear.targets import Wires
from invscat.estimate.posterior import Component
from invscat.estimate.problem import batch, member
from invscat.estimate.result import Pole

_MIMICKING_SHARE = 0.25
# Solvers, and real wires with their end caps, differ by about this much in a wire's electrical length.
_LENGTH_ERROR = 0.0025
_POLE_DRAWS = 12


def quantity_draws(component: Component, random: np.random.Generator) -> dict[str, RealArray]:
    """The component's draws by the names of the result; `positions_m` is (draw, element)."""
    fit, draws = component.fit, dict(component.draws)
    problem, row = fit.objective.problem, row_of(fit)
    error = fit.objective.model_error(draws)
    error = np.maximum(error, fit.misfit.least) if error.any() else error

    def mimicry(sensitivity: float) -> RealArray:
        return _MIMICKING_SHARE * error / sensitivity * random.standard_normal(len(component))

    if "spacing_m" in draws:
        sensitivity = _spacing_sensitivity(component)
        stretch = np.exp(mimicry(sensitivity)) if "spacing_m" in fit.objective.names else 1.0
        draws["spacing_m"] = draws["spacing_m"] * stretch
        places = np.atleast_2d(row.layout.places(draws))
        if row.layout.jitter:
            places = places + np.column_stack([mimicry(sensitivity) for _ in places.T]) * np.ptp(row.layout.lattice)
        draws["positions_m"] = (places - places[:, :1]) * draws["spacing_m"][:, None]
        if problem.blind:
            draws["projected_spacing_m"] = draws["projected_spacing_m" + problem.blind[0].suffix] * stretch
        if "orientation_deg" in fit.objective.names:
            draws["orientation_deg"] = draws["orientation_deg"] + np.degrees(mimicry(sensitivity))
    if "polarization_deg" in fit.objective.names:
        draws["polarization_deg"] = draws["polarization_deg"] + np.degrees(mimicry(4.0))
    if isinstance(row, Wires):
        h = draws["half_length_m"]
        x = first_resonance(response_table(DEFAULT_GAP_RATIO, LOWEST_REACH), draws["radius_m"] / h)
        stretch = np.exp(mimicry(0.5) + _LENGTH_ERROR * (error > 0) * random.standard_normal(len(h)))
        draws["resonance_hz"] = x * SPEED_OF_LIGHT / (2 * np.pi * h * stretch)
        draws["half_length_m"] = h * (stretch if "half_length_m" in fit.objective.names else 1.0)
    for name in draws.keys() & problem.options.priors.keys():
        draws[name] = np.clip(draws[name], *problem.options.priors[name].value([-6.0, 6.0]))
    return draws


def _spacing_sensitivity(component: Component) -> float:
    """The relative change of the echo for a relative change of spacing."""
    fit, row = component.fit, row_of(component.fit)
    problem, values = fit.objective.problem, batch(fit.point)
    total = 0.0
    for channel in problem.channels:
        power = np.abs(channel.spectrum) ** 2
        total += np.average(row.phase_steps(problem, channel, values)[0] ** 2, weights=power)
    return float(np.sqrt(total / len(problem.channels)) * np.std(row.layout.lattice)) + 1e-9


def natural_frequencies(components: Sequence[Component], random: np.random.Generator) -> tuple[Pole, ...]:
    """The loaded element's poles in the band that nearly every draw has, lowest first."""
    problem, table = components[0].fit.objective.problem, response_table(DEFAULT_GAP_RATIO, LOWEST_REACH)

    def poles_of(component: Component, point: dict[str, float]) -> np.ndarray:
        wires, rate = wires_of(component.fit), SPEED_OF_LIGHT / (2 * np.pi * point["half_length_m"])
        load = wires.impedance(problem, pole_search_points(table) * rate, batch(point))[0]
        return poles(table, point["radius_m"] / point["half_length_m"], load) * rate

    sizes = np.array([len(component) for component in components])
    chosen = random.choice(len(components), _POLE_DRAWS, p=sizes / sizes.sum())
    try:
        drawn = [poles_of(components[i], member(components[i].draws, random.integers(sizes[i]))) for i in chosen]
        reference = poles_of(components[0], components[0].fit.point)
    except ValueError:
        # A tabulated load says nothing beyond its band, and poles need more than that.
        return ()
    found = []
    for pole in reference[(reference.imag > problem.band_hz[0]) & (reference.imag < problem.band_hz[1])]:
        nearest = np.array([others[np.abs(others - pole).argmin()] for others in drawn if len(others)])
        nearest = nearest[np.abs(nearest - pole) < 0.25 * abs(pole)]
        if len(nearest) >= 0.8 * _POLE_DRAWS:
            found.append(
                Pole(*(_from_few(series, random) for series in (nearest.imag, -nearest.imag / (2 * nearest.real))))
            )
    return tuple(found)


def _from_few(draws: RealArray, random: np.random.Generator) -> Estimate:
    """An interval from too few draws for quantiles: Student's t on their logarithm."""
    logarithm = np.log(draws)
    spread = np.hypot(logarithm.std(ddof=1), _LENGTH_ERROR) * np.sqrt(1 + 1 / len(draws))
    return central_interval(np.exp(logarithm.mean() + spread * random.standard_t(len(draws) - 1, 4000)))
