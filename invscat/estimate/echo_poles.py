"""The natural frequencies of the whole echo, for an answer in which no model of an element gives any."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from invscat.estimate.interval import unknown
from invscat.estimate.resonances import find_resonances
from invscat.estimate.result import Answer, NaturalFrequency
from invscat.measurement import Measurement
from invscat.model.notes import Note


def with_echo_poles(answer: Answer) -> Answer:
    """The answer with the poles that its measurements support, unless it has an element's own."""
    if answer.natural_frequencies:
        return answer
    # A scan's traces hold the direct wave, whose ringing is the antenna's.
    poles, warnings = _found(tuple(one for one in answer.measurements if one.position_m is None))
    estimates = dict(answer.estimates)
    if poles and answer.verdict in ("none", "unexplained"):
        estimates["resonance_hz"] = unknown(Note("see_natural_frequencies"))
    return replace(answer, natural_frequencies=poles, estimates=estimates, warnings=(*answer.warnings, *warnings))


# Sampling gives an answer at every checkpoint, each for the same measurements.
@lru_cache(maxsize=1)
def _found(measurements: tuple[Measurement, ...]) -> tuple[tuple[NaturalFrequency, ...], Sequence[str]]:
    found = find_resonances(measurements)
    poles = tuple(NaturalFrequency(pole.frequency_hz, pole.q, "echo") for pole in found.natural_frequencies)
    return poles, found.warnings
