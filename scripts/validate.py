"""Score invscat on simulated and measured cases. docs/validation.md has the method. Needs nec2c.

python scripts/validate.py run FOLDER --seed N --minutes 40 --jobs 2    # the same command goes on after a stop
python scripts/validate.py summary FOLDER [--publish]                   # tables of whatever is finished
python scripts/validate.py draw FOLDER --seed N                         # only the data, and a truth.json
"""

import argparse
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path

# Libraries read these as they load. Each case gets one thread, so that its CPU time is its own.
os.environ |= {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
os.environ["INVSCAT_COMPILE"] = "wait"

import pages
from cases import designs
from invscat import InputError
from validation import running, summary
from validation.plan import Job, plan
from validation.scoring import Result


def usable_decks(paths: Sequence[Path]) -> list[Path]:
    """The decks among these files and folders that suit a blind fit. The others are named and left out."""
    decks = []
    for deck in (one for path in paths for one in (sorted(path.glob("*.nec")) if path.is_dir() else [path])):
        try:
            if designs.suits_a_blind_fit(designs.read(deck)):
                decks.append(deck)
            else:
                print(f"Left out: {deck.name} is not 2 to 40 straight or loop elements in a plane", file=sys.stderr)
        except InputError as error:
            print(f"Left out: {error}", file=sys.stderr)
    return decks


def planned(args: argparse.Namespace) -> list[Job]:
    """The chosen cases. The folder remembers what it was started with, so that two runs never mix."""
    jobs, path = plan(args.seed, args.size, usable_decks(args.decks), args.measured), args.folder / "run.json"
    if args.only and not (jobs := [job for job in jobs if any(part in job.name for part in args.only.split(","))]):
        sys.exit(f"no case's name holds any of {args.only}")
    settings = {"seed": args.seed, "decks": [str(deck.resolve()) for deck in args.decks]}
    if path.exists() and not settings.items() <= running.read_json(path).items():
        sys.exit(f"{args.folder} was started with another --seed or other --decks; see {path}")
    for name in ("cases", "results"):
        (args.folder / name).mkdir(parents=True, exist_ok=True)
    running.write_json(path, settings | {"machine": pages.machine()})
    return jobs


def draw(args: argparse.Namespace) -> None:
    """Make the simulated data ahead of a run, or for another use."""
    jobs = [job for job in planned(args) if job.suite not in ("solver", "measured")]
    running.write_json(args.folder / "cases" / "truth.json", [running.prepared(args.folder, job) for job in jobs])


def run(args: argparse.Namespace) -> None:
    """Solve the cases that have no result yet, with a line for each."""

    def report(path: Path) -> None:
        one, done = Result.read(path), sum(running.result_path(args.folder, job).exists() for job in jobs)
        outcome = "SURE AND WRONG" if one.is_sure_and_wrong else one.outcome or ""
        print(f"{done:4}/{len(jobs)} {one.name:48}{one.cpu_s or 0:6.1f} s  {outcome:9}{one.said}", flush=True)

    try:
        running.run(args.folder, jobs := planned(args), args.minutes, args.jobs, report)
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command goes on from here.")


def summarise(args: argparse.Namespace) -> None:
    """Print the tables of whatever is finished."""
    results = [Result.read(path) for path in (args.folder / "results").glob("*.json")]
    if not results:
        sys.exit(f"{args.folder} holds no results")
    settings, hours = running.read_json(args.folder / "run.json"), sum(one.cpu_s or 0 for one in results) / 3600
    about = f"These figures are from {len(results)} cases with the seed {settings['seed']}, by {settings['machine']}."
    sections = {"run": f"{about} The fits took {hours:.1f} hours of CPU."} | summary.sections(results)
    print("\n\n".join(filter(None, sections.values())))
    if args.publish:
        pages.write_into(pages.DOCS / "validation.md", sections)
        summary.draw_reliability(results, pages.DOCS / "images" / "reliability.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(required=True)
    for name, work in (("run", run), ("draw", draw), ("summary", summarise)):
        command = commands.add_parser(name, help=work.__doc__)
        command.set_defaults(work=work)
        command.add_argument("folder", type=Path)
        if work is summarise:
            command.add_argument("--publish", action="store_true", help="write docs/validation.md and its diagram")
            continue
        command.add_argument("--seed", type=int, required=True)
        command.add_argument("--size", type=float, default=1.0, help="a factor on the number of drawn cases")
        command.add_argument("--only", help="comma-separated parts of the cases' names, such as rows or mast")
        command.add_argument("--decks", type=Path, nargs="+", default=[], help="NEC decks, or folders of them")
        command.add_argument("--measured", type=Path, metavar="FOLDER", help="real files, listed in its truth.json")
        if work is run:
            command.add_argument("--minutes", type=float, default=math.inf, help="start no case after so long")
            command.add_argument("--jobs", type=int, default=1, help="cases at a time")
    args = parser.parse_args()
    args.work(args)


if __name__ == "__main__":
    main()
