"""The generator of simulated cases: a target, nec2c's echo of it, an instrument's noise, and the right answer.

A *family* is a function from a random generator to a `Case`. To add one, write it in the module of its kind and list it
in `FAMILIES`. Wires are always solved by nec2c, which must be on the path.
"""

import zlib
from collections.abc import Callable

import numpy as np

from cases import antennas, geometries, resonators, rows, scenes, solids
from cases.case import Case, Random

Family = Callable[[Random], Case]

# By suite. The cases made from decks are in `cases.designs`.
FAMILIES: dict[str, list[Family]] = {
    "rows": [
        *(rows.sweep, rows.magnitude, rows.noisy, rows.noisy_magnitude, rows.narrow, rows.gap, rows.single),
        *(rows.long_row, rows.two_views, rows.rotated, rows.pattern, rows.half_turn, rows.transient),
    ],
    "scenes": [
        *(scenes.ground, scenes.near, scenes.raised, scenes.mast, scenes.screen, scenes.clutter, scenes.uncalibrated),
        *(scenes.combined, scenes.collinear, scenes.cables, scenes.junction, scenes.folded, scenes.bow_tie),
        *(scenes.yagi_sweep, scenes.log_periodic_sweep),
    ],
    "faults": [scenes.failed, scenes.scatter, scenes.detuned, scenes.failed_on_mast],
    "antennas": [
        *(antennas.sparse, antennas.station, antennas.circle, antennas.two_band),
        *(antennas.yagi, antennas.quad, antennas.log_periodic),
    ],
    "polarization": [antennas.slanted, antennas.crossed, antennas.panel, antennas.crossed_yagi],
    "solids": [solids.strip, solids.plate, solids.strip_sweep, solids.bar, solids.slab, solids.rods],
    "grids": [geometries.grid],
    "rings": [geometries.ring],
    "noise": [rows.noise, rows.noise_magnitude],
    "resonances": [
        *(resonators.absorber, resonators.surface, resonators.notches, resonators.wire_tag, resonators.no_resonance),
    ],
}


def draw(family: Family, name: str, seed: int) -> Case:
    """The case of that name. It depends only on the name and the seed, so adding a family changes no other's cases."""
    return family(np.random.default_rng([seed, zlib.crc32(name.encode())]))
