"""The tables and the diagram of docs/validation.md, from whatever results there are."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple, TypeVar

from scipy.stats import binomtest

from pages import table
from validation.scoring import SURE, Mark, Result

# The suites in which a simulated target's count is to be found. Noise and units would flatter the probabilities.
BLIND = ("rows", "scenes", "faults", "antennas", "designs", "polarization", "solids", "grids")
_ORDER = (*BLIND, "units", "rings", "noise", "resonances", "measured", "solver")
_BANDS = (0, 0.5, 0.7, SURE, 0.99, 1)
Item = TypeVar("Item")


class Band(NamedTuple):
    """The counts that were claimed with a probability in one range, and the 95 % range of the share that is right."""

    label: str
    claimed: float
    right: int
    cases: int
    least: float
    most: float


def sections(results: Sequence[Result]) -> dict[str, str]:
    """By the names of their places in the page."""
    results = sorted(results, key=lambda one: (_ORDER.index(one.suite), one.name))
    makers = (counts, misses, reliability, intervals, faults, false_alarms, measured, solver)
    return {make.__name__: make(results) for make in makers}


def _grouped(items: Iterable[Item], key: Callable[[Item], str]) -> dict[str, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def _of(results: Sequence[Result], *suites: str) -> list[Result]:
    return [one for one in results if one.suite in suites]


def _share(hits: Iterable[bool]) -> str:
    hits = list(hits)
    return (
        f"{sum(hits)}/{len(hits)}" + f" ({mean(map(int, hits)):.0%})".replace("%", " %") * (len(hits) >= 20)
        if hits
        else ""
    )


def _times(results: Sequence[Result], is_sampled: bool) -> str:
    seconds = [one.cpu_s for one in results if one.cpu_s is not None and one.is_sampled == is_sampled]
    return f"{median(seconds):.1f}; {max(seconds):.0f}" if seconds else ""


def counts(results: Sequence[Result]) -> str:
    """Outcomes and times by suite."""
    rows, blind = [], _of(results, *BLIND)
    for suite, own in (_grouped(blind, lambda one: f"`{one.suite}`") | ({"All": blind} if blind else {})).items():
        outcomes, sure = Counter(one.outcome for one in own), sum(one.is_sure_and_wrong for one in own)
        tally = [outcomes["right"], outcomes["declined"], outcomes["wrong"], sure, outcomes["failed"]]
        rows.append([suite, len(own), *tally, _times(own, False), _times(own, True)])
    headings = ["Suite", "Cases", "Right", "Declined", "Wrong", "Of those, sure", "Failed"]
    return table([*headings, "CPU s, quick: median; most", "Sampled"], rows)


def misses(results: Sequence[Result]) -> str:
    """The families that fell short, and by name every case that was sure and wrong, or that failed."""
    families = _grouped(_of(results, *BLIND), lambda one: one.family)
    tallies = {family: [one.outcome == "right" for one in own] for family, own in families.items()}
    short = [f"`{family}` {sum(hits)}/{len(hits)}" for family, hits in tallies.items() if not all(hits)]
    worst = [one for one in results if one.is_sure_and_wrong or one.outcome == "failed"]
    rows = [
        [f"`{one.name}`", one.truth.get("count", "No array" if "not_verdict" in one.truth else ""), one.said]
        for one in worst
    ]
    listed = (
        table(["Sure and wrong, or failed", "True count", "Answer"], rows)
        or "No case was sure and wrong, and none failed."
    )
    return f"Right, in the families and designs with a miss: {', '.join(short)}.\n\n" * bool(short) + listed


def _bands(results: Sequence[Result]) -> list[Band]:
    """A refusal claims nothing, and is in no band."""
    bands, claims = [], [one for one in _of(results, *BLIND) if one.count is not None]
    for low, high in pairwise(_BANDS):
        if own := [one for one in claims if low <= one.probability and (one.probability < high or high == 1)]:
            right, claimed = sum(one.outcome == "right" for one in own), mean(one.probability for one in own)
            bands.append(
                Band(f"{low} to {high}", claimed, right, len(own), *binomtest(right, len(own)).proportion_ci())
            )
    return bands


def reliability(results: Sequence[Result]) -> str:
    """Whether counts are right as often as is claimed."""
    rows = [
        [band.label, f"{band.claimed:.3f}", f"{band.right}/{band.cases}", f"{band.least:.2f} to {band.most:.2f}"]
        for band in reversed(_bands(results))
    ]
    return table(["Probability claimed", "Mean claim", "Count right", "95 % range of that share"], rows)


def draw_reliability(results: Sequence[Result], path: Path) -> None:
    """The same as a diagram."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6, 4.4), layout="constrained")
    ax = figure.subplots()
    ax.plot([0, 1], [0, 1], color="0.6", linestyle="--", linewidth=1)
    for band in _bands(results):
        share = band.right / band.cases
        ax.errorbar(band.claimed, share, [[share - band.least], [band.most - share]], fmt="o", color="C0", capsize=3)
        ax.annotate(str(band.cases), (band.claimed, band.least), (0, -12), textcoords="offset points", ha="center")
    ax.set(xlim=(0, 1.05), ylim=(-0.06, 1.03), xlabel="Probability claimed for the count", ylabel="Share right")
    ax.set_title("Simulated cases in each band, with 95 % ranges", fontsize=10)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def intervals(results: Sequence[Result]) -> str:
    """Errors and coverage by quantity."""
    pairs = [(one, mark) for one in results if one.suite != "measured" for mark in one.marks]
    rows = []
    for quantity, own in _grouped(pairs, lambda pair: pair[1].quantity).items():
        given = [(one, mark) for one, mark in own if mark.error is not None]
        error = f"{median(mark.error for _, mark in given):.2g} {own[0][1].unit}".replace(" °", "°") if given else ""
        held = [_share(mark.holds for one, mark in given if _is_sampled(one) == mode) for mode in (False, True)]
        rows.append([quantity, len({one.name for one, _ in own}), f"{len(given)}/{len(own)}", error, *held])
    return table(
        ["Quantity", "Cases", "Estimates given", "Median error", "Intervals that hold, quick", "Sampled"], rows
    )


