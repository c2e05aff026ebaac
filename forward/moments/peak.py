"""The direction in which a current radiates most."""

import numpy as np

from forward.constants import ComplexArray, RealArray
from forward.moments.antennas import far_field, spread_angles
from forward.moments.equations import Equations
from forward.moments.segments import norm
from forward.views import unit_vectors

_FEWEST_DIRECTIONS, _MOST_DIRECTIONS = 600, 40_000
_CLIMBERS, _STEPS = 24, 24


def strongest_direction(equations: Equations, wavenumber: float, amperes: ComplexArray) -> RealArray:
    """The peak's azimuth and elevation in degrees, by sampling the sphere and climbing from the best samples."""
    points, ground = equations.points, equations.mesh.target.ground

    def power(toward: RealArray) -> RealArray:
        fields = far_field(points, ground, wavenumber, amperes, _angles(toward.reshape(-1, 3)))
        return np.sum(np.abs(fields) ** 2, axis=1).reshape(toward.shape[:-1])

    # A lobe is at least 2π/kD wide, and these samples are about a third of that apart.
    count = int(np.clip(3 * (wavenumber * points.diameter) ** 2, _FEWEST_DIRECTIONS, _MOST_DIRECTIONS))
    toward = unit_vectors(spread_angles(count)).T
    best, step = toward[np.argsort(power(toward))[-_CLIMBERS:]], np.full(_CLIMBERS, np.sqrt(np.pi / count))
    moves = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    for _ in range(_STEPS):
        trials = best[:, None] + step[:, None, None] * moves
        if ground is not None:
            # A peak on the horizon is reached by sliding along it.
            trials -= np.minimum(trials @ ground.normal, 0)[..., None] * np.array(ground.normal)
        trials /= norm(trials)[..., None]
        chosen = power(trials).argmax(axis=1)
        best, step = trials[np.arange(_CLIMBERS), chosen], np.where(chosen, step, step / 2)
    return _angles(best)[power(best).argmax()]


def _angles(toward: RealArray) -> RealArray:
    x, y, z = toward.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
