"""What is believed of a row before its next measurement, as arrays that it might be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.errors import InputError
from invscat.estimate import linear
from invscat.estimate.instrument import FLAT
from invscat.estimate.linear.layout import Layout
from invscat.estimate.linear.quantities import quantity_draws
from invscat.estimate.linear.targets import Wires
from invscat.estimate.target import Candidate
from invscat.inference.fit import Fit
from invscat.inference.objective import Objective
from invscat.inference.posterior import Component, Posterior, shares
from invscat.measurement import Measurement
from invscat.model.channels import Channel, make_channels
from invscat.model.options import Options
from invscat.model.problem import Problem, batch, member
from invscat.report.result import Characterization

GOALS = ("spacing_m", "resonance_hz", "half_length_m")
NEXT = "[next]"

_PLAUSIBLE = 0.002
_MOST_RIVALS = 5
_PRIOR_DRAWS = 400


@dataclass(frozen=True)
class Draw:
    """An array that the target might be, and the other explanations of the data so far."""

    truth: Candidate
    rivals: tuple[Candidate, ...] = ()


@dataclass(frozen=True)
class Belief:
    """The data so far, if any, what the fit is told, and what follows from both.

    Attributes:
        on_turntable: Whether angles are azimuths, whose zero is unknown.
        now: Each goal's standard deviation, and under "count" the probability that the true count is expected to have.
    """

    measurements: tuple[Measurement, ...]
    options: Options
    on_turntable: bool
    draws: tuple[Draw, ...]
    now: dict[str, float]

    def sweep(self, frequency_hz: RealArray, angle_deg: RealArray | float) -> Measurement:
        """A measurement that waits for its values."""
        angle = {"azimuth_deg" if self.on_turntable else "incidence_deg": angle_deg}
        return Measurement(np.ones(len(frequency_hz), dtype=complex), frequency_hz, **angle)  # type: ignore[arg-type]

    def problem(self, following: Measurement) -> Problem:
        """The data so far with one more channel, which is the last."""
        return Problem([*make_channels(self.measurements), Channel(following, NEXT)], self.options)


def echo(problem: Problem, truth: Candidate) -> ComplexArray:
    """√σ in the problem's last channel."""
    return np.asarray(
        truth.target.anchored(problem, truth.start).field(problem, problem.channels[-1], batch(truth.start))[0]
    )


def from_priors(options: Options, band_hz: Sequence[float], size: int, seed: int) -> Belief:
    """Wires whose count, load and sizes are drawn from the priors that their fit would have."""
    needs = [name for name in ("spacing_m", "half_length_m") if name not in options.priors]
    if needs or options.count is None or options.counts[0] < 2:
        raise InputError(
            'a plan needs a saved result (result = "FOLDER" under [plan]), or else a count of two or more under [fit], '
            'such as [4, 9], and spacing_m and half_length_m under [fit.priors], such as "0.2..0.4"'
        )
    belief, random = Belief((), options, False, (), {}), np.random.default_rng(seed)
    problem = belief.problem(belief.sweep(np.linspace(band_hz[0], band_hz[1], 16), 45.0))
    targets = [Wires(Layout(count), load) for count in options.counts for load in options.load_families]
    weights = np.exp([target.log_prior(problem) for target in targets])
    components = []
    for target, weight in zip(targets, weights / weights.sum(), strict=True):
        objective = Objective(problem, Candidate(target, FLAT, {}))
        z = random.standard_normal((_PRIOR_DRAWS, len(objective.names)))
        components.append(Component(Fit(objective, np.zeros(z.shape[1])), weight, z, objective.values(z)))
    draws = tuple(Draw(truth) for _, truth in _drawn(components, size, random))
    return replace(belief, draws=draws, now=_now(components, components[:1], random))


def from_result(result: Characterization, size: int, seed: int) -> Belief:
    """The saved data's explanations, weighed again, since a result keeps only a summary of them."""
    if result.options.geometry != "linear":
        raise InputError(f'plans are made for linear arrays; compare {result.options.geometry} ones by kind = "bounds"')
    if result.verdict in ("none", "unexplained"):
        raise InputError(f"the saved verdict is {result.verdict!r}, which gives no array to plan for; plan from priors")
    problem = Problem(make_channels(result.measurements), result.options)
    if any(channel.measurement.azimuth_deg is not None for channel in problem.blind):
        raise InputError("one azimuth does not show which way the array faces; add a view about 90° away, then plan")
    posterior = Posterior.from_curvature(linear.explore(problem), seed)
    components = [c for c in posterior.components if c.probability > _PLAUSIBLE and c.fit.target.count]
    # The best of each count comes first, so that variants of one count do not crowd out its rivals.
    firsts = list({c.fit.target.count: c for c in reversed(components)}.values())
    components = sorted(components, key=lambda c: all(c is not first for first in firsts))[:_MOST_RIVALS]
    rivals, random = [_portable(c.fit.candidate) for c in components], np.random.default_rng(seed)
    draws = [Draw(truth, (*rivals[:i], *rivals[i + 1 :])) for i, truth in _drawn(components, size, random)]
    # What was stated of the first measurement's noise and range says nothing of the next one's.
    priors = {name: prior for name, prior in result.options.priors.items() if name not in ("noise", "range_m")}
    options, now = replace(result.options, priors=priors), _now(components, components, random)
    return Belief(result.measurements, options, bool(problem.on_turntable), tuple(draws), now)


def spreads(components: Sequence[Component], random: np.random.Generator) -> dict[str, float]:
    """Each goal's standard deviation over the explanations that have it."""
    draws = [quantity_draws(component, random) for component in components if len(component)]
    pools = {name: [one[name] for one in draws if name in one] for name in GOALS}
    return {name: float(np.concatenate(pool).std()) for name, pool in pools.items() if pool}


def _now(components: Sequence[Component], spread: Sequence[Component], random: np.random.Generator) -> dict[str, float]:
    counts = shares(components, lambda fit: fit.target.count)
    return {"count": sum(share**2 for share in counts.values()), **spreads(spread, random)}


def _drawn(components: Sequence[Component], size: int, random: np.random.Generator) -> list[tuple[int, Candidate]]:
    """Draws with their components' places, dealt out in proportion to probability."""
    edges = np.cumsum([component.probability for component in components])
    drawn = []
    for index in np.searchsorted(edges / edges[-1], (np.arange(size) + random.random()) / size).tolist():
        component = components[index]
        point = member(component.draws, int(random.integers(len(component))))
        drawn.append((index, _portable(replace(component.fit.candidate, start=point))))
    return drawn


def _portable(candidate: Candidate) -> Candidate:
    """Without what ties it to the channels that it was fitted to."""
    target = candidate.target
    plain = Wires(target.layout, target.load) if isinstance(target, Wires) else target
    return replace(candidate, target=plain, start={k: v for k, v in candidate.start.items() if not k.endswith(NEXT)})
