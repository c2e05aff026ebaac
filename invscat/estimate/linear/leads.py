"""From the search's matches in single cuts to whole arrays that every channel can be fitted with."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from numpy.polynomial import Legendre

from forward.constants import ComplexArray, RealArray
from invscat.angles import wrapped
from invscat.estimate.instrument import illumination
from invscat.estimate.linear.bank_search import (
    Span,
    array_factor,
    magnitude_scores,
    pattern_scores,
    search_pattern,
    search_sweep,
)
from invscat.estimate.linear.cuts import Cut, likely_directions, pattern_cut, sweep_cuts, whole_cut
from invscat.estimate.linear.elements import Element, ElementBank
from invscat.estimate.linear.layout import WIDEST_SPACING_WAVELENGTHS, Layout
from invscat.estimate.problem import Point, Problem
from invscat.estimate.spectra import local_maxima, smoothed
from invscat.measurement import BROADSIDE_SINE

_DENSEST_WAVELENGTHS = 0.18
_TREND_DEGREES = (0, 1, 2, 4)
_EDGES_IN_RADIANS = (0.7, 1.4, 2.4)
_ORIENTATIONS_DEG = np.arange(0.0, 180, 0.15)


@dataclass(frozen=True)
class Lead:
    """A row and a geometry worth fitting; the element too, where a sweep suggested one."""

    layout: Layout
    start: Point
    element: Element | None


class Search:
    """One pass of the filter bank over the data. A `thorough` one tries longer arrays and more elements."""

    def __init__(self, problem: Problem, thorough: bool) -> None:
        self.problem, self.thorough = problem, thorough
        self.bank = ElementBank(problem, thorough)
        self.directions = likely_directions(problem)
        wholes = [whole_cut(problem, channel, (self.directions or [0.0])[0]) for channel in problem.channels]
        self.patterns = [cut for cut in map(pattern_cut, wholes) if cut]
        self.sweeps = [cut for whole in wholes for cut in sweep_cuts(whole)]
        self.templates = [self._templates(cut) for cut in self.sweeps]
        self.peaks = [
            search_sweep(cut, templates, self.span(self._known_sine(cut)), thorough)
            for cut, templates in zip(self.sweeps, self.templates, strict=True)
        ]

    def leads(self) -> Iterator[Lead]:
        """Leads from every cut in turn, the best of each first."""
        seeing = [i for i, cut in enumerate(self.sweeps) if cut.channel not in self.problem.blind]
        anchors = [i for i in seeing if (self._known_sine(self.sweeps[i]) or 1) > BROADSIDE_SINE]
        if not anchors and not self.patterns:
            anchors = [i for i in range(len(self.sweeps)) if i not in seeing]
        streams = [*map(self._pattern_leads, self.patterns), *map(self._sweep_leads, anchors[:4])]
        return (lead for turn in zip_longest(*streams) for lead in turn if lead)

    def singles(self) -> Iterator[Lead]:
        """One plain wire, and the wire of the bank that alone suits a sweep best."""
        start = {"polarization_deg": self.directions[0]} if self.directions else {}
        yield Lead(Layout(1), start, None)
        for cut, templates in zip(self.sweeps[:1], self.templates, strict=False):
            wires = templates[: -len(_TREND_DEGREES)]
            wires = wires / np.abs(wires).max(axis=1, keepdims=True)
            best = int(magnitude_scores(np.ones((1, len(cut.points))), cut.magnitude, wires).argmax())
            yield Lead(Layout(1), start, self.bank.elements[best % len(self.bank.elements)])

    def _known_sine(self, cut: Cut) -> float | None:
        if cut.channel.measurement.incidence_deg is None:
            return None
        return abs(float(np.sin(np.radians(cut.angle_deg[0])))) + 1e-9

    def span(self, sine: float | None) -> Span:
        """The rows to consider, with pitch as d·sin φ, at a known or unknown angle."""
        wavelength = self.problem.shortest_wavelength
        low, high = _DENSEST_WAVELENGTHS / (1 + self.thorough) * wavelength, WIDEST_SPACING_WAVELENGTHS * wavelength
        if stated := self.problem.options.priors.get("spacing_m"):
            low, high = stated.value([-4.0, 4.0])
        return Span(self.problem.options.counts, low * (sine or 0.3), high * (sine or 1))

    def _templates(self, cut: Cut) -> ComplexArray:
        """The bank's echoes as this cut would record them, then shapes for elements that are not wires."""
        channel = cut.channel
        echoes = self.bank.echoes(channel)[:, channel.grid.column[cut.points]]
        if channel.kind == "transient":
            spectra = illumination(channel, self._edges(cut), self.problem.options.excitation)[:, cut.points]
            echoes = (spectra[:, None] * echoes).reshape(-1, len(cut.points))
        else:
            echoes = echoes * channel.weight[cut.points]
        level = np.log(smoothed(np.pad(np.abs(cut.values) ** 2, 9, "edge"), 17)[9:-9] + 1e-30) / 2
        trends = [Legendre.fit(cut.frequency_hz, level, degree)(cut.frequency_hz) for degree in _TREND_DEGREES]
        return np.vstack([echoes, np.exp(trends)])

    def _edges(self, cut: Cut) -> RealArray:
        return np.array(_EDGES_IN_RADIANS) / (2 * np.pi * cut.channel.band_hz[1])

    def _sweep_leads(self, index: int) -> Iterator[Lead]:
        cut, sine = self.sweeps[index], self._known_sine(self.sweeps[index])
        for peak in self.peaks[index]:
            edge, position = divmod(peak.template, len(self.bank.elements))
            is_wire = peak.template < len(self.templates[index]) - len(_TREND_DEGREES)
            element = self.bank.elements[position] if is_wire else None
            start = {"edge_s" + cut.channel.suffix: self._edges(cut)[edge]} if is_wire else {}
            if cut.channel in self.problem.blind:
                start |= {"projected_spacing_m" + cut.channel.suffix: peak.pitch, "spacing_m": 1.3 * peak.pitch}
                yield Lead(peak.layout, self._completed(peak.layout, start), element)
                continue
            if sine is None:
                # No turn of the table is as broadside as this would have it, so the clip loses nothing.
                spacing = peak.pitch / np.maximum(np.abs(np.sin(np.radians(cut.angle_deg[0] - _ORIENTATIONS_DEG))), 0.1)
            else:
                spacing = np.full(len(_ORIENTATIONS_DEG), peak.pitch / sine)
            yield from self._oriented(peak.layout, spacing, start, element)

    def _pattern_leads(self, cut: Cut) -> Iterator[Lead]:
        turned = cut.channel in self.problem.on_turntable
        found = [
            (peak, orientation)
            for orientation in (self._pattern_axes(cut) if turned else [0.0])
            for peak in search_pattern(cut, orientation, self.span(1.0), self.thorough)
        ]
        for peak, orientation in sorted(found, key=lambda pair: -pair[0].promise):
            if turned:
                start = {"spacing_m": peak.pitch, "orientation_deg": orientation}
                yield Lead(peak.layout, self._completed(peak.layout, start), None)
            else:
                yield from self._oriented(peak.layout, np.full(len(_ORIENTATIONS_DEG), peak.pitch), {}, None)

    def _pattern_axes(self, cut: Cut) -> list[float]:
        """Azimuths at which the normal may face the antennas: where the pattern peaks or is its own mirror image."""
        if stated := self.problem.options.priors.get("orientation_deg"):
            low, high = stated.value([-3.0, 3.0])
            if high - low < 4:
                return [float(stated.value(0.0))]
        axes = _ORIENTATIONS_DEG
        height, symmetry = np.zeros((2, len(axes)))
        for frequency in np.unique(cut.frequency_hz):
            part = cut.select(cut.frequency_hz == frequency)
            level = np.abs(part.values) / (np.linalg.norm(part.values) + 1e-30)
            measured = np.abs(wrapped(axes[:, None] - part.angle_deg, 180)).min(axis=1) < 6
            profile = np.interp(axes, part.angle_deg, level, period=180) * measured
            centred = (profile - level.mean()) * measured
            height += profile**2
            symmetry += np.fft.irfft(np.fft.rfft(centred) ** 2)[2 * np.arange(len(axes)) % len(axes)]
        tallest = _circular_peaks(height, 2 + 2 * self.thorough)
        mirrors = _circular_peaks(symmetry, 2 + 2 * self.thorough)
        extra = [peak for peak in tallest if all(abs(axes[peak] - axes[mirror]) > 1 for mirror in mirrors)]
        return [float(axes[peak]) for peak in mirrors + extra]

    def _oriented(self, layout: Layout, spacing: RealArray, start: Point, element: Element | None) -> Iterator[Lead]:
        """Leads at the orientations that best suit the turntable's views; `spacing` has one entry for each."""
        if not self.problem.on_turntable:
            yield Lead(layout, self._completed(layout, {**start, "spacing_m": spacing[0]}), element)
            return
        score = np.zeros(len(spacing))
        for cut, templates in [*zip(self.sweeps, self.templates, strict=True), *((cut, None) for cut in self.patterns)]:
            if cut.channel in self.problem.on_turntable:
                angle = cut.angle_deg if templates is None else cut.angle_deg[:1]
                projected = spacing[:, None] * np.sin(np.radians(angle - _ORIENTATIONS_DEG[:, None]))
                factors = array_factor(layout, projected * cut.phase_per_metre)
                if templates is None:
                    share = pattern_scores(cut, factors)
                else:
                    share = magnitude_scores(factors, cut.magnitude, templates[::-4]).max(axis=1)
                score -= np.log(np.maximum(1 - share, 0.01))
        if stated := self.problem.options.priors.get("orientation_deg"):
            low, high = stated.value([-3.0, 3.0])
            score -= 100 * ((_ORIENTATIONS_DEG - low + 0.2) % 180 > high - low + 0.4)
        for best in _circular_peaks(score, 2):
            if score[best] > score.max() - 0.7:
                geometry = {"spacing_m": spacing[best], "orientation_deg": _ORIENTATIONS_DEG[best]}
                yield Lead(layout, self._completed(layout, {**start, **geometry}), element)

    def _completed(self, layout: Layout, start: Point) -> Point:
        """With the wires' direction, and each blind view's own best pitch for this row."""
        extra = {"polarization_deg": self.directions[0]} if self.directions else {}
        for cut, peaks in zip(self.sweeps, self.peaks, strict=True):
            if cut.channel in self.problem.blind:
                pitch = next((peak.pitch for peak in peaks if peak.layout == layout), 0.5 * start["spacing_m"])
                extra["projected_spacing_m" + cut.channel.suffix] = pitch
        return {**extra, **start}


def _circular_peaks(score: RealArray, most: int) -> list[int]:
    peaks = np.flatnonzero(local_maxima(np.r_[score[-1], score, score[0]])[1:-1])
    return [int(peak) for peak in peaks[np.argsort(-score[peaks])][:most]] or [0]
