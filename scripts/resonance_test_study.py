"""Does Sledge's resonance test hold for other loads? `python scripts/resonance_test_study.py [--draws N]`.

Each draw is a simulated, noise-free row of wires, swept in the reflected direction at 0° and 40° as in NRL Report 6681.
The test is right if the peak that it picks is within 10 % of the wire's own resonance. Prints a Markdown table.
"""

import argparse
from collections import Counter
from collections.abc import Callable

import numpy as np
from chance import log_uniform

from forward import LinearArray, ParallelRLC, SeriesRLC, sledge
from forward.element import resonance
from forward.loads import Load
from forward.scattering import bistatic
from invscat.estimate.recipes import read_resonance
from invscat.measurement import Measurement

MODEL = sledge.model_array()
OMEGA = 2 * np.pi * resonance(MODEL.wires[0])
NEAR = 0.1


def series(rng: np.random.Generator, tuning: float) -> Load:
    """A series RLC that resonates at `tuning` times the wire's resonance."""
    reactance, omega = log_uniform(rng, 80, 700), tuning * OMEGA
    return SeriesRLC(log_uniform(rng, 10, 150), reactance / omega, 1 / (reactance * omega))


def trap(rng: np.random.Generator) -> Load:
    """A parallel RLC that resonates at 0.5 to 2.5 times the wire's resonance."""
    reactance, omega = log_uniform(rng, 30, 300), log_uniform(rng, 0.5, 2.5) * OMEGA
    return ParallelRLC(log_uniform(rng, 1000, 10_000), reactance / omega, 1 / (reactance * omega))


FAMILIES: dict[str, Callable[[np.random.Generator], Load]] = {
    "Resistor, 1-150 Ω": lambda rng: rng.uniform(1, 150),
    "Sledge's reactive load": lambda _: sledge.model_array("reactive").loads[0],
    "Series RLC tuned to the wire": lambda rng: series(rng, 1.0),
    "Series RLC tuned 20-40 % low": lambda rng: series(rng, rng.uniform(0.6, 0.8)),
    "Series RLC tuned 25-70 % high": lambda rng: series(rng, rng.uniform(1.25, 1.7)),
    "Series RL, 100-700 Ω": lambda rng: SeriesRLC(log_uniform(rng, 10, 150), log_uniform(rng, 100, 700) / OMEGA),
    "Series RC, 100-700 Ω": lambda rng: SeriesRLC(
        log_uniform(rng, 10, 150), 0, 1 / (log_uniform(rng, 100, 700) * OMEGA)
    ),
    "Parallel RLC": trap,
}


def outcomes(array: LinearArray) -> list[str]:
    """What the test makes of this array."""
    frequency, angle = np.broadcast_arrays(sledge.frequency_at(array, np.linspace(0.4, 4.4, 401)), [[0.0], [-40.0]])
    field = bistatic(array, frequency, angle, -angle)
    sweeps = Measurement(
        field.ravel(), frequency.ravel(), incidence_deg=np.zeros(field.size), bistatic_deg=2 * angle.ravel()
    )
    reading, truth = read_resonance(sweeps), resonance(array.wires[0])
    found = ["peak"] if any(abs(peak / truth - 1) < NEAR for peak in reading.peaks_hz) else []
    if reading.steadiest_hz is not None:
        found.append("right" if abs(reading.steadiest_hz / truth - 1) < NEAR else "wrong")
    answer = reading.resonance_hz
    if answer.low is not None and answer.high is not None:
        found.append("holds" if answer.low <= truth <= answer.high else "misses")
    return found


def main() -> None:
    """Print one row for each family of loads."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    print("| Load | A peak is near the resonance | Sledge's pick is right | Is wrong | Interval holds | Misses |")
    print("|---|---|---|---|---|---|")
    for name, draw_load in FAMILIES.items():
        tally: Counter[str] = Counter()
        for _ in range(args.draws):
            spacing = MODEL.half_length * rng.uniform(1.4, 3.4)
            tally.update(
                outcomes(
                    LinearArray(int(rng.integers(4, 13)), spacing, MODEL.half_length, MODEL.radius, draw_load(rng))
                )
            )
        print("|", " | ".join([name, *(str(tally[key]) for key in ("peak", "right", "wrong", "holds", "misses"))]), "|")


if __name__ == "__main__":
    main()
