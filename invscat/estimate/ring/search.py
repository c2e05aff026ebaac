"""Starting values for the cover: trials spread over the prior, judged on the magnitudes alone."""

import numpy as np
from scipy.special import ndtri

from invscat.estimate.channels import Channel
from invscat.estimate.objective import Objective
from invscat.estimate.patterns import FREE_GAIN
from invscat.estimate.problem import Point, Problem, member
from invscat.estimate.ring.target import Ring
from invscat.estimate.target import Candidate

COVER = ("cover_thickness_m", "permittivity")
UNKNOWNS = (*COVER, "aperture_m", "radius_m")

_TRIALS_BY_UNKNOWNS = (1, 128, 640, 1024, 1280)
_AT_ONCE = 128
# Steps that fill a cube most evenly at any number of points: powers of the root of x⁵ = x + 1.
_STEPS = 1.1673039782614187 ** -np.arange(1.0, 5.0)
# In shares of the prior: starts closer than this would find the same peak.
_APART = 0.07


def starts(problem: Problem, ring: Ring, most: int) -> list[Candidate]:
    """The trials that suit the first channel best, no two of them close."""
    facing = orientation(problem)
    objective = Objective(Problem(problem.channels[:1], problem.options), Candidate(ring, FREE_GAIN, facing))
    free = [objective.names.index(name) for name in UNKNOWNS if name in objective.names]
    shares = (0.5 + np.outer(np.arange(_TRIALS_BY_UNKNOWNS[len(free)]), _STEPS[: len(free)])) % 1
    z = np.zeros((len(shares), len(objective.names)))
    z[:, free] = ndtri(np.clip(shares, 0.003, 0.997))
    scores = np.concatenate([_scores(objective, z[start : start + _AT_ONCE]) for start in range(0, len(z), _AT_ONCE)])
    chosen: list[int] = []
    for index in np.argsort(-scores):
        if len(chosen) < most and all(np.abs(shares[index] - shares[other])[:2].max() > _APART for other in chosen):
            chosen.append(index)
    values = {name: column for name, column in objective.values(z).items() if name in UNKNOWNS}
    return [Candidate(ring, FREE_GAIN, {**member(values, index), **facing}) for index in chosen]


def _scores(objective: Objective, z: np.ndarray) -> np.ndarray:
    channel = objective.channels[0]
    models = np.abs(objective.fields(objective.values(z))[0]) * channel.weight
    models /= np.sqrt(np.mean(models**2, axis=1, keepdims=True))
    models = np.hypot(models, channel.noise_floor)
    return np.nan_to_num(models @ np.abs(channel.data) / np.linalg.norm(models, axis=1))


def orientation(problem: Problem) -> Point:
    """The azimuth that the element faces, where the turntable's zero is unknown."""
    turned = [channel for channel in problem.channels if channel.measurement.azimuth_deg is not None]
    if not turned or "orientation_deg" in problem.options.priors:
        return {}
    return {"orientation_deg": _axis_of_symmetry(turned[0])}


def _axis_of_symmetry(channel: Channel) -> float:
    """The direction in the bright half about which the magnitudes mirror best."""
    angle, level = channel.angle_deg, np.abs(channel.data) / channel.weight
    brightest = np.degrees(np.angle(np.sum(level**2 * np.exp(1j * np.radians(angle)))))
    trials = brightest + np.arange(-50, 50, 0.2)
    mirrored = 2 * trials[:, None] - angle
    is_measured = (mirrored - angle.min()) % 360 <= np.ptp(angle)
    difference = np.interp(mirrored, angle, level, period=360) - level
    asymmetry = (np.sum(difference**2 * is_measured, axis=1) + 0.1) / (is_measured @ level**2 + 1e-9)
    return float(trials[asymmetry.argmin()])
