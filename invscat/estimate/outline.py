"""The likeliest scene as plain arrays, for drawing."""

import numpy as np

from forward.constants import RealArray
from invscat.inference.fit import Fit
from invscat.model.problem import batch


def outline_of(fit: Fit) -> dict[str, RealArray]:
    """What `Answer.outline` holds."""
    values = batch(fit.point)
    arrangements = [fit.model.arrangement(fit.problem, channel, values) for channel in fit.problem.channels]
    first = arrangements[0]
    ends = np.array([[-1.0], [1.0]]) * np.eye(3)[first.along]
    lengths = fit.point.get("half_length_m", 0.0) * np.exp(np.zeros(1) if first.sizes is None else first.sizes[0])
    outline = {"elements": first.centres[0][:, None] + lengths[:, None, None] * ends}
    outline |= {
        name: wires.centres[0][:, None] + wires.half_length[0] * ends for name, wires in first.conductors.items()
    }
    looks = np.unique(np.vstack([look[:, 0].T for one in arrangements for look in one.looks]).round(6), axis=0)
    return outline | {"looks": looks[:: -(-len(looks) // 200)]}
