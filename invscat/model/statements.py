"""What the user knows and wants. `invscat.search.options` checks it against the kinds of part."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from forward.loads import OPEN, Load

LOAD_FAMILIES = ("short", "resistive", "series", "parallel", "open")


@dataclass(frozen=True)
class Statements:
    """The keyword arguments of `characterize`, which documents them."""

    geometry: str | None = None
    count: int | tuple[int, int] | None = None
    load: Load | str | None = None
    priors: Mapping[str, Any] = field(default_factory=dict)
    excitation: str = "step"
    quick: bool = False
    effective_samples: int = 400
    seed: int = 0
    parts: Mapping[str, bool] = field(default_factory=dict)
    model: Any = None
    design: Any = ()
    tolerance: Any = None
    up: str | None = None

    @property
    def termination(self) -> Load | None:
        """The load that closes a design's ports, if the user stated one."""
        return {"short": 0.0, "open": OPEN}[self.load] if isinstance(self.load, str) else self.load

    @property
    def stated_parts(self) -> set[str]:
        """The names of the optional parts that the user says are there."""
        return {name for name, is_there in self.parts.items() if is_there}

    def allows(self, part_name: str) -> bool:
        """Whether the user has not ruled out that optional part."""
        return self.parts.get(part_name, True)

    @property
    def counts(self) -> range:
        """The element counts to consider."""
        if self.count is None:
            return range(1, 65)
        low, high = self.count if isinstance(self.count, tuple) else (self.count, self.count)
        return range(low, high + 1)

    @property
    def load_families(self) -> tuple[str, ...]:
        """The kinds of load that agree with what the user stated."""
        stated = LOAD_FAMILIES if self.load is None else (self.load if isinstance(self.load, str) else "given",)
        if {"inductance_h", "capacitance_f"} & set(self.priors):
            return tuple(family for family in stated if family in ("series", "parallel"))
        if "resistance_ohm" in self.priors:
            possible = ("resistive",) if self.load is None else ("resistive", "series", "parallel")
            return tuple(family for family in stated if family in possible)
        return stated
