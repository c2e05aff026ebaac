"""What `invscat inspect` says of a design: its elements, and how it transmits."""

import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import forward
from forward.constants import SPEED_OF_LIGHT, RealArray
from invscat.errors import InputError
from invscat.io.decks import Design
from invscat.report.design_sketch import sketch
from invscat.text.terminal import aligned_text, printable
from invscat.text.units import engineering

_MOST_FREQUENCIES = 1001
_LOWEST_HZ = 1e3
_MOST_PRINTED_ROWS = 40


@dataclass(frozen=True)
class Performance:
    """How a design transmits at one frequency.

    `impedance_ohm` and `swr` have one entry for each source. The direction is that of the peak.
    """

    frequency_hz: float
    impedance_ohm: tuple[complex, ...]
    swr: tuple[float, ...]
    peak_gain_dbi: float = math.nan
    azimuth_deg: float = math.nan
    elevation_deg: float = math.nan
    front_to_back_db: float = math.nan

    def to_dict(self) -> dict[str, Any]:
        """The values for JSON, with the impedance and SWR of the first source."""
        return {
            "frequency_hz": self.frequency_hz,
            "impedance_ohm": _pair(self.impedance_ohm[0]),
            "swr": _finite(self.swr[0]),
            "peak_gain_dbi": _finite(self.peak_gain_dbi),
            "peak_azimuth_deg": _finite(self.azimuth_deg),
            "peak_elevation_deg": _finite(self.elevation_deg),
            "front_to_back_db": _finite(self.front_to_back_db),
        }


@dataclass(frozen=True)
class DesignInspection:
    """A design with its `performance` at each frequency, or the `reason` why it has none.

    Attributes:
        transmission: The solution at the first frequency, for drawing the pattern.
        solver_warnings: The solver's warnings. Those from reading the file are in `design.warnings`.
    """

    design: Design
    frequency_hz: Sequence[float]
    performance: Sequence[Performance] = ()
    transmission: Any = None
    solver_warnings: Sequence[str] = ()
    reason: str | None = None
    is_buried: bool = False

    @property
    def ground(self) -> str:
        """The ground: "none", "perfect" or "not modelled"."""
        return "not modelled" if self.is_buried else "none" if self.design.ground is None else "perfect"

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        design, unknown = self.design, (math.nan,) * (len(self.design.ports) or 1)
        first = self.performance[0] if self.performance else Performance(self.frequency_hz[0], unknown, unknown)
        sources = [
            {"at": port.terminals, "drive": port.drive, "impedance_ohm": _pair(ohms), "swr": _finite(swr)}
            for port, ohms, swr in zip(design.ports, first.impedance_ohm, first.swr, strict=False)
        ]
        described = {
            "wire_length_m": design.wire_length_m,
            "count": design.count,
            "elements": [_element_dict(element) for element in design.elements],
            "screens": [_element_dict(screen) for screen in design.surroundings],
            "ground": self.ground,
            "reference_ohm": design.reference_ohm,
            **first.to_dict(),
            "reason": self.reason,
            "sources": sources,
            "sweep": [one.to_dict() for one in self.performance],
        }
        head = {"format_version": 1, "name": design.name, "format": design.format}
        return head | {"design": described, "warnings": [*design.warnings, *self.solver_warnings]}

    def to_text(self, width: int) -> str:
        """The description as text, for a terminal that is `width` columns wide."""
        rows = [*self._design_rows(), *self._performance_rows()]
        rows += [("Warning", warning) for warning in (*self.design.warnings, *self.solver_warnings)]
        indent = max(len(title) for title, _ in rows) + 2
        lines = [
            textwrap.fill(printable(text), width, initial_indent=title.ljust(indent), subsequent_indent=" " * indent)
            for title, text in rows
        ]
        tables = [self._element_table(), *[self._sweep_table()] * (len(self.performance) > 1)]
        return "\n\n".join(["\n".join(lines), *tables, sketch(self.design, min(width, 72))])

    def _design_rows(self) -> Iterator[tuple[str, str]]:
        design, hertz = self.design, self.frequency_hz[0]
        yield "File", f"{design.name} ({design.format})"
        screens = f", and {len(design.surroundings)} screen{'s' * (len(design.surroundings) > 1)} of rods"
        length = engineering(design.wire_length_m, "m", 4)
        yield "Elements", f"{design.count}{screens * bool(design.surroundings)}, with {length} of wire in all"
        if design.network:
            yield "Lines", f"{len(design.network)} transmission lines or networks"
        yield "Ground", self.ground
        band = " to ".join(engineering(edge(design.frequency_hz), "Hz", 6) for edge in (min, max))
        swept = f"; the file sweeps {band}, which --frequency can show"
        swept *= len(design.frequency_hz) > len(self.frequency_hz) == 1
        yield "Frequency", f"{engineering(hertz, 'Hz', 7)} (λ = {engineering(SPEED_OF_LIGHT / hertz, 'm', 4)}){swept}"

    def _performance_rows(self) -> Iterator[tuple[str, str]]:
        if not self.performance:
            yield "Not solved", self.reason or ""
            return
        first = self.performance[0]
        for port, ohms, swr in zip(self.design.ports, first.impedance_ohm, first.swr, strict=True):
            match = f"SWR {_swr_text(swr)} on {self.design.reference_ohm:g} Ω"
            yield "Impedance", f"{_ohms_text(ohms)} at {port.terminals}; {match}"
        direction = f"azimuth {first.azimuth_deg:z.0f}° and elevation {first.elevation_deg:z.0f}°"
        yield "Peak gain", f"{first.peak_gain_dbi:z.2f} dBi, at {direction}"
        yield "Front to back", f"{first.front_to_back_db:z.1f} dB"

    def _element_table(self) -> str:
        rows = []
        for body in self.design.bodies[:_MOST_PRINTED_ROWS]:
            own = _element_dict(body)
            diameters = dict.fromkeys(engineering(value, "m") for value in own["diameter_m"])
            loads = sum(bool(gap.load) for wire in body.wires for gap in wire.gaps)
            has = ["screen"] * (body in self.design.surroundings) + ["terminals"] * bool(own["terminals"])
            has += [f"{loads} load{'s' * (loads > 1)}"] * bool(loads)
            centre = ", ".join(f"{round(value, 9):z.4g}" for value in body.centre)
            length = engineering(body.length, "m", 4)
            rows.append((body.name, str(own["wires"]), length, " to ".join(diameters), centre, ", ".join(has)))
        more = len(self.design.bodies) - len(rows)
        table = aligned_text(("Tag", "Wires", "Length", "Diameter", "Centre x, y, z (m)", "With"), rows)
        return table + f"\n... and {more} more" * (more > 0)

    def _sweep_table(self) -> str:
        rows = [
            (
                engineering(one.frequency_hz, "Hz", 6),
                _ohms_text(one.impedance_ohm[0]),
                _swr_text(one.swr[0]),
                f"{one.peak_gain_dbi:z.2f} dBi",
                f"{one.front_to_back_db:z.1f} dB",
            )
            for one in self.performance
        ]
        return aligned_text(("Frequency", "Impedance", "SWR", "Peak gain", "Front to back"), rows)


