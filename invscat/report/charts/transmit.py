"""What a target transmits: polar patterns, SWR and impedance, with their bands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

import forward
from forward.constants import RealArray
from invscat.estimate.interval import Estimate
from invscat.estimate.transmitting import Band, band_of, transmissions
from invscat.polarization import ellipse
from invscat.report.charts.chart import (
    BAND_FILL,
    GRID,
    Chart,
    Control,
    Panel,
    Trace,
    band,
    by_choice,
    line,
    menu,
    plane,
)
from invscat.report.plots.style import FIT, MARK, SECOND, scaled_axis
from invscat.report.wording import plain_text

_ANGLES_DEG = np.arange(0.0, 361)
_PATTERN_RANGE_DB = 40
# The number of frequencies across the measured band. As many again lie within the fraction _NEAR of the working
# frequency, since an SWR's dip is narrow.
_FREQUENCIES, _NEAR = 25, 0.12
_MOST_PORTS = 16
_HIGHEST_SWR = 10
_DESIGN = "#7a4fa3"


@dataclass(frozen=True)
class Transmitted:
    """A target's solutions over a band: at its best fit and then at its draws, and those of any `design`.

    `working` is the index of the frequency at which the antenna is taken to work.
    """

    target: forward.Target
    solved: Sequence[forward.Transmission]
    working: int
    design: forward.Transmission | None = None

    @classmethod
    def of(
        cls,
        targets: Sequence[forward.Target],
        band_hz: tuple[float, float],
        working_hz: float,
        design: forward.Target | None = None,
    ) -> "Transmitted":
        """Solve the targets over the measured band, and more finely around the working frequency."""
        near = working_hz * (1 + _NEAR * np.linspace(-1, 1, _FREQUENCIES))
        wide = np.linspace(*band_hz, _FREQUENCIES)
        frequency = np.union1d(near, wide[(wide < 0.99 * near[0]) | (wide > 1.01 * near[-1])])
        working = int(np.abs(frequency - working_hz).argmin())
        return cls(
            targets[0],
            transmissions(targets, frequency),
            working,
            forward.transmit(design, frequency) if design else None,
        )

    @property
    def frequency_hz(self) -> RealArray:
        """The frequencies that were solved, rising."""
        return self.solved[0].frequency_hz

    @property
    def ports(self) -> dict[int, str]:
        """The names of the driven ports by index. A port that is alone on an element takes that element's name."""
        fed = {port.terminals: index for index, port in enumerate(self.target.ports) if port.source}
        names = {index: name for name, index in fed.items()}
        for element in self.target.elements:
            own = [fed[gap.name] for wire in element.wires for gap in wire.gaps if gap.name in fed]
            names |= {own[0]: element.name} if len(own) == 1 else {}
        return names

    @property
    def reference_ohm(self) -> float:
        """The SWR's reference impedance: a design's own, or 50 Ω."""
        return float(getattr(self.target, "reference_ohm", 50.0))

    def _swr(self, solved: forward.Transmission) -> RealArray:
        """The SWR, capped so that quantiles stay finite where a port returns more power than it takes."""
        return np.minimum(solved.swr(self.reference_ohm), 999.0)

    def spread(self, quantity: Callable[[forward.Transmission], RealArray]) -> Band:
        """The best fit's value, and the edges of the draws' 95 % band, widened if need be to hold it."""
        best, *draws = map(quantity, self.solved)
        _, low, high = band_of(draws or [best])
        return best, np.minimum(low, best), np.maximum(high, best)

    def figures(self) -> dict[str, Estimate]:
        """The beam and the first port's match at the working frequency, by keys that end in their units."""
        at, port = self.working, next(iter(self.ports))
        _, azimuth, elevation = self._beam(at)

        def back(one: forward.Transmission) -> RealArray:
            return -np.diff(one[at].gain_dbi([azimuth, azimuth + 180], [elevation, -elevation]))[0]

        quantities: dict[str, Callable[[forward.Transmission], RealArray]] = {
            "gain_dbi": lambda one: one[at].gain_dbi(azimuth, elevation),
            **({} if self.target.ground else {"front_to_back_db": back}),
            "resistance_ohm": lambda one: one.impedance_ohm[at, port].real,
            "reactance_ohm": lambda one: one.impedance_ohm[at, port].imag,
            "swr": lambda one: self._swr(one)[at, port],
        }
        spreads = {name: map(float, self.spread(quantity)) for name, quantity in quantities.items()}
        found = {name: Estimate(value, low, high) for name, (value, low, high) in spreads.items()}
        field = self.solved[0][at].field(azimuth, elevation)
        tilt, ellipticity = map(float, ellipse(np.outer(field, field.conj())))
        found |= {"tilt_deg": Estimate(round(tilt) % 180), "ellipticity_deg": Estimate(ellipticity)}
        return found | {"azimuth_deg": Estimate(round(azimuth) % 360), "elevation_deg": Estimate(round(elevation))}

    def panel(self) -> Panel:
        """The patterns, and the match beside them."""
        patterns, match = self._patterns(), self._match()
        return Panel([*patterns.charts, *match.charts], [*patterns.controls, *match.controls])

    def _beam(self, index: int) -> tuple[float, float, float]:
        """The peak's gain (dBi), azimuth and elevation (degrees). Of two mirrored peaks, the one in front."""
        solved = self.solved[0][index]
        gain, azimuth, elevation = map(float, solved.peak())
        is_mirrored = np.cos(np.radians(azimuth)) < 0 and solved.gain_dbi(180 - azimuth, elevation) > gain - 0.01
        return gain, 180 - azimuth if is_mirrored else azimuth, elevation

    def _patterns(self) -> Panel:
        last = len(self.frequency_hz) - 1
        shown = sorted({0, last, *(int(np.clip(self.working + step, 0, last)) for step in (-10, -4, 0, 4, 10))})
        peaks = list(map(self._beam, shown))
        top = 5 * np.ceil(max(peak[0] for peak in peaks) / 5 + 0.1)
        floor, is_behind = top - _PATTERN_RANGE_DB, np.cos(np.radians(_ANGLES_DEG)) < 0
        upward = np.degrees(np.arcsin(np.sin(np.radians(_ANGLES_DEG))))
        cuts = {
            "Azimuth": (
                "Gain in dBi against azimuth, through the peak. 0° is +x, and 90° is +y.",
                lambda a, e: (_ANGLES_DEG, e),
            ),
            "Elevation": (
                "Gain in dBi against elevation, through the peak. 90° is +z.",
                lambda a, e: (a + 180 * is_behind, upward),
            ),
        }
        charts = []
        for name, (caption, angles) in cuts.items():
            variants = [self._cut(index, angles(*peak[1:]), floor) for index, peak in zip(shown, peaks, strict=True)]
            polar = {
                "radialaxis": {
                    "range": [floor, top],
                    "dtick": 10,
                    "gridcolor": GRID,
                    "angle": 75,
                    "tickangle": 75,
                    "ticks": "",
                    "tickfont": {"size": 10},
                    "showline": False,
                },
                "angularaxis": {"dtick": 30, "gridcolor": GRID, "linecolor": "#9aa3ad"},
            }
            layout = {
                "polar": polar,
                "meta": [f"{name} (°)", "Gain (dBi)"],
                "margin": {"l": 36, "r": 36, "t": 50, "b": 26},
            }
            layout["legend"] = {"orientation": "h", "x": 0, "y": 1.08, "yanchor": "bottom"}
            charts.append(Chart(caption, by_choice(variants), layout, 330))
        options = [plain_text("frequency_hz", self.frequency_hz[index]) for index in shown]
        return Panel(charts, [Control("choice", "Pattern at", options, shown.index(self.working), is_slider=True)])

    def _cut(self, index: int, angles: tuple[RealArray | float, RealArray | float], floor: float) -> list[Trace]:
        def gain(one: forward.Transmission) -> RealArray:
            return np.maximum(one[index].gain_dbi(*angles), floor)

        def polar(trace: Trace) -> Trace:
            own = {key: value for key, value in trace.items() if key not in ("x", "y")}
            own |= {} if "hoverinfo" in own else {"hovertemplate": "%{theta:.0f}: %{r:.2f} dBi"}
            own |= {"fill": "tonext"} if "fill" in own else {}
            return own | {"type": "scatterpolar", "theta": trace["x"], "r": trace["y"]}

        traces = self._with_band(_ANGLES_DEG, self.spread(gain), "As built" if self.design else "Gain", FIT)
        traces += [line(_ANGLES_DEG, gain(self.design), "Design", _DESIGN, "dash")] if self.design else []
        return list(map(polar, traces))

    def _match(self) -> Panel:
        scale, across = scaled_axis("frequency_hz", self.frequency_hz)
        x, ports = self.frequency_hz / scale, dict(list(self.ports.items())[:_MOST_PORTS])
        swr = self.spread(self._swr)
        parts = [self.spread(lambda one: one.impedance_ohm.real), self.spread(lambda one: one.impedance_ohm.imag)]
        ratios, ohms = [], []
        for port in ports:
            traces = self._with_band(x, [edge[:, port] for edge in swr], "As built" if self.design else "SWR", FIT)
            if self.design and self.design.voltage.shape == self.solved[0].voltage.shape:
                traces.append(line(x, self._swr(self.design)[:, port], "Design", _DESIGN, "dash"))
            ratios.append(traces)
            resistance, reactance = ([edge[:, port] for edge in part] for part in parts)
            ohms.append(
                self._with_band(x, resistance, "Resistance", SECOND) + self._with_band(x, reactance, "Reactance", MARK)
            )
        others = " All feeds are driven together." * (len(self.ports) > 1)
        highest = max(_HIGHEST_SWR, 3 * float(swr[0][:, list(ports)].min(axis=0).max()))
        layout = plane(across, "SWR", autorangeoptions={"minallowed": 1, "clipmax": highest})
        charts = [
            Chart(f"SWR on {self.reference_ohm:g} Ω.{others}", by_choice(ratios, "feed"), layout, 330),
            Chart("Impedance at the feed.", by_choice(ohms, "feed"), plane(across, "Impedance (Ω)"), 260),
        ]
        return Panel(charts, menu("Feed", list(ports.values()), "feed"))

    def _with_band(self, x: RealArray, values: Sequence[RealArray], name: str, colour: str) -> list[Trace]:
        fill = (
            BAND_FILL if colour == FIT else f"rgba({','.join(str(int(colour[i : i + 2], 16)) for i in (1, 3, 5))},0.2)"
        )
        edges = band(x, values[1], values[2], "95 % band" if colour == FIT else f"{name}, 95 % band", fill)
        edges[1]["showlegend"] = colour == FIT
        return [*edges * (len(self.solved) > 1), line(x, values[0], name, colour)]


def array_factor_panel(angle_deg: RealArray, power: Band, frequency_hz: float) -> Panel:
    """The array factor with its band, for a row whose elements are not solvable wires."""
    median, low, high = (10 * np.log10(np.maximum(edge, 1e-4)) for edge in power)
    at = plain_text("frequency_hz", frequency_hz, 3)
    caption = f"Array factor with equal currents at {at}, without the elements' own pattern."
    traces = [*band(angle_deg, low, high), line(angle_deg, median, "Array factor", FIT)]
    return Panel([Chart(caption, traces, plane("Angle from the normal (°)", "Power (dB from the peak)"))])
