"""Natural frequencies that were found without a model of the target, in sentences and rows."""

from collections.abc import Sequence

import numpy as np

from invscat.estimate.resonances import FittedSweep, Pole, Resonances
from invscat.measurement import VIEW_FIELDS
from invscat.report.columns import aligned, wrapped
from invscat.report.summary import sentence
from invscat.report.wording import interval_text, label_of, listed, plain_text, probability_text, value_text
from invscat.text.terminal import printable

_NONE_FOUND = (
    "Noise, a smooth background and point echoes explain the data as well. A resonance is found only if the band "
    "holds its whole peak or dip, with two or more samples on it."
)
_MOST_RUNS_NAMED = 8


def headline(poles: Sequence[object]) -> str:
    """The number of natural frequencies, as a phrase."""
    return f"{len(poles)} natural frequencies" if len(poles) > 1 else f"{len(poles) or 'No'} natural frequency"


def as_text(found: Resonances, width: int = 100) -> str:
    """A table from the lowest frequency up, and then whatever qualifies it."""
    lines, poles = [f"{headline(found.natural_frequencies)}.", ""], found.natural_frequencies
    if poles:
        header = ("Frequency", "95 % interval", "Q", "95 % interval", "Strength", "Probability")
        lines += aligned([header, *map(_row, sorted(poles, key=lambda pole: pole.frequency_hz.value or 0))])
    else:
        lines += wrapped(_NONE_FOUND, width, "  ")
    for title, items in (("Warnings", found.warnings), ("Notes", found.notes)):
        if items:
            lines += ["", title, *(line for item in items for line in wrapped(sentence(item), width, "  - "))]
    return "\n".join(map(printable, lines))


def discounted_lines(sweeps: Sequence[FittedSweep]) -> list[str]:
    """For each sweep that has wild samples, where they lie."""
    lines = []
    for sweep in sweeps:
        if count := int(sweep.discounted.sum()):
            where = f"{view_label(sweep)}: " * (len(sweeps) > 1)
            samples = "1 wild sample was" if count == 1 else f"{count} wild samples were"
            lines.append(f"{where}{samples} discounted, at {_runs_text(sweep)}")
    return lines


def view_label(sweep: FittedSweep) -> str:
    """The sweep's file and angles."""
    columns = {name: getattr(sweep.measurement, name) for name in VIEW_FIELDS}
    angles = [f"{label_of(key).lower()} {plain_text(key, one[0])}" for key, one in columns.items() if one is not None]
    return ", ".join([sweep.measurement.name, *angles])


def _row(pole: Pole) -> tuple[str, ...]:
    estimates = (("frequency_hz", pole.frequency_hz), ("q", pole.q))
    texts = [text(key, estimate) for key, estimate in estimates for text in (value_text, interval_text)]
    return (*texts, f"{pole.strength:.2g}", probability_text(1 / (1 + np.exp(-pole.log_odds))))


def _runs_text(sweep: FittedSweep) -> str:
    key, axis = "time_s" if sweep.measurement.kind == "transient" else "frequency_hz", sweep.measurement.axis
    runs = np.flatnonzero(np.diff(sweep.discounted, prepend=False, append=False)).reshape(-1, 2)
    texts = [
        " to ".join(dict.fromkeys(plain_text(key, axis[index], 5) for index in (start, stop - 1)))
        for start, stop in runs[:_MOST_RUNS_NAMED]
    ]
    return listed(texts + [f"{len(runs) - len(texts)} more places"] * (len(runs) > len(texts)))
