"""Recompute with nec2c the noise-free echoes of wired antennas for the tests: `python scripts/make_test_wired.py`."""

from pathlib import Path

import nec
import numpy as np

from forward import Wire
from forward.constants import SPEED_OF_LIGHT

FILE = Path(__file__).parents[1] / "tests" / "data" / "echoes" / "wired.npz"
H, RADIUS, SEGMENTS = 0.05, 2e-4, 17
FREQUENCY_HZ = np.linspace(0.7, 3.1, 101) * SPEED_OF_LIGHT / (2 * np.pi * H)
TURNTABLE_DEG = np.arange(-54.0, 55, 3)


def row(count: int, load: float = 0.0, spacing: float = 0.11) -> list[nec.Rod]:
    """Equal wires side by side."""
    return [nec.Rod.of(Wire(H, RADIUS, load, y=(n - (count - 1) / 2) * spacing), SEGMENTS) for n in range(count)]


def main() -> None:
    """Write the file. tests/invscat/estimate/linear/test_wired.py states the same sizes."""
    terminals = [nec.terminal(H, number) for number in range(4)]
    yagi = zip((0.053, 0.05, 0.047, 0.0465), (-0.07, -0.028, 0.012, 0.07), (0, 50, 0, 0), strict=True)
    lengths = 0.065 * 0.84 ** np.arange(5)
    places = np.r_[0, np.cumsum(0.56 * lengths[:-1])]
    tapered = [nec.Rod.of(Wire(h, RADIUS, y=y), SEGMENTS) for h, y in zip(lengths, places, strict=True)]
    feeder = [nec.Line((n, n + 1), 100, 0.56 * lengths[n], (None, 75 if n == 3 else None), True) for n in range(4)]
    long, twice = row(6, 50), row(8, 50)
    long[3] = nec.Rod.of(Wire(1.08 * H, RADIUS, 50, y=0.055), SEGMENTS)
    twice[1], twice[5] = row(8, 1e9)[1], row(8, 0)[5]
    mast = nec.Rod.of(Wire(0.15, 1.5e-3, x=-0.1, y=0.03), 28)
    screen = [nec.Rod.of(Wire(0.07, 4e-4, x=-0.052, y=y), 14) for y in np.linspace(-0.16, 0.16, 14)]
    sweeps = {
        "cables": ([*row(4), *terminals], [nec.Line((n, 4 + n), 50, 0.37, (None, 200)) for n in range(4)]),
        "junction": (
            [*row(4), terminals[0]],
            [nec.Line((n, 4), 75, 0.31, (None, None if n else 19)) for n in range(4)],
        ),
        "yagi": ([nec.Rod.of(Wire(h, RADIUS, load, y=y), SEGMENTS) for h, y, load in yagi], []),
        "log_periodic": (tapered, feeder),
        "with_stub": ([*tapered, terminals[0]], [*feeder, nec.Line((0, 5), 100, 0.04, (None, 0.0))]),
        "fourth_long": (long, []),
        "two_faults": (twice, []),
        "first_open": ([row(3, 1e9, 0.09)[0], *row(3, 50, 0.09)[1:]], []),
        "last_shorted": ([*row(3, 50)[:2], row(3)[2]], []),
        "screened": ([*row(3, 50), *screen], []),
        "low_mast": ([*row(4), nec.Rod.of(Wire(0.22, 1e-3, x=-0.1, y=0.04, z=-0.07), 42)], []),
    }
    echoes = {name: nec.echoes(rods, FREQUENCY_HZ, 42, lines=lines)[0] for name, (rods, lines) in sweeps.items()}
    turned = [*row(5, 50), mast]
    turned[1] = row(5, 1e9)[1]
    echoes["turntable"] = nec.echoes(turned, FREQUENCY_HZ[::5], TURNTABLE_DEG)
    np.savez_compressed(
        FILE,
        frequency_hz=FREQUENCY_HZ,
        turntable_deg=TURNTABLE_DEG,
        resonance_hz=nec.resonance(H, RADIUS, SEGMENTS),
        **{name: echo.astype(np.complex64) for name, echo in echoes.items()},
    )


if __name__ == "__main__":
    main()
