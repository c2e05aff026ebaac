"""The command line and main loop of the scripts that draw families of cases and score each: planar and ring."""

import argparse
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

Case = TypeVar("Case")


def score_families(
    description: str | None,
    draws_of: Mapping[str, int],
    draw: Callable[[str, int, int, Path | None], Case],
    score: Callable[[list[Case], bool], None],
) -> None:
    """Call `draw(family, index, seed, keep)` for each case, and `score(cases, quick)` for each family."""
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
        cases = [draw(family, index, arguments.seed, arguments.keep) for index in range(draws_of[family])]
        start = time.process_time()
        score(cases, arguments.quick)
        print(f"{(time.process_time() - start) / len(cases):.1f} s of CPU a fit.")
