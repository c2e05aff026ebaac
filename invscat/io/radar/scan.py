"""What every radar's file is turned into: traces of time samples along a line."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.io import limits
from invscat.io.stored import ArrayContents

_FEWEST_SAMPLES = 4


@dataclass
class RadarScan:
    """The arrays of a radar's file. `without_positions` says why it has none, where several traces need them."""

    format: str
    found: ArrayContents = field(default_factory=ArrayContents)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    without_positions: str = ""
    permittivity: float | None = None

    def add_channel(
        self, name: str, step_s: float, position_m: RealArray | None, components: dict[str, NDArray[Any]]
    ) -> None:
        """Add one antenna's components, each of shape (traces, samples) and under its label. Time starts at zero."""
        for label, values in components.items():
            self.found.admit((name, label), values.shape, 8)
            self.found.add((name, label), values, names=("trace", "time"))
        traces, samples = values.shape
        if not 0 < step_s * samples < np.inf:
            raise InputError(f"the header gives a time step of {step_s:g} s, so it is damaged; copy the file again")
        self.found.add((name, "time"), step_s * np.arange(samples), "s", ("time",))
        if position_m is not None and traces > 1:
            self.found.add((name, "position"), position_m, "m", ("trace",))

    def whole_traces(self, size: int, samples: float, trace_bytes: float, declared: float | None = None) -> int:
        """The number of traces that `size` bytes hold, with a warning if the header or the size suggests another."""
        if samples < _FEWEST_SAMPLES or samples % 1:
            raise InputError(f"the header gives {samples:g} samples a trace, so it is damaged; copy the file again")
        if trace_bytes > size:
            raise InputError(
                f"the header claims {samples:,.15g} samples a trace, but the file holds not even one such trace; "
                "it is cut off or damaged, so copy it again"
            )
        traces, rest = divmod(size, int(trace_bytes))
        limits.check_limit(traces * int(samples), limits.MAX_ROWS, "samples")
        # A claim beyond the limit on samples means a damaged header, and not a file that was cut short.
        if declared and declared * samples > limits.MAX_ROWS:
            raise InputError(
                f"the header claims {declared:,.15g} traces, but the file holds {traces:,}; "
                "it is cut off or damaged, so copy it again"
            )
        if rest or (declared and declared > traces):
            of = f" of the header's {declared:.12g}" if declared and declared > traces else ""
            self.warnings.append(f"the file is cut short, so only its {traces} whole traces{of} are read")
        elif declared and declared < traces:
            self.warnings.append(f"the file holds {traces} traces, but its header says {declared:.12g}; all are read")
        return traces


def as_typed(values: Any) -> Any:
    """Single-precision numbers as the shortest decimals that give them, so that 0.1 m stays 0.1."""
    return np.asarray(values, np.float32).astype(str).astype(float)
