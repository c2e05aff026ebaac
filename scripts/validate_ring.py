"""Score the ring fit on simulated patterns: `python scripts/validate_ring.py [--only modes,rays] [--quick]`.

Only the family `series` comes from the model that is fitted.
"""

from dataclasses import dataclass, replace

import numpy as np
from family_scores import DrawnCase, score_families
from ring_modes import mode_matched_pattern

import invscat
from forward.constants import SPEED_OF_LIGHT
from forward.ring import RingArray, element_pattern, ray_pattern
from invscat.simulation import add_noise

DRAWS_OF = {"series": 6, "modes": 16, "rays": 3, "thick": 8, "other": 8}
FREQUENCY_HZ = 10e9
WAVELENGTH = SPEED_OF_LIGHT / FREQUENCY_HZ
COVER = {"cover_thickness_m": "cover_thickness", "permittivity": "permittivity"}
PAPER_CASES = ((50, 0.15), (50, 0.2), (52.5, 0.15))


@dataclass(frozen=True)
class Case(DrawnCase):
    """A pattern, whose truth is the ring that is said to have radiated it."""

    knows_aperture: bool


def random_ring(rng: np.random.Generator, is_thick: bool) -> RingArray:
    """A thick cover lies beyond the default search, where only an alias can fit."""
    count, pitch = int(rng.integers(32, 121)), rng.uniform(0.42, 0.62) * WAVELENGTH
    thickness = (rng.uniform(0.7, 1.5) if is_thick else rng.uniform(0.04, 0.5)) * WAVELENGTH
    return RingArray(count, count * pitch / (2 * np.pi), rng.uniform(0.15, 0.7) * pitch, thickness, rng.uniform(1.5, 6))


def draw(rng: np.random.Generator, index: int, family: str) -> Case:
    """One case."""
    ring, angle, snr_db = random_ring(rng, family == "thick"), np.arange(-110.0, 111), rng.uniform(18, 40)
    label = f"{snr_db:.0f} dB"
    if family == "series":
        field = element_pattern(ring, FREQUENCY_HZ, angle)
    elif family == "rays":
        size, thickness = PAPER_CASES[index]
        radius = size * WAVELENGTH / (2 * np.pi)
        ring = RingArray(100, radius, 0.4 * 2 * np.pi * radius / 100, thickness * WAVELENGTH, 2.56)
        field = ray_pattern(ring, FREQUENCY_HZ, angle).total
    else:
        field = mode_matched_pattern(ring, FREQUENCY_HZ, angle, loss_tangent=rng.uniform(0, 0.002))
    if family == "other":
        label = ("noise", "row of dipoles", "cosine", "wrong count")[index // 2]
        turn = np.radians(angle)
        field = {
            "noise": rng.standard_normal((len(angle), 2)) @ np.array([1, 1j]),
            "row of dipoles": np.cos(np.outer(np.sin(turn), np.arange(-3, 4) * rng.uniform(3, 6))).sum(axis=1) + 0j,
            "cosine": (1 + np.cos(turn)) ** rng.uniform(1, 3) + 0j,
        }.get(label, field)
        ring = replace(ring, count=round(0.8 * ring.count)) if label == "wrong count" else ring
    values = add_noise(field * 0.01 * np.exp(2j * np.pi * rng.random()), snr_db, rng)
    data = invscat.Measurement(np.abs(values) if index % 2 else values, frequency_hz=FREQUENCY_HZ, incidence_deg=angle)
    return Case(label, data, ring, index % 4 > 1)


def score(cases: list[Case], quick: bool) -> None:
    """Print each answer, then the totals."""
    scored: dict[str, list[tuple[float, bool]]] = {name: [] for name in COVER}
    declined = 0
    for index, case in enumerate(cases):
        ring = case.truth
        priors = {"radius_m": ring.radius} | ({"aperture_m": ring.aperture} if case.knows_aperture else {})
        found = invscat.characterize(case.data, geometry="ring", count=ring.count, priors=priors, quick=quick)
        line = f"{index:3} {case.label:15} {case.data.kind:10} {found.verdict:12}"
        declined += found.cover_thickness_m.value is None
        for name, attribute in COVER.items():
            estimate, truth = found.estimates[name], getattr(ring, attribute)
            line += f" {attribute} {truth:.3g}:"
            if estimate.value is not None:
                holds = estimate.low <= truth <= estimate.high
                scored[name].append((abs(estimate.value / truth - 1), holds))
                line += "".join(f" {x / truth - 1:+.1%}" for x in (estimate.low, estimate.value, estimate.high))
                line += "" if holds else " OUT"
        print(line, flush=True)
    print(f"No thickness was given for {declined} of {len(cases)}.")
    for name, rows in scored.items():
        if rows:
            error, holds = np.array(rows).T
            print(
                f"{name}: median error {np.median(error):.1%}; {holds.sum():.0f} of {len(rows)} intervals hold the "
                f"truth; worst error of those that do not: {np.max(error * (1 - holds)):.1%}."
            )


if __name__ == "__main__":
    score_families(__doc__, DRAWS_OF, draw, score)
