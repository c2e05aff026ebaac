"""Two workers against one on the same study, in a minute and a half: `python scripts/study_speedup.py`.

Times are of the whole `run_study`, the start of the worker processes included. Run it on an idle machine.
"""

import argparse
import sys
import time

import invscat
from invscat.study import StudyResult

STUDY = {
    "kind": "recovery",
    "array": {"count": 6},
    "measurement": {"frequency_hz": "2e8:1.2e9:101", "snr_db": 20},
}


def timed(trials: int, workers: int) -> tuple[float, StudyResult]:
    """Seconds, and the result."""
    start = time.perf_counter()
    result = invscat.run_study(STUDY | {"recovery": {"trials": trials}}, workers=workers)
    return time.perf_counter() - start, result


def main() -> None:
    """Exits with 1 if the tables differ or the speed-up is below 1.7."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="about how long one worker should take")
    args = parser.parse_args()
    # The first run compiles and caches the solver, and the second finds how many fits fill the time.
    timed(2, 1)
    trials = 2 * max(round(args.seconds / timed(2, 1)[0]), 1)
    (one, serial), (two, parallel) = timed(trials, 1), timed(trials, 2)
    is_same = serial.tables["trials"].equals(parallel.tables["trials"])
    print(f"{trials} fits: {one:.1f} s with one worker, {two:.1f} s with two, {one / two:.2f} times as fast")
    print("The tables are the same." if is_same else "The tables differ.")
    sys.exit(0 if is_same and one / two >= 1.7 else 1)


if __name__ == "__main__":
    main()