def _is_sampled(result: Result) -> bool:
    """`invscat resonances` never samples."""
    return result.is_sampled and result.suite != "resonances"


def faults(results: Sequence[Result]) -> str:
    """Whether the right element is named. For units, also how many passed."""
    units = _of(results, "units")
    groups = {
        "Rows with a failed or detuned element": [one for one in _of(results, "faults") if one.culprits],
        "Sound targets of all blind suites": [one for one in _of(results, *BLIND) if not one.culprits],
        "Changed units, with their deck": [one for one in units if one.culprits],
        "Sound units, with their deck": [one for one in units if not one.culprits],
    }
    rows = []
    for label, own in groups.items():
        named = sum(one.accused == one.culprits for one in own) if own and own[0].culprits else ""
        wronged = sum(bool(set(one.accused) - set(one.culprits)) for one in own)
        statuses = Counter((one.answer.get("as_built") or {}).get("status") for one in own)
        verdicts = [statuses["pass"], statuses["fail"], statuses["undecided"], statuses[None]]
        rows += [[label, len(own), named, wronged, "; ".join(map(str, verdicts)) * (own[0] in units)]] if own else []
    headings = ["Targets", "Cases", "Right element named", "A sound one accused"]
    return table([*headings, "Pass; fail; undecided; design not recognised"], rows)


def false_alarms(results: Sequence[Result]) -> str:
    """Claims of what is not there."""
    sweeps = [one for one in _of(results, "resonances") if one.error is None]
    alarms = {
        "Noise alone called a target": [bool(one.count) for one in _of(results, "noise") if one.error is None],
        "A solid called an array": [
            one.outcome == "wrong" for one in _of(results, "solids") if "not_verdict" in one.truth
        ],
        "A resonance in an echo that has none": [one.false_poles > 0 for one in sweeps if not one.truth["poles"]],
        "A false resonance beside true ones": [one.false_poles > 0 for one in sweeps if one.truth["poles"]],
    }
    rows = [
        [label, f"{sum(own)}/{len(own)}", f"{100 * binomtest(sum(own), len(own)).proportion_ci().high:.0f} %"]
        for label, own in alarms.items()
        if own
    ]
    return table(["False alarm", "Cases", "Top of the rate's 95 % range"], rows)


def measured(results: Sequence[Result]) -> str:
    """Each real file."""

    def spacing(mark: Mark) -> str:
        return "" if mark.error is None else f"{mark.error:.2g} % off, {'inside' if mark.holds else 'outside'}"

    rows = []
    for one in _of(results, "measured"):
        truth = f"{one.truth.get('count', 'No array')}{', not in the data' * one.truth.get('may_decline', False)}"
        errors = "".join(spacing(mark) for mark in one.marks if mark.quantity == "Spacing")
        rows.append([f"`{one.name.removeprefix('measured-')}`", truth, one.said, one.outcome.capitalize(), errors])
    return table(["File", "True count", "Answer", "Outcome", "Spacing, and its interval"], rows)


def solver(results: Sequence[Result]) -> str:
    """The forward model against nec2c."""
    rows = []
    for family, own in _grouped(
        (one for one in _of(results, "solver") if not one.error), lambda one: one.family
    ).items():
        middle, worst = (f"{pick(one.difference_percent for one in own):.2g} %" for pick in (median, max))
        rows.append([family, middle if len(own) == 1 else f"{middle} in the median of {len(own)}, and {worst} at most"])
    return table(["Target", "Difference from nec2c"], rows)
