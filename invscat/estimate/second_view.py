"""The angle from which one more sweep would best tell two hypotheses apart."""

import numpy as np

from forward.constants import ComplexArray
from invscat.inference.fit import Fit
from invscat.measurement import Measurement
from invscat.model.channels import Channel
from invscat.model.problem import batch

_ANGLES_DEG = (-70, -55, -40, -25, -10, 10, 25, 40, 55, 70)
_FREQUENCIES = 96
# An angle this close to one that was measured would add little.
_SAME_VIEW_DEG = 10


def best_second_view(one: Fit, other: Fit) -> float | None:
    """The incidence in degrees that best tells two fits apart; None unless the data are sweeps at stated angles."""
    problem = one.problem
    if not problem.is_swept or not problem.has_incidence:
        return None
    frequency = np.linspace(*problem.band_hz, _FREQUENCIES)
    taken = [channel.angle_deg[0] for channel in problem.channels]
    differences = {}
    for angle in (angle for angle in _ANGLES_DEG if np.abs(np.subtract(taken, angle)).min() > _SAME_VIEW_DEG):
        channel = Channel(Measurement(np.ones(_FREQUENCIES, dtype=complex), frequency, incidence_deg=np.array(angle)))
        differences[angle] = _unmatched(
            *(fit.model.field(problem, channel, batch(fit.point))[0] for fit in (one, other))
        )
    return float(max(differences, key=lambda angle: differences[angle])) if differences else None


def _unmatched(one: ComplexArray, other: ComplexArray) -> float:
    """The energy of one echo that the other leaves, whatever its gain and range."""
    overlap = np.abs(np.fft.fft(one * other.conj(), 8 * len(one))).max()
    return float(np.vdot(one, one).real - overlap**2 / (np.vdot(other, other).real + 1e-300))
