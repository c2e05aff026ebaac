"""Planning: rehearse each possible sweep on arrays that the target might be, and rank the sweeps by what they tell."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax
from threadpoolctl import threadpool_limits

from invscat.errors import InputError, model_errors_as_input_errors
from invscat.estimate.linear import moves
from invscat.estimate.linear.layout import Layout
from invscat.estimate.linear.sight import blindness
from invscat.estimate.linear.targets import Wires
from invscat.estimate.model_error import error_modes
from invscat.estimate.target import Candidate
from invscat.inference.fit import Fit, aligned, rank, refine
from invscat.inference.objective import Objective
from invscat.inference.posterior import Posterior
from invscat.measurement import FEWEST_SAMPLES
from invscat.model.problem import Problem
from invscat.report import load
from invscat.study import beliefs, statistics
from invscat.study.beliefs import GOALS, NEXT, Belief, Draw
from invscat.study.definition import Study, choice
from invscat.study.sweeps import Sweep, possible_sweeps
from invscat.study.tables import Row, table_of
from invscat.study.work import Findings, Work
from invscat.study.workers import Task

_INSTRUMENT = ("snr_db", "amplitude_only", "calibrated")
_STEPS = 10
_FARTHEST_COUNT, _MOST_OTHER_COUNTS = 3, 4
# In log likelihood per sample: a rival that starts this far behind the truth is not worth fitting.
_HOPELESS = 8.0
_LOCAL = (
    "Each rehearsal fits the drawn array and its nearest rivals, not every explanation, "
    "so where the data are weak the figures are somewhat hopeful."
)


@dataclass(frozen=True)
class Instrument:
    """`noise` is the rms of a sample's noise in metres of √σ, the same for every sweep."""

    points: int
    noise: float
    amplitude_only: bool
    calibrated: bool


def prepare(study: Study) -> Work:
    """One task for each possible sweep. All meet the same arrays and the same noise, so that they compare closely."""
    settings = study.case.settings
    if idle := [key for key in settings if key not in _INSTRUMENT]:
        raise InputError(f"{study.where}: a plan's [measurement] takes only {', '.join(_INSTRUMENT)}; remove {idle[0]}")
    if "snr_db" not in settings:
        raise InputError(f"{study.where}: snr_db is missing; add it under [measurement]")
    goal, sweeps = choice(study.own, "goal", (*GOALS, "count"), GOALS[0]), possible_sweeps(study)
    points, size = study.whole("points", 101, least=FEWEST_SAMPLES), study.whole("draws", 16, least=2)
    band = (min(sweep.low_hz for sweep in sweeps), max(sweep.high_hz for sweep in sweeps))
    with threadpool_limits(1):
        belief, origin = _belief(study, band, size)
        with study.naming(), model_errors_as_input_errors():
            level = _typical_echo(belief, band, sorted({sweep.angle_deg for sweep in sweeps}))
    if goal not in belief.now:
        raise InputError(f"{study.own.where}: the saved result has no {goal}; choose from {', '.join(belief.now)}")
    flags = (settings.get(key, False) for key in _INSTRUMENT[1:])
    instrument = Instrument(points, level * 10 ** (-settings["snr_db"] / 20), *flags)
    tasks = [
        Task(f"sweep-{n}", _rehearse, (belief, sweep, instrument, study.seed)) for n, sweep in enumerate(sweeps, 1)
    ]
    own = {**study.own.entries, "result": origin, "goal": goal, "points": points, "draws": size}
    return Work(own, tasks, lambda results: _ranking(belief, sweeps, results, goal))


def _belief(study: Study, band: tuple[float, float], size: int) -> tuple[Belief, str | None]:
    """The belief, and a fingerprint of the saved result that it comes from."""
    folder = study.own.get("result", str)
    with study.naming():
        if folder is None:
            if "known" in (study.case.fit.get("count"), study.case.fit.get("load")):
                raise InputError('a plan has no array for "known" to refer to; give the count or the load itself')
            return beliefs.from_priors(study.case.options(), band, size, study.seed), None
        if study.case.fit:
            raise InputError("a saved result brings its own priors; remove [fit]")
        result = load(study.folder / folder)
        content = repr(result.to_dict()).encode() + b"".join(m.values.tobytes() for m in result.measurements)
        return beliefs.from_result(result, size, study.seed), hashlib.sha256(content).hexdigest()[:16]


def _typical_echo(belief: Belief, band: tuple[float, float], angles: list[float]) -> float:
    """The rms over the band, the angles and the arrays."""
    frequency, angle = np.meshgrid(np.linspace(*band, 64), angles)
    problem = belief.problem(belief.sweep(frequency.ravel(), angle.ravel()))
    return float(np.sqrt(np.mean([np.abs(beliefs.echo(problem, draw.truth)) ** 2 for draw in belief.draws])))


