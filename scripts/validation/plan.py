"""Which cases a run holds, and in what order."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import cases
import invscat
from cases import designs
from validation import agreement

# Cases of each suite at `--size 1`. Together they take about 75 minutes of one core.
SIZES = {
    "rows": 91,
    "scenes": 45,
    "faults": 20,
    "antennas": 14,
    "polarization": 16,
    "units": 20,
    "solids": 12,
    "grids": 6,
    "rings": 6,
    "noise": 80,
    "resonances": 50,
}
# These have one case for each target, deck or file, whatever the size.
LISTED = ("designs", "measured", "solver")
SAMPLED_EVERY = 4
_CHANGES = ("cut", None, "moved", None, "missing", "cut", None, "turned", None, "cut")
_OWN_DESIGN = Path(__file__).parents[2] / "datasets" / "designs" / "yagi.nec"
# Larger decks make nec2c the slower half of a case.
_MOST_UNIT_SEGMENTS = 200

Entry = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """One case. `prepare` makes its data in a folder and returns its entry, in the form that a truth.json lists."""

    suite: str
    name: str
    prepare: Callable[[Path], Entry]
    is_sampled: bool = False


def plan(seed: int, size: float, decks: Sequence[Path], measured: Path | None) -> list[Job]:
    """The suites are interleaved, so that a run which stops early has about the same share of each."""
    counts = {suite: max(1, round(size * count)) for suite, count in SIZES.items()}
    suites = [_drawn(suite, _named(families), counts[suite], seed) for suite, families in cases.FAMILIES.items()]
    suites.append(
        _drawn("designs", [(one.stem, partial(designs.as_designed, deck=one)) for one in decks], len(decks), seed)
    )
    suites.append(_drawn("units", list(islice(_units(decks), counts["units"])), counts["units"], seed))
    suites.append([Job("solver", f"solver-{name}", work) for name, work in agreement.comparisons(decks).items()])
    suites.append(_measured(measured) if measured else [])
    # The listed suites cannot be drawn again, so they are done within the first four fifths.
    places = [
        ((number + 0.5) / len(jobs) * (0.8 if job.suite in LISTED else 1), job)
        for jobs in suites
        for number, job in enumerate(jobs)
    ]
    return [job for _, job in sorted(places, key=lambda pair: pair[0])]


def _named(families: Sequence[cases.Family]) -> list[tuple[str, cases.Family]]:
    return [(family.__name__, family) for family in families]


def _drawn(suite: str, families: Sequence[tuple[str, cases.Family]], count: int, seed: int) -> list[Job]:
    """The families take turns. Which of them are sampled shifts by one with each round."""
    jobs = []
    for number, (label, family) in enumerate(islice(cycle(families), count)):
        name, is_sampled = f"{suite}-{number + 1:03}-{label}", sum(divmod(number, len(families))) % SAMPLED_EVERY == 1
        jobs.append(Job(suite, name, partial(_write_case, family, label, name, seed), is_sampled))
    return jobs


def _units(decks: Sequence[Path]) -> Iterator[tuple[str, cases.Family]]:
    """Of two elements, either may be the one that moved, so a unit needs three."""

    def suits(design: invscat.Design) -> bool:
        return design.count > 2 and sum(wire.segments for wire in design.wires) <= _MOST_UNIT_SEGMENTS

    usable = [deck for deck in decks if suits(designs.read(deck))] or [_OWN_DESIGN]
    for deck, change in zip(cycle(usable), cycle(_CHANGES)):
        yield f"{change or 'sound'}-{deck.stem}", partial(designs.as_built, deck=deck, change=change)


def _write_case(family: cases.Family, label: str, name: str, seed: int, folder: Path) -> Entry:
    case = cases.draw(family, name, seed)
    invscat.write(case.data, folder / f"{name}.csv", comment="Simulated, not measured.")
    return {"file": f"{name}.csv", "family": label, "command": case.command, "args": case.args, "truth": case.truth}


def _measured(folder: Path) -> list[Job]:
    def located(entry: Entry, _: Path) -> Entry:
        return entry | {"file": str((folder / entry["file"]).resolve())}

    entries = json.loads((folder / "truth.json").read_text(encoding="utf-8"))
    return [Job("measured", f"measured-{Path(entry['file']).stem}", partial(located, entry)) for entry in entries]
