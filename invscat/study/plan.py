"""Planning: simulate each possible sweep on arrays that the target might be, and rank the sweeps by what they tell."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax
from threadpoolctl import threadpool_limits

from invscat.errors import InputError, model_errors_as_input_errors
from invscat.inference.discrepancy import discrepancy_about
from invscat.inference.fit import Fit, aligned, rank, refine
from invscat.inference.objective import Objective
from invscat.inference.posterior import Posterior
from invscat.measurement import FEWEST_SAMPLES
from invscat.model.moves import Candidate, Effort
from invscat.model.problem import Problem
from invscat.parts.axes import why_unresolved
from invscat.parts.lattice import Lattice
from invscat.report import load
from invscat.search.layout_moves import layout_moves, rearranged
from invscat.study import prior_draws, statistics
from invscat.study.definition import Study, choice
from invscat.study.prior_draws import GOALS, NEXT, PriorDraw, PriorDraws
from invscat.study.sweeps import PlannedSweep, possible_sweeps
from invscat.study.tables import Row, table_of
from invscat.study.work import StudyTables, StudyWork
from invscat.study.workers import Task

_RECEIVER = ("snr_db", "amplitude_only", "calibrated")
_STEPS = 10
_FARTHEST_COUNT, _MOST_OTHER_COUNTS = 3, 4
# A hypothesis that starts this far behind the truth, in log likelihood per sample, is pruned.
_PRUNING_MARGIN = 8.0
_LOCAL = (
    "Each simulated sweep is fitted with the drawn array and the nearest other hypotheses, not with all, "
    "so where the data are weak the figures are somewhat optimistic."
)


@dataclass(frozen=True)
class Receiver:
    """`noise` is the rms of a sample's noise in metres of √σ, the same for every sweep."""

    points: int
    noise: float
    amplitude_only: bool
    calibrated: bool


def prepare(study: Study) -> StudyWork:
    """One task for each possible sweep. All use the same arrays and the same noise, so that they compare closely."""
    settings = study.case.settings
    if idle := [key for key in settings if key not in _RECEIVER]:
        raise InputError(f"{study.where}: a plan's [measurement] takes only {', '.join(_RECEIVER)}; remove {idle[0]}")
    if "snr_db" not in settings:
        raise InputError(f"{study.where}: snr_db is missing; add it under [measurement]")
    goal, sweeps = choice(study.own, "goal", (*GOALS, "count"), GOALS[0]), possible_sweeps(study)
    points, size = study.whole("points", 101, least=FEWEST_SAMPLES), study.whole("draws", 16, least=2)
    band = (min(sweep.low_hz for sweep in sweeps), max(sweep.high_hz for sweep in sweeps))
    with threadpool_limits(1):
        known, origin = _prior_draws(study, band, size)
        with study.naming(), model_errors_as_input_errors():
            level = _typical_echo(known, band, sorted({sweep.angle_deg for sweep in sweeps}))
    if goal not in known.now:
        raise InputError(f"{study.own.where}: the array has no one {goal}; choose from {', '.join(known.now)}")
    flags = (settings.get(key, False) for key in _RECEIVER[1:])
    receiver = Receiver(points, level * 10 ** (-settings["snr_db"] / 20), *flags)
    tasks = [
        Task(f"sweep-{n}", _simulate_sweep, (known, sweep, receiver, study.seed)) for n, sweep in enumerate(sweeps, 1)
    ]
    own = {**study.own.entries, "result": origin, "goal": goal, "points": points, "draws": size}
    return StudyWork(own, tasks, lambda results: _ranking(known, sweeps, results, goal))


def _prior_draws(study: Study, band: tuple[float, float], size: int) -> tuple[PriorDraws, str | None]:
    """The draws, and a fingerprint of the saved result that they come from."""
    folder = study.own.get("result", str)
    with study.naming():
        if folder is None:
            if "known" in (study.case.fit.get("count"), study.case.fit.get("load")):
                raise InputError('a plan has no array for "known" to refer to; give the count or the load itself')
            return prior_draws.from_priors(study.case.options(), band, size, study.seed), None
        if study.case.fit:
            raise InputError("a saved result brings its own priors; remove [fit]")
        result = load(study.folder / folder)
        content = repr(result.to_dict()).encode() + b"".join(m.values.tobytes() for m in result.measurements)
        return prior_draws.from_result(result, size, study.seed), hashlib.sha256(content).hexdigest()[:16]


def _typical_echo(known: PriorDraws, band: tuple[float, float], angles: list[float]) -> float:
    """The echo's rms in metres of √σ, over the band, the angles and the arrays."""
    frequency, angle = np.meshgrid(np.linspace(*band, 64), angles)
    problem = known.problem(known.sweep(frequency.ravel(), angle.ravel()))
    return float(np.sqrt(np.mean([np.abs(prior_draws.echo(problem, draw.truth)) ** 2 for draw in known.draws])))


