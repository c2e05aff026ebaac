"""Converting an answer from free space to the medium in which the data were taken."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from invscat.estimate.interval import Estimate
from invscat.estimate.result import Answer, Curve
from invscat.model.medium import in_medium, into_medium


def answer_in_medium(answer: Answer, index: float) -> Answer:
    """Scale the answer's frequencies, times and impedances to the medium. Lengths and chains stay as they are."""
    if index == 1:
        return answer

    def scaled(name: str, one: Any) -> Any:
        if not isinstance(one, Estimate) or one.value is None or one.low is None or one.high is None:
            return one
        factor = into_medium(name, index)
        return Estimate(factor * one.value, factor * one.low, factor * one.high)

    def all_scaled(estimates: Mapping[str, Estimate]) -> dict[str, Estimate]:
        return {name: scaled(name, one) for name, one in estimates.items()}

    def moved(curve: Curve) -> Curve:
        return replace(curve, measurement=in_medium(curve.measurement, index))

    return replace(
        answer,
        estimates=all_scaled(answer.estimates),
        scene={name: replace(part, estimates=all_scaled(part.estimates)) for name, part in answer.scene.items()},
        natural_frequencies=tuple(
            replace(pole, frequency_hz=scaled("frequency_hz", pole.frequency_hz)) for pole in answer.natural_frequencies
        ),
        groups=tuple(replace(one, resonance_hz=scaled("resonance_hz", one.resonance_hz)) for one in answer.groups),
        dipoles=tuple(replace(one, resonance_hz=scaled("resonance_hz", one.resonance_hz)) for one in answer.dipoles),
        samples={name: into_medium(name, index) * draws for name, draws in answer.samples.items()},
        curves=tuple(map(moved, answer.curves)),
        alternatives=tuple(replace(one, curve=moved(one.curve)) for one in answer.alternatives),
    )
