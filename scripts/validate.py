"""Score `characterize` on a folder from scripts/draws.py: `python scripts/validate.py FOLDER [--quick]`.

Prints a line for each case on standard error, then a Markdown table. Times are CPU seconds without start-up.
"""

import argparse
import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import invscat

QUANTITIES = {"spacing_m": "Spacing, %", "resonance_hz": "Resonance, %", "polarization_deg": "Polarization, °"}
SURE = 0.9


@dataclass(frozen=True)
class Mark:
    """An estimate against its truth, in percent or degrees."""

    error: float
    width: float
    holds: bool


@dataclass(frozen=True)
class Score:
    """One case. `marks` has None for a quantity that has a truth but got no answer."""

    family: str
    right: bool
    sure: bool
    seconds: float
    effective_samples: float | None
    marks: dict[str, Mark | None]
    line: str


def mark(name: str, estimate: invscat.Estimate, truth: float) -> Mark | None:
    """None if the estimate is null."""
    if estimate.value is None or estimate.low is None or estimate.high is None:
        return None
    scale = 100 / truth
    if name == "polarization_deg":
        scale, truth = 1, truth + 180 * round((estimate.value - truth) / 180)
    holds = estimate.low <= truth <= estimate.high
    return Mark(abs(estimate.value - truth) * scale, (estimate.high - estimate.low) * scale, holds)


def score(folder: Path, quick: bool, case: dict[str, Any]) -> Score:
    """Characterize one file, knowing nothing but what it holds."""
    truth, measurement, start = case["truth"], invscat.read(folder / case["file"]), time.process_time()
    result = invscat.characterize(measurement, quick=quick)
    seconds, probability = time.process_time() - start, result.count.probability or 0
    marks = {name: mark(name, result.estimates[name], truth[name]) for name in QUANTITIES if truth.get(name)}
    right = result.count.value == truth["count"]
    line = f"{case['file']:20} {seconds:5.1f} s  {result.count.value} of {truth['count']} at {probability:.2f}"
    line += "" if right else " WRONG"
    for name, one in marks.items():
        line += f"  {name} " + (f"{one.error:.3f}/{one.width:.3f}{' OUTSIDE' * (not one.holds)}" if one else "null")
    return Score(case["family"], right, probability >= SURE, seconds, result.effective_samples, marks, line)


def row(family: str, scores: list[Score]) -> str:
    """A null counts as an infinite error."""
    wrong = sum(one.sure and not one.right for one in scores)
    cells = [family, f"{sum(one.right for one in scores)}/{len(scores)}", str(wrong)]
    for name in QUANTITIES:
        asked = [one.marks[name] for one in scores if name in one.marks]
        if given := [one for one in asked if one]:
            error, width = median(one.error if one else float("inf") for one in asked), median(m.width for m in given)
            cells.append(f"{error:.2g}, {width:.2g}, {sum(one.holds for one in given)}/{len(given)}")
        else:
            cells.append("")
    times = [one.seconds for one in scores]
    return "| " + " | ".join([*cells, f"{median(times):.1f}, {max(times):.0f}"]) + " |"


def main() -> None:
    """Print one row for each family of cases."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--only", default="", help="comma-separated starts of file names")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    cases = json.loads((args.folder / "truth.json").read_text())
    cases = [case for case in cases if case["file"].startswith(tuple(args.only.split(",")))]
    scores = []
    with ProcessPoolExecutor(args.jobs) as pool:
        for one in pool.map(partial(score, args.folder, args.quick), cases):
            print(one.line, file=sys.stderr, flush=True)
            scores.append(one)
    headings = ["Family", "Count right", "Sure and wrong", *QUANTITIES.values(), "Median and longest time, s"]
    print("|", " | ".join(headings), "|\n" + "|---" * len(headings) + "|")
    for family in dict.fromkeys(one.family for one in scores):
        print(row(family, [one for one in scores if one.family == family]))
    print(row("all", scores))
    print("\nEach quantity: median error, median width of the interval, intervals that hold the truth.")
    if sampled := [one.effective_samples for one in scores if one.effective_samples]:
        enough = sum(samples >= 400 for samples in sampled)
        print(f"Effective samples: median {median(sampled):.0f}; 400 or more in {enough} of {len(sampled)}.")


if __name__ == "__main__":
    main()