def _simulate_sweep(known: PriorDraws, sweep: PlannedSweep, receiver: Receiver, seed: int) -> list[Row]:
    blank = known.sweep(np.linspace(sweep.low_hz, sweep.high_hz, receiver.points), sweep.angle_deg)
    empty, outcomes = known.problem(blank), []
    if why_unresolved(empty):
        return [known.now | {"doubt": 1 - known.now["count"]}] * len(known.draws)
    gain = known.options.priors["gain"].value(0.0) if "gain" in known.options.priors else 1.0
    for number, draw in enumerate(known.draws):
        random, sigma = np.random.default_rng([seed, number]), receiver.noise / np.sqrt(2)
        values = gain * (
            prior_draws.echo(empty, draw.truth) + sigma * random.standard_normal((len(blank), 2)) @ [1, 1j]
        )
        values = np.abs(values) if receiver.amplitude_only else values
        problem = known.problem(replace(blank, values=values, calibrated=receiver.calibrated))
        fits = _refitted(problem, draw, float(gain * sigma), with_neighbours=not known.measurements)
        is_wrong = [fit.model.count != draw.truth.model.count for fit in fits]
        doubt = float(softmax([fit.log_evidence for fit in fits])[is_wrong].sum())
        spreads = prior_draws.spreads(Posterior.from_curvature(fits, number).components)
        outcomes.append({"count": 1 - doubt, "doubt": doubt, **spreads})
    return outcomes


def _refitted(problem: Problem, draw: PriorDraw, sigma: float, with_neighbours: bool) -> list[Fit]:
    """The drawn array and the other hypotheses, each with its evidence on all the data."""

    def refitted(lined_up: Candidate, before: Candidate) -> Fit:
        noise = {name: value for name, value in before.start.items() if name.startswith("noise")}
        start = {**lined_up.start, **noise, "noise" + NEXT: sigma}
        return refine(problem, replace(lined_up, start=start), modes, _STEPS)

    truth = aligned(problem, draw.truth)
    objective = Objective(problem, truth.model, truth.start)
    modes = discrepancy_about(Fit(objective, objective.locate(truth.start))).modes
    fits = [refitted(truth, draw.truth)]
    fits += [refitted(aligned(problem, other), other) for other in draw.others]
    if with_neighbours:
        fits += [refitted(other, draw.truth) for other in _other_counts(problem, fits[0])]
    return [fit for fit in fits if np.isfinite(fit.log_evidence)]


def _other_counts(problem: Problem, fit: Fit) -> list[Candidate]:
    """The best start for each of the few counts that come nearest to the fit, lined up with the data."""
    slots = fit.model.layout.slots
    starts = [start for move in layout_moves(fit, Effort.LOCAL) for start in move.candidates()]
    for count in (count for count in problem.options.counts if 1 < abs(count - slots) <= _FARTHEST_COUNT):
        starts += [rearranged(fit, Lattice((count,)), (stretch,)) for stretch in (1, slots / count)]
    pruned_above = rank(problem, fit.candidate)[0][0] + _PRUNING_MARGIN * len(problem.channels[-1].data)
    best: dict[int | None, Candidate] = {}
    for loss, start in sorted((rank(problem, start)[0] for start in starts), key=lambda pair: pair[0]):
        if loss < pruned_above and start.model.count != fit.model.count:
            best.setdefault(start.model.count, start)
    return list(best.values())[:_MOST_OTHER_COUNTS]


def _ranking(known: PriorDraws, sweeps: list[PlannedSweep], results: list[list[Row]], goal: str) -> StudyTables:
    def expected(outcomes: list[Row], name: str) -> Row:
        values = [outcome[name] for outcome in outcomes if name in outcome]
        return statistics.mean(values) if name == "count" else statistics.root_mean_square(values, of_errors=False)

    def merit(outcomes: list[Row]) -> tuple[float, ...]:
        """Least is best. Among sweeps that all settle the count, the one that gives the sharpest answer."""
        if goal == "count":
            doubt = round(float(np.mean([outcome["doubt"] for outcome in outcomes])), 4)
            return doubt, np.nan_to_num(expected(outcomes, GOALS[0])["value"], nan=np.inf)
        return (np.nan_to_num(expected(outcomes, goal)["value"], nan=np.inf),)

    angle = "azimuth_deg" if known.on_turntable else "incidence_deg"
    rows = []
    for place, (sweep, outcomes) in enumerate(sorted(zip(sweeps, results, strict=True), key=lambda x: merit(x[1])), 1):
        where = {"rank": place, angle: sweep.angle_deg, "low_hz": sweep.low_hz, "high_hz": sweep.high_hz}
        for name in dict.fromkeys((goal, *known.now)):
            statistic = "probability_right" if name == "count" else "sd"
            rows.append(where | {"quantity": name, "statistic": statistic, "now": known.now[name]})
            # A fit widens a weak echo's intervals, but more data cannot make the earlier interval wider.
            most = 1.0 if name == "count" else known.now[name]
            rows[-1] |= statistics.capped(expected(outcomes, name), most)
    return StudyTables({"table": table_of(rows, list(rows[0]))}, (_LOCAL,))
