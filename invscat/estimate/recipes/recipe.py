"""One answer from one of Sledge's rules."""

from dataclasses import dataclass

from invscat.estimate.interval import Estimate

Marks = dict[str, tuple[float, ...]]


@dataclass(frozen=True)
class Recipe:
    """A rule's answer, with the features that a person can check on a plot.

    Attributes:
        name: The rule, in a few words.
        quantity: The result's key that it estimates: count, spacing_m, projected_spacing_m, lobe_period_hz,
            polarization_deg, resonance_hz or orientation_deg.
        estimate: The answer, or the reason why there is none.
        marks: Positions on the data's axis: lobes_hz, minima_hz, peaks_hz, echoes_s, lobes_deg, minima_deg.
        source: The measurement, and the trace within it, that was read.
    """

    name: str
    quantity: str
    estimate: Estimate
    marks: Marks
    source: str
