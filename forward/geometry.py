"""Arrays of thin wires parallel to z. Lengths are in metres."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from forward.checks import require_count, require_positive
from forward.constants import RealArray
from forward.loads import Load, require_load
from forward.proximity import pairs_abreast

DEFAULT_GAP_RATIO = 0.05
"""Width of the load's gap over the half-length, where no gap is given."""
_NARROWEST_GAP_RATIO = 1e-4


@dataclass(frozen=True)
class Wire:
    """A wire centred at (x, y, z), with `load` across a central gap of width `gap` (default: half_length / 20)."""

    half_length: float
    radius: float
    load: Load = 0.0
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    gap: float | None = None

    def __post_init__(self) -> None:
        require_positive(half_length=self.half_length, radius=self.radius)
        require_load(self.load)
        if not all(isinstance(value, Real) and math.isfinite(value) for value in (self.x, self.y, self.z)):
            raise ValueError(f"a wire's x, y and z must be finite numbers, not {(self.x, self.y, self.z)}")
        if self.radius >= self.half_length / 2:
            raise ValueError(
                f"a radius of {self.radius:g} m with a half-length of {self.half_length:g} m is not a wire"
            )
        if self.gap is not None:
            require_positive(gap=self.gap)
            if not _NARROWEST_GAP_RATIO * (1 - 1e-9) <= self.gap_ratio <= 1:
                raise ValueError(
                    f"the gap ({self.gap:g} m) must be from {_NARROWEST_GAP_RATIO:g} to 1 times "
                    f"the half-length ({self.half_length:g} m)"
                )

    @property
    def gap_ratio(self) -> float:
        """Width of the gap over the half-length."""
        return DEFAULT_GAP_RATIO if self.gap is None else self.gap / self.half_length


@dataclass(frozen=True)
class LinearArray:
    """`count` equal wires along y, `spacing` apart and centred on the origin; the normal is x.

    `load` is one load for all, or a sequence with one for each wire.
    """

    count: int
    spacing: float
    half_length: float
    radius: float
    load: Load | Sequence[Load] = 0.0
    gap: float | None = None

    def __post_init__(self) -> None:
        require_count(count=self.count)
        require_positive(spacing=self.spacing)
        if isinstance(self.load, np.ndarray):
            object.__setattr__(self, "load", self.load.tolist())
        if isinstance(self.load, list | tuple):
            object.__setattr__(self, "load", tuple(self.load))
            if len(self.load) != self.count:
                raise ValueError(f"{len(self.load)} loads were given for {self.count} wires")
        for load in self.load if isinstance(self.load, tuple) else (self.load,):
            Wire(self.half_length, self.radius, load, gap=self.gap)  # type: ignore[arg-type]
        if self.count > 1 and self.spacing <= 2 * self.radius:
            raise ValueError(f"wires of radius {self.radius:g} m overlap at a spacing of {self.spacing:g} m")

    @property
    def positions(self) -> RealArray:
        """The wires' y coordinates."""
        return (np.arange(self.count, dtype=float) - (self.count - 1) / 2) * self.spacing

    @property
    def loads(self) -> tuple[Load, ...]:
        """One load for each wire."""
        return tuple(self.load) if isinstance(self.load, Sequence) else (self.load,) * self.count

    @property
    def wires(self) -> tuple[Wire, ...]:
        """The wires, in order of increasing y."""
        return tuple(
            Wire(self.half_length, self.radius, load, y=float(y), gap=self.gap)
            for y, load in zip(self.positions, self.loads, strict=True)
        )


@dataclass(frozen=True)
class WireArray:
    """Parallel wires at any positions, each with its own size and load. Phases refer to the origin."""

    wires: Sequence[Wire]

    def __post_init__(self) -> None:
        object.__setattr__(self, "wires", tuple(self.wires) if isinstance(self.wires, Iterable) else ())
        if not self.wires or not all(isinstance(wire, Wire) for wire in self.wires):
            raise ValueError("a WireArray needs a sequence of one or more Wire objects")
        table = np.array([(w.x, w.y, w.z, w.half_length, w.radius) for w in self.wires], dtype=float)
        for pairs, _, shared in pairs_abreast(table[:, :4], table[:, 4]):
            if (shared >= 0).any():
                first, second = pairs[:, np.argmax(shared >= 0)] + 1
                raise ValueError(f"wires {first} and {second} touch or overlap")

    @property
    def count(self) -> int:
        """The number of wires."""
        return len(self.wires)


Wires = LinearArray | WireArray | Wire


def require_wires(array: Wires) -> Wires:
    """Return `array`, or raise ValueError unless it is a LinearArray, WireArray or Wire."""
    if not isinstance(array, Wires):
        raise ValueError(f"expected a LinearArray, WireArray or Wire, not {type(array).__name__}")
    return array


def wires_of(array: Wires) -> tuple[Wire, ...]:
    """The wires of an array, or the one wire."""
    return (array,) if isinstance(array, Wire) else tuple(require_wires(array).wires)  # type: ignore[union-attr]