def solved(design: Design, frequency_hz: RealArray | None = None) -> DesignInspection:
    """Solve a design, by default at its first frequency. One that cannot be solved is still described."""
    hertz = list(design.frequency_hz[:1] if frequency_hz is None else frequency_hz.tolist())
    if frequency_hz is not None and (min(hertz) < _LOWEST_HZ or len(hertz) > _MOST_FREQUENCIES):
        raise InputError(f"--frequency takes up to {_MOST_FREQUENCIES} values in Hz; write 14.2 MHz as 14.2e6")
    if not design.ports:
        return DesignInspection(design, hertz, reason="it has no source, so it has an echo but no impedance or gain")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", forward.ModelRangeWarning)
        try:
            first = forward.transmit(design, hertz[0])
            found = [_performance(design, hertz[0], first)]
            found += [_performance(design, one, forward.transmit(design, one)) for one in hertz[1:]]
        except ValueError as error:
            return DesignInspection(design, hertz, reason=str(error))
    return DesignInspection(design, hertz, found, first, list(dict.fromkeys(str(one.message) for one in caught)))


def _performance(design: Design, frequency_hz: float, transmission: Any) -> Performance:
    gain, azimuth, elevation = map(float, transmission.peak())
    back = float(transmission.gain_dbi(azimuth + 180, -elevation if design.ground is None else elevation))
    impedances, ratios = transmission.impedance_ohm.tolist(), transmission.swr(design.reference_ohm).tolist()
    return Performance(frequency_hz, tuple(impedances), tuple(ratios), gain, azimuth, elevation, gain - back)


def _element_dict(element: forward.Element) -> dict[str, Any]:
    diameters = [2 * wire.radius for wire in element.wires]
    return {
        "name": element.name,
        "tags": sorted({wire.tag for wire in element.wires}),
        "wires": len(element.wires),
        "length_m": element.length,
        "diameter_m": [min(diameters), max(diameters)],
        "centre_m": list(element.centre),
        "terminals": [gap.name for wire in element.wires for gap in wire.gaps if gap.name],
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _pair(ohms: complex) -> list[float] | None:
    return [ohms.real, ohms.imag] if np.isfinite(ohms) else None


def _ohms_text(ohms: complex) -> str:
    return f"{ohms.real:.4g} {'−' if ohms.imag < 0 else '+'} j{abs(ohms.imag):.4g} Ω"


def _swr_text(swr: float) -> str:
    return f"{swr:.2f}" if 1 <= swr < 100 else "over 100"