def _rehearse(belief: Belief, sweep: Sweep, instrument: Instrument, seed: int) -> list[Row]:
    blank = belief.sweep(np.linspace(sweep.low_hz, sweep.high_hz, instrument.points), sweep.angle_deg)
    empty, outcomes = belief.problem(blank), []
    if blindness(empty):
        return [belief.now | {"doubt": 1 - belief.now["count"]}] * len(belief.draws)
    gain = belief.options.priors["gain"].value(0.0) if "gain" in belief.options.priors else 1.0
    for number, draw in enumerate(belief.draws):
        random, sigma = np.random.default_rng([seed, number]), instrument.noise / np.sqrt(2)
        values = gain * (beliefs.echo(empty, draw.truth) + sigma * random.standard_normal((len(blank), 2)) @ [1, 1j])
        values = np.abs(values) if instrument.amplitude_only else values
        problem = belief.problem(replace(blank, values=values, calibrated=instrument.calibrated))
        fits = _refitted(problem, draw, float(gain * sigma), with_neighbours=not belief.measurements)
        is_wrong = [fit.target.count != draw.truth.target.count for fit in fits]
        doubt = float(softmax([fit.log_evidence for fit in fits])[is_wrong].sum())
        spreads = beliefs.spreads(Posterior.from_curvature(fits, number).components, random)
        outcomes.append({"count": 1 - doubt, "doubt": doubt, **spreads})
    return outcomes


def _refitted(problem: Problem, draw: Draw, sigma: float, with_neighbours: bool) -> list[Fit]:
    """The drawn array and its rivals, weighed by the estimator on all the data."""

    def placed(candidate: Candidate) -> Candidate:
        if isinstance(wires := candidate.target, Wires):
            candidate = replace(candidate, target=wires.reaching(problem, candidate.start["half_length_m"]))
        return candidate

    def weighed(lined_up: Candidate, before: Candidate) -> Fit:
        noise = {name: value for name, value in before.start.items() if name.startswith("noise")}
        start = {**lined_up.start, **noise, "noise" + NEXT: sigma}
        return refine(problem, replace(lined_up, start=start), modes, _STEPS)

    truth = aligned(problem, placed(draw.truth))
    objective = Objective(problem, truth)
    modes = error_modes(objective, objective.locate(truth.start))
    fits = [weighed(truth, draw.truth)]
    fits += [weighed(aligned(problem, placed(rival)), rival) for rival in draw.rivals]
    if with_neighbours:
        fits += [weighed(rival, draw.truth) for rival in _other_counts(problem, fits[0])]
    return [fit for fit in fits if np.isfinite(fit.log_evidence)]


def _other_counts(problem: Problem, fit: Fit) -> list[Candidate]:
    """The best start for each of the few counts that come nearest to the fit, lined up with the data."""
    slots, starts = moves.row_of(fit).layout.slots, list(moves.neighbours(problem, fit))
    for count in (count for count in problem.options.counts if 1 < abs(count - slots) <= _FARTHEST_COUNT):
        starts += [moves.rearranged(fit, Layout(count), stretch) for stretch in (1, slots / count)]
    hopeless = rank(problem, fit.candidate)[0][0] + _HOPELESS * len(problem.channels[-1].data)
    best: dict[int | None, Candidate] = {}
    for loss, start in sorted((rank(problem, start)[0] for start in starts), key=lambda pair: pair[0]):
        if loss < hopeless:
            best.setdefault(start.target.count, start)
    return list(best.values())[:_MOST_OTHER_COUNTS]


def _ranking(belief: Belief, sweeps: list[Sweep], results: list[list[Row]], goal: str) -> Findings:
    def expected(outcomes: list[Row], name: str) -> Row:
        values = [outcome[name] for outcome in outcomes if name in outcome]
        return statistics.mean(values) if name == "count" else statistics.root_mean_square(values, of_errors=False)

    def merit(outcomes: list[Row]) -> tuple[float, ...]:
        """Least is best. Among sweeps that all settle the count, the one that gives the sharpest answer."""
        if goal == "count":
            doubt = round(float(np.mean([outcome["doubt"] for outcome in outcomes])), 4)
            return doubt, np.nan_to_num(expected(outcomes, GOALS[0])["value"], nan=np.inf)
        return (np.nan_to_num(expected(outcomes, goal)["value"], nan=np.inf),)

    angle = "azimuth_deg" if belief.on_turntable else "incidence_deg"
    rows = []
    for place, (sweep, outcomes) in enumerate(sorted(zip(sweeps, results, strict=True), key=lambda x: merit(x[1])), 1):
        where = {"rank": place, angle: sweep.angle_deg, "low_hz": sweep.low_hz, "high_hz": sweep.high_hz}
        for name in dict.fromkeys((goal, *belief.now)):
            statistic = "probability_right" if name == "count" else "sd"
            rows.append(where | {"quantity": name, "statistic": statistic, "now": belief.now[name]})
            # A fit widens a weak echo's intervals for safety, but what was known before is not thereby lost.
            most = 1.0 if name == "count" else belief.now[name]
            rows[-1] |= statistics.capped(expected(outcomes, name), most)
    return Findings({"table": table_of(rows, list(rows[0]))}, (_LOCAL,))
