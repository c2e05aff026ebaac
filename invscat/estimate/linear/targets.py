"""The rival explanations of an echo: wires, identical elements of unknown response, and a solid strip."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from forward.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.loads import load_impedance
from forward.wire.mesh import HIGHEST_REACH, LOWEST_REACH, reach_for
from forward.wire.row import Reduction, Rows, row_amplitudes
from invscat.estimate.channels import Channel
from invscat.estimate.linear.layout import Layout, polarization_factor, sines
from invscat.estimate.priors import Fixed, LogNormal, LogUniform, Normal, Parameter, Prior
from invscat.estimate.problem import Point, Problem, Values, batch, batch_size
from invscat.estimate.target import Target

LOAD_PROBABILITY = {"short": 0.22, "resistive": 0.42, "series": 0.26, "parallel": 0.06, "open": 0.04, "given": 1.0}
LONGEST_BETA_H = 2 * LOWEST_REACH

_LOAD_WORDS = {"short": "shorted", "open": "open", "series": "series RLC load", "parallel": "parallel RLC load"}
_SECONDS_PER_RADIAN_PER_METRE = 1 / (1.5 * SPEED_OF_LIGHT)
_FAST = Reduction(functions=1, separations=5)
# In half-lengths: where the fast model starts to lose accuracy, and where it has none left.
_CROWDED, _CLOSEST_WIRES = 0.7, 0.5
_LARGEST_CORRECTION = 0.03
_MOST_AFFORDABLE_UNKNOWNS = 48


@dataclass(frozen=True, eq=False)
class Row(Target):
    """Identical scatterers that do not interact. Their common response is left to the gain."""

    layout: Layout

    @property
    def label(self) -> str:
        if self.layout.count == 1:
            return "one scatterer of unknown kind"
        return f"{self.count} identical scatterers of unknown kind{self.layout.remark}"

    @property
    def count(self) -> int | None:
        return self.layout.count

    @property
    def model_error(self) -> Prior:
        return LogNormal(0.05, 1.3)

    def log_prior(self, problem: Problem) -> float:
        return self.layout.log_prior(problem) + float(np.log(0.2))

    def parameters(self, problem: Problem, start: Point) -> dict[str, Parameter]:
        parameters = self.layout.parameters(problem, start)
        if any(channel.views > 1 and channel not in problem.blind for channel in problem.channels) and self.count != 1:
            parameters["element_taper"] = Parameter(Normal(0, 1))
        return parameters

    def field(self, problem: Problem, channel: Channel, values: Values) -> ComplexArray:
        echo = self._co_polar(problem, channel, values)
        if channel in problem.polarized:
            return echo * polarization_factor(channel, values["polarization_deg"])
        return echo

    def penalties(self, problem: Problem, values: Values) -> Sequence[RealArray]:
        projected = [column for name, column in values.items() if name.startswith("projected_spacing_m")]
        return [np.maximum(column / values["spacing_m"] - 1, 0) / 0.005 for column in projected]

    def error_coordinates(self, problem: Problem, channel: Channel, values: Values) -> RealArray:
        depth = self._ringing_depth(problem, values)
        width = np.hypot(0.4 * self.layout.slots * values.get("spacing_m", np.zeros(1))[0], depth / 4)
        wavenumber = 2 * np.pi * channel.frequency_hz / SPEED_OF_LIGHT
        across = 2 * wavenumber * sines(problem, channel, values)[0].mean(axis=0)
        return np.array([across * width, 2 * wavenumber * depth, np.radians(channel.angle_deg) * 2])

    def phase_steps(self, problem: Problem, channel: Channel, values: Values) -> RealArray:
        """ψ: the echo's phase step (batch, point) from one slot to the next."""
        spacing = values.get("spacing_m", np.zeros(batch_size(values)))[:, None]
        return (
            4 * np.pi * channel.frequency_hz / SPEED_OF_LIGHT * spacing * sines(problem, channel, values).mean(axis=1)
        )

    def _ringing_depth(self, problem: Problem, values: Values) -> float:
        """Metres of range over which one element's echo spreads."""
        return 0.7 * problem.shortest_wavelength

    def _co_polar(self, problem: Problem, channel: Channel, values: Values) -> ComplexArray:
        echo = self._array_factor(self.phase_steps(problem, channel, values), values)
        if "element_taper" in values:
            return echo * np.exp(-values["element_taper"][:, None] * sines(problem, channel, values).mean(axis=1) ** 2)
        return echo

    def _array_factor(self, step: RealArray, values: Values) -> ComplexArray:
        if self.layout.jitter:
            places = np.atleast_2d(self.layout.places(values))
            return np.sum([np.exp(1j * step * place[:, None]) for place in places.T], axis=0)
        half = step / 2 + 1e-9
        empty = sum(np.exp(1j * step * (slot - (self.layout.slots - 1) / 2)) for slot in self.layout.missing)
        return np.sin(self.layout.slots * half) / np.sin(half) - empty + 0j


