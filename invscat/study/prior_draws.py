"""What is known of a row before its next measurement, as draws of the arrays that it might be."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.errors import InputError
from invscat.estimate.hypotheses import weigh_hypotheses
from invscat.estimate.pipeline import problem_of
from invscat.inference.fit import Fit
from invscat.inference.objective import Objective
from invscat.inference.posterior import Component, Posterior, shares
from invscat.measurement import Measurement
from invscat.model.arrangement import Solver
from invscat.model.channels import Channel, make_channels
from invscat.model.model import Model
from invscat.model.moves import Candidate
from invscat.model.part import Part, Stage
from invscat.model.problem import Point, Problem, batch, member
from invscat.parts.gain import FLAT
from invscat.parts.lattice import Lattice
from invscat.parts.load import LumpedLoad
from invscat.parts.mount import Mount
from invscat.parts.strays import Strays
from invscat.parts.view import View
from invscat.parts.wire import DipoleElement
from invscat.report.result import Characterization
from invscat.search.options import Options
from invscat.simulation.scene_parts import optional_kinds

GOALS = ("spacing_m", "resonance_hz", "half_length_m")
NEXT = "[next]"

_PLAUSIBLE = 0.002
_MOST_HYPOTHESES = 5
_DRAWS_OF_A_MODEL = 400


@dataclass(frozen=True)
class PriorDraw:
    """An array that the target might be, and the other hypotheses for the data so far."""

    truth: Candidate
    others: tuple[Candidate, ...] = ()


@dataclass(frozen=True)
class PriorDraws:
    """The data so far, if any, what the fit is told, and what follows from both.

    Attributes:
        on_turntable: Whether angles are azimuths, whose zero is unknown.
        now: Each goal's standard deviation, and under "count" the probability that the true count is expected to have.
    """

    measurements: tuple[Measurement, ...]
    options: Options
    on_turntable: bool
    draws: tuple[PriorDraw, ...]
    now: dict[str, float]

    def sweep(self, frequency_hz: RealArray, angle_deg: RealArray | float) -> Measurement:
        """A placeholder measurement at these frequencies and angles, whose values are still to be simulated."""
        angle = {"azimuth_deg" if self.on_turntable else "incidence_deg": angle_deg}
        return Measurement(np.ones(len(frequency_hz), dtype=complex), frequency_hz, **angle)  # type: ignore[arg-type]

    def problem(self, following: Measurement) -> Problem:
        """The data so far with one more channel, which is the last."""
        return Problem([*make_channels(self.measurements), Channel(following, NEXT)], self.options)


def echo(problem: Problem, truth: Candidate) -> ComplexArray:
    """√σ in the problem's last channel."""
    values = batch({**_medians(problem, truth.model, truth.start), **truth.start})
    return np.asarray(truth.model.field(problem, problem.channels[-1], values, Solver(converged=True))[0])


def from_priors(options: Options, band_hz: Sequence[float], size: int, seed: int) -> PriorDraws:
    """Wires whose count, load and sizes are drawn from the priors that their fit would have."""
    needs = [name for name in ("spacing_m", "half_length_m") if name not in options.priors]
    if needs or options.count is None or options.counts[0] < 2:
        raise InputError(
            'a plan needs a saved result (result = "FOLDER" under [plan]), or else a count of two or more under [fit], '
            'such as [4, 9], and spacing_m and half_length_m under [fit.priors], such as "0.2..0.4"'
        )
    known, random = PriorDraws((), options, False, (), {}), np.random.default_rng(seed)
    problem = known.problem(known.sweep(np.linspace(band_hz[0], band_hz[1], 16), 45.0))
    plain, stated = Model().with_(DipoleElement(), View(), Mount(), FLAT), _stated_parts(options)
    rows = (plain.with_(Lattice((n,)), LumpedLoad(load)) for n in options.counts for load in options.load_families)
    # Stated wiring takes the place of every family of load.
    models = list(dict.fromkeys(row.with_(*stated) for row in rows))
    for model in models:
        if unsuited := [part.name for part in stated if not part.suits(problem, model)]:
            raise InputError(f"{unsuited[0]} is not modelled for one sweep of {model.count} such wires; leave it out")
    weights = np.exp([model.log_prior(problem) for model in models])
    components = []
    for model, weight in zip(models, weights / weights.sum(), strict=True):
        objective = Objective(problem, model, _medians(problem, model, {}))
        z = random.standard_normal((_DRAWS_OF_A_MODEL, len(objective.names)))
        components.append(Component(Fit(objective, np.zeros(z.shape[1])), weight, z, objective.values(z)))
    draws = tuple(PriorDraw(truth) for _, truth in _drawn(components, size, random))
    return replace(known, draws=draws, now=_now(components, components[:1]))


