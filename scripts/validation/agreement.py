"""How far `forward`'s echo is from nec2c's. No fit is involved."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import forward
from cases import designs, nec, shapes
from forward import LinearArray, Scene, Target, Wire, WireArray
from forward.constants import SPEED_OF_LIGHT

_BAND, _AZIMUTH_DEG, _ELEVATION_DEG = np.linspace(0.6, 1.6, 11)[:, None], np.arange(-75, 76, 25), 25
# As in `forward`, a gap is then a fortieth of its wire.
_SEGMENTS = 41


def percent(value: ArrayLike, reference: ArrayLike) -> float:
    """The relative L2 difference of complex values."""
    return float(100 * np.linalg.norm(np.subtract(value, reference)) / np.linalg.norm(reference))


def comparisons(decks: Sequence[Path]) -> dict[str, Callable[[Path], dict[str, Any]]]:
    """By name, the work of comparing each target and each deck."""
    rng, row = np.random.default_rng(0), LinearArray(8, 0.5, 0.238, 5e-4, 72)
    targets = {
        "8 dipoles with 72 Ω": row,
        "8 shorted dipoles": LinearArray(8, 0.5, 0.238, 5e-4),
        "8 dipoles over a ground plane": Scene(row, 0.25),
        "4 dipoles and a mast": WireArray([*row.wires[2:6], Wire(0.7, 5e-3, x=-0.5)]),
        "Crossed dipoles": shapes.fed([shapes.dipole(n, 0.01 * n, 0.238, 8e-4, 45 + 90 * n) for n in (0, 1)]),
        "A quad": shapes.quad(rng),
        "A log-periodic": shapes.log_periodic(rng),
    }
    own = {str(number): partial(_of_target, *pair) for number, pair in enumerate(targets.items(), 1)}
    return own | {deck.stem: partial(_of_deck, deck) for deck in decks}


def _of_target(label: str, target: nec.AnyTarget, _: Path) -> dict[str, Any]:
    return {"family": label, "difference_percent": _difference(forward.as_target(target), SPEED_OF_LIGHT, _SEGMENTS)}


def _of_deck(deck: Path, _: Path) -> dict[str, Any]:
    design = designs.standing(designs.read(deck))
    difference = _difference(design, design.frequency_hz[0], designs.segments_of(design))
    return {"family": "Other people's decks", "difference_percent": difference}


def _difference(target: Target, design_hz: float, segments: nec.Segments) -> float:
    theirs = nec.scattering_matrix(
        target, design_hz * _BAND, _AZIMUTH_DEG, _ELEVATION_DEG, segments=segments, precise=True
    )
    return percent(
        forward.scattering_matrix(target, design_hz * _BAND, _AZIMUTH_DEG, elevation_deg=_ELEVATION_DEG), theirs
    )