@dataclass(frozen=True, eq=False)
class Strip(Row):
    """A continuous scatterer such as a plate. Its width is twice `spacing_m`."""

    layout: Layout = field(default=Layout(2))

    @property
    def label(self) -> str:
        return "one solid strip or plate"

    @property
    def count(self) -> int | None:
        return None

    def log_prior(self, problem: Problem) -> float:
        return float(np.log(0.05))

    def _array_factor(self, step: RealArray, values: Values) -> ComplexArray:
        return np.sinc(step / np.pi).astype(complex)


@dataclass(frozen=True, eq=False)
class Wires(Row):
    """Coupled, centre-loaded thin wires.

    With no `reduction` each wire carries one current function, and `corrections` add what that misses near one point.
    """

    load: str = "resistive"
    reach: float = LOWEST_REACH
    reduction: Reduction | None = None
    corrections: Mapping[Channel, ComplexArray] = field(default_factory=dict)
    converged: Reduction | None = None

    @property
    def label(self) -> str:
        wires = "one wire" if self.layout.count == 1 else f"{self.count} wires{self.layout.remark}"
        return f"{wires}, {_LOAD_WORDS.get(self.load, self.load + ' load')}"

    @property
    def model_error(self) -> Prior:
        return Target().model_error

    def log_prior(self, problem: Problem) -> float:
        share = LOAD_PROBABILITY[self.load] / sum(LOAD_PROBABILITY[load] for load in problem.options.load_families)
        return self.layout.log_prior(problem) + float(np.log(0.8 * share))

    def parameters(self, problem: Problem, start: Point) -> dict[str, Parameter]:
        radian = problem.shortest_wavelength / (2 * np.pi)
        parameters = {
            "half_length_m": Parameter(LogUniform(0.6 * radian, LONGEST_BETA_H * radian)),
            "radius_m": Parameter(LogUniform(1e-4, 0.03), per="half_length_m"),
        }
        if self.load in ("resistive", "series", "parallel"):
            ohms = {"resistive": (4, 2000), "series": (2, 1000), "parallel": (50, 20_000)}[self.load]
            parameters["resistance_ohm"] = Parameter(LogUniform(*ohms))
        if self.load in ("series", "parallel"):
            # Each reactance lies between 20 Ω and 2 kΩ at the wire's resonance.
            unit = _SECONDS_PER_RADIAN_PER_METRE
            parameters["inductance_h"] = Parameter(LogUniform(20 * unit, 2000 * unit), per="half_length_m")
            parameters["capacitance_f"] = Parameter(LogUniform(unit / 2000, unit / 20), per="half_length_m")
        permittivity = 1 / (FREE_SPACE_IMPEDANCE * SPEED_OF_LIGHT)
        gap = Fixed(0.0) if self.load == "short" else Normal(0, 0.025 * permittivity)
        parameters["gap_capacitance_f"] = Parameter(gap, per="half_length_m")
        return parameters | self.layout.parameters(problem, start)

    def penalties(self, problem: Problem, values: Values) -> Sequence[RealArray]:
        if "spacing_m" not in values:
            return ()
        crowding = np.log(_CROWDED * values["half_length_m"] / values["spacing_m"])
        return [*super().penalties(problem, values), np.maximum(crowding, 0) / 0.15]

    def impedance(self, problem: Problem, frequency_hz: RealArray, values: Values) -> ComplexArray:
        """Ohms (batch, frequency) across the gap, the gap's own excess capacitance included."""
        s = 2j * np.pi * frequency_hz
        parts = ("resistance_ohm", "inductance_h", "capacitance_f", "gap_capacitance_f")
        resistance, inductance, capacitance, gap = (values.get(part, np.zeros(1))[:, None] for part in parts)
        if self.load == "series":
            ohms = resistance + s * inductance + 1 / (s * capacitance)
        elif self.load == "parallel":
            ohms = 1 / (1 / (resistance + 1e-9) + 1 / (s * inductance) + s * capacitance)
        elif self.load == "given":
            ohms = load_impedance(problem.options.load, frequency_hz)  # type: ignore[arg-type]
        else:
            ohms = resistance + (np.inf if self.load == "open" else 0) + 0j
        ohms = np.where(np.isinf(ohms), 1e12, ohms)
        return ohms / (1 + ohms * s * gap)

    def isolated_echo(self, problem: Problem, frequency_hz: RealArray, values: Values) -> ComplexArray:
        """√σ (batch, frequency) of one such wire alone."""
        return replace(self, layout=Layout(1))._amplitudes(problem, frequency_hz, np.zeros((1, 1, 1, 1)), values)[:, 0]

    def reaching(self, problem: Problem, half_length_m: float) -> "Wires":
        """These wires, with a table that covers that length over the whole band."""
        x = 2 * np.pi * half_length_m * max(channel.highest_hz for channel in problem.channels) / SPEED_OF_LIGHT
        return replace(self, reach=reach_for(min(1.04 * x, max(x, LONGEST_BETA_H), HIGHEST_REACH)))

    def anchored(self, problem: Problem, point: Point) -> "Wires":
        fast = Wires(self.layout, self.load).reaching(problem, point["half_length_m"])
        if self.layout.slots == 1:
            return fast
        x = 2 * np.pi * point["half_length_m"] / problem.shortest_wavelength
        converged = Reduction.converged(x, max(point["spacing_m"] / point["half_length_m"], _CLOSEST_WIRES))
        full = replace(fast, reduction=converged)
        values = batch({"gap_capacitance_f": 0.0, **point})
        corrections = {}
        for channel in problem.channels:
            accurate = full._co_polar(problem, channel, values)
            corrections[channel] = accurate - fast._co_polar(problem, channel, values)
            inside = channel.frequency_hz <= channel.band_hz[1]
            large = np.linalg.norm(corrections[channel][:, inside]) > _LARGEST_CORRECTION * np.linalg.norm(accurate)
            if large and self.layout.count * converged.functions <= _MOST_AFFORDABLE_UNKNOWNS:
                return full
        return replace(fast, corrections=corrections, converged=converged)

    def exact(self) -> "Wires":
        return replace(self, reduction=self.converged, corrections={}, converged=None) if self.corrections else self

    def _ringing_depth(self, problem: Problem, values: Values) -> float:
        return 2 * float(values["half_length_m"][0])

    def _co_polar(self, problem: Problem, channel: Channel, values: Values) -> ComplexArray:
        grid, at_points = channel.grid, sines(problem, channel, values)
        if at_points.shape[-1] == 1:
            table, view = at_points[:, None], np.zeros_like(grid.view)
        else:
            table, view = grid.arrange(at_points).swapaxes(1, 2), grid.view
        echo = self._amplitudes(problem, grid.frequency_hz, table, values)[:, view, grid.column]
        return echo + self.corrections[channel] if self.corrections else echo

    def _amplitudes(self, problem: Problem, frequency_hz: RealArray, table: RealArray, values: Values) -> ComplexArray:
        h = values["half_length_m"]
        rows = Rows(
            x=2 * np.pi / SPEED_OF_LIGHT * h[:, None] * frequency_hz,
            radius=values["radius_m"] / h,
            load=self.impedance(problem, frequency_hz, values),
            spacing=np.maximum(values.get("spacing_m", h) / h, 0.2),
            places=self.layout.places(values),
        )
        return h[:, None, None] * row_amplitudes(rows, table, self.reduction or _FAST, self.reach)