def from_result(result: Characterization, size: int, seed: int) -> PriorDraws:
    """Draws from a saved result's posterior, which is computed again since a result keeps only its summary."""
    if result.options.geometry != "linear":
        raise InputError(f'plans are made for linear arrays; compare {result.options.geometry} ones by kind = "bounds"')
    if result.verdict in ("none", "unexplained"):
        raise InputError(f"the saved verdict is {result.verdict!r}, which gives no array to plan for; plan from priors")
    problem = problem_of(result.measurements, result.options)
    if any(channel.measurement.azimuth_deg is not None for channel in problem.without_angle):
        raise InputError("one azimuth does not show which way the array faces; add a view about 90° away, then plan")
    posterior = Posterior.from_curvature(weigh_hypotheses(problem), seed)
    components = [c for c in posterior.components if c.probability > _PLAUSIBLE and c.fit.model.count and len(c)]
    if not (components := [c for c in components if c.fit.model.find(Lattice)]):
        raise InputError("no row of elements explains the saved data; plan from priors")
    now = _now(components, components)
    # The best of each count comes first, so that variants of one count do not crowd out the others.
    firsts = list({c.fit.model.count: c for c in reversed(components)}.values())
    components = sorted(components, key=lambda c: all(c is not first for first in firsts))[:_MOST_HYPOTHESES]
    others, random = [_portable(c.fit.candidate) for c in components], np.random.default_rng(seed)
    draws = [PriorDraw(truth, (*others[:i], *others[i + 1 :])) for i, truth in _drawn(components, size, random)]
    # What was stated of the first measurement's noise and range says nothing of the next one's.
    priors = {name: prior for name, prior in result.options.priors.items() if name not in ("noise", "range_m")}
    options = replace(result.options, priors=priors)
    return PriorDraws(result.measurements, options, bool(problem.on_turntable), tuple(draws), now)


def spreads(components: Sequence[Component]) -> dict[str, float]:
    """Each goal's standard deviation over the explanations that have it."""
    draws = [_goal_draws(component) for component in components if len(component)]
    pools = {name: [one[name] for one in draws if name in one] for name in GOALS}
    return {name: float(np.concatenate(pool).std()) for name, pool in pools.items() if pool}


def _now(components: Sequence[Component], spread: Sequence[Component]) -> dict[str, float]:
    counts = shares(components, lambda fit: fit.model.count)
    return {"count": sum(share**2 for share in counts.values()), **spreads(spread)}


def _drawn(components: Sequence[Component], size: int, random: np.random.Generator) -> list[tuple[int, Candidate]]:
    """Draws with the index of the component that each came from, allotted in proportion to probability."""
    edges = np.cumsum([component.probability for component in components])
    drawn = []
    for index in np.searchsorted(edges / edges[-1], (np.arange(size) + random.random()) / size).tolist():
        component = components[index]
        point = member(component.draws, int(random.integers(len(component))))
        drawn.append((index, _portable(replace(component.fit.candidate, start=point))))
    return drawn


def _goal_draws(component: Component) -> dict[str, RealArray]:
    """Draws of each goal that the component has. An equivalent dipole or an unequal row has no one wire size."""
    fit = component.fit
    draws = {**component.draws, **fit.model.element.quantities(fit.problem, fit.model, component.draws)}
    has_one_length = fit.model.element.kind == "wire" and not fit.model.is_unequal
    return {name: draws[name] for name in (GOALS if has_one_length else GOALS[:1]) if name in draws}


def _medians(problem: Problem, model: Model, start: Point) -> dict[str, float]:
    parameters = model.parameters(problem, start)
    return member(parameters.values(np.zeros((1, len(parameters.names)))), 0)


def _stated_parts(options: Options) -> list[Part]:
    """The parts that the options state, except those with discrete choices and those of the instrument."""
    kinds = (kind for kind in optional_kinds() if Stage.ELEMENT < kind.stage < Stage.INSTRUMENT)
    plain = {kind.name: kind for kind in kinds if not fields(kind)}
    if others := sorted(options.stated_parts - plain.keys()):
        raise InputError(f"a plan from priors can hold {', '.join(plain)}; for {others[0]}, plan from a saved result")
    return [plain[name]() for name in options.stated_parts]


def _portable(candidate: Candidate) -> Candidate:
    """The candidate prepared for one more channel, which is taken to hold no stray echo."""
    model = candidate.model
    if strays := model.find(Strays):
        model = model.with_(replace(strays, counts=(*strays.counts, 0)))
    return Candidate(model, {name: value for name, value in candidate.start.items() if not name.endswith(NEXT)})
