"""The command line and main loop of the scripts that draw families of cases and score each: planar and ring."""

import argparse
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import invscat


@dataclass(frozen=True)
class DrawnCase:
    """A simulated measurement, a few words on it, and what caused it."""

    label: str
    data: invscat.Measurement
    truth: Any


Case = TypeVar("Case", bound=DrawnCase)


def score_families(
    description: str | None,
    draws_of: Mapping[str, int],
    draw: Callable[[np.random.Generator, int, str], Case],
    score: Callable[[list[Case], bool], None],
) -> None:
    """Call `draw(rng, index, family)` for each case, and `score(cases, quick)` for each family."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", default=",".join(draws_of), help=f"comma-separated, from: {', '.join(draws_of)}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="take intervals from the curvature")
    parser.add_argument("--keep", type=Path, help="a folder for the simulated files")
    arguments = parser.parse_args()
    families = arguments.only.split(",")
    if unknown := sorted(set(families) - set(draws_of)):
        parser.error(f"no such family: {', '.join(unknown)}")
    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)
    for family in families:
        print(family)
        seeds = ([arguments.seed, list(draws_of).index(family), index] for index in range(draws_of[family]))
        cases = [draw(np.random.default_rng(seed), index, family) for index, seed in enumerate(seeds)]
        for index, case in enumerate(cases if arguments.keep else ()):
            comment = f"Simulated: scripts/{parser.prog}, seed {arguments.seed}, {case.label}; {case.truth}"
            invscat.write(case.data, arguments.keep / f"{family}-{index}.csv", comment=comment)
        start = time.process_time()
        score(cases, arguments.quick)
        print(f"{(time.process_time() - start) / len(cases):.1f} s of CPU a fit.")
