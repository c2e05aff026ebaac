"""Starts for a row: from the filter bank's matches in single cuts to whole arrays for every channel."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import chain, islice, zip_longest

import numpy as np
from numpy.polynomial import Legendre

from forward.constants import ComplexArray, RealArray
from invscat.io.angles import wrapped
from invscat.measurement import BROADSIDE_SINE
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, one_move, restated
from invscat.model.part import Part
from invscat.model.problem import Point, Problem, Values, batch, batch_size, member
from invscat.model.spectra import local_maxima, smoothed
from invscat.parts.axes import why_unresolved
from invscat.parts.cable import Cable, Junction, cable_trials
from invscat.parts.distance import Distance
from invscat.parts.end_to_end import EndToEnd
from invscat.parts.fault import Fault
from invscat.parts.gain import FLAT, unknown_responses
from invscat.parts.ground import Ground
from invscat.parts.identifiability import suspect_slots
from invscat.parts.lattice import Lattice, lattice_of
from invscat.parts.load import LumpedLoad, may_be_wired, plain_load, resonant_lengths, usual_lengths, wire_trials
from invscat.parts.mast import Mast
from invscat.parts.mount import Mount, edge_spectrum
from invscat.parts.point import PointElement, usual_response
from invscat.parts.polarization import Polarized
from invscat.parts.strays import Strays
from invscat.parts.view import WIDEST_SPACING_WAVELENGTHS, View, facing, spacing_trials
from invscat.parts.wire import DipoleElement
from invscat.search.starts.cuts import Cut, likely_directions, pattern_cut, sweep_cuts, whole_cut
from invscat.search.starts.filter_bank import (
    Peak,
    RowRange,
    array_factor,
    magnitude_scores,
    pattern_scores,
    search_near_field,
    search_sweep,
    without_strongest_echo,
)
from invscat.search.starts.folding import Pattern, fold
from invscat.search.starts.images import image_starts, imaged_channel
from invscat.search.starts.peaks import peak_starts
from invscat.search.starts.scans import scan_starts

_DENSEST_WAVELENGTHS = 0.18
_TREND_DEGREES = (0, 1, 2, 4)
_EDGES_IN_RADIANS = (0.7, 1.4, 2.4)
_ORIENTATIONS_DEG = np.arange(0.0, 180, 0.15)
_BANK_SIZES = {"short": 28, "resistive": 48, "series": 64, "parallel": 12, "open": 6, "given": 40}
# A sharply tuned load makes a narrow line, which only a dense bank meets.
_THOROUGH = {"series": 16, "parallel": 8}
_OTHER_TEMPLATES = 40
_CABLE_STARTS = 8
_SINGLE = Lattice((1,))


@dataclass(frozen=True)
class Start:
    """A row and a geometry worth fitting; the wire too, where a sweep suggested one."""

    layout: Lattice
    geometry: Point
    load: LumpedLoad | None = None
    wire: Point = field(default_factory=dict)


def row_starts(problem: Problem, effort: Effort) -> Iterator[Move]:
    """Starts for a row: by effort, the first few matches, more of them, or those of a wider search."""
    if problem.channels[0].is_scan:
        yield from scan_starts(problem) if effort is Effort.LOCAL else ()
        return
    if hidden := why_unresolved(problem):
        # Where the geometry hides the array, one scatterer stands for any echo.
        for response in unknown_responses(problem.channels) if effort is Effort.LOCAL else ():
            yield one_move("start", Candidate(_base(problem, _SINGLE).with_(PointElement(), response)))
        if hidden == "broadside" and effort is Effort.LOCAL and 1 in problem.options.counts:
            for start in _bank(problem, False).singles():
                yield one_move("start", _wires(problem, start, _SINGLE, False))
        return
    if effort is Effort.LOCAL and (best := next(from_images := image_starts(problem), None)):
        yield from chain([best], from_images)
        return
    if effort is Effort.PARTS and (channel := imaged_channel(problem)) and len(problem.channels) == 1:
        yield from peak_starts(problem, channel)
    bank = _bank(problem, effort is Effort.WIDE)
    first = 4 * (1 + bool(problem.on_turntable))
    chosen = {
        Effort.LOCAL: (0, first),
        Effort.PARTS: (first * (imaged_channel(problem) is None), first + 5),
        Effort.WIDE: (0, 3 * first),
    }[effort]
    starts = list(islice(bank.starts(), *chosen))
    if effort is not Effort.PARTS and (1 in problem.options.counts or not starts):
        starts += bank.singles()
    for place, start in enumerate(starts):
        # The search sees neither the sign of the angle nor, in magnitudes, which end a gap is nearer.
        layouts = list(dict.fromkeys((start.layout, start.layout.mirrored)))
        if start.load or start.layout.slots == 1 or place < first or not bank.patterns:
            wires = [_wires(problem, start, one, bank.thorough) for one in layouts]
            # Until its load is tuned, a lone wire with a sharp resonance fits far worse than rows that resemble it.
            tuned = _other_loads if start.layout.slots == 1 and start.load else None
            yield Move("start", partial(list, wires), keep=len(layouts), then=tuned, then_below=0.5)
        if (not start.load and bank.patterns) or (effort is Effort.WIDE and place < 6):
            points = [_base(problem, one).with_(PointElement(), usual_response(problem)) for one in layouts]
            yield one_move("start", *(Candidate(model, start.geometry, unplaced=True) for model in points))
    if effort is Effort.PARTS:
        yield from _starts_with_parts(bank)


def _other_loads(fitted: Fitted) -> Iterator[Move]:
    load = fitted.model.find(LumpedLoad)
    return load.moves(fitted, Effort.LOCAL) if load else iter(())


def _starts_with_parts(bank: "FilterBank") -> Iterator[Move]:
    """Starts with parts that hide a row from the plain bank, such as ground, cables, a near antenna or a stray echo."""
    problem, allowed = bank.problem, bank.problem.options.parts
    usable = [i for i, cut in enumerate(bank.sweeps) if (bank.known_sine(cut) or 1) > BROADSIDE_SINE]
    if bank.patterns or not usable:
        return
    index, cut = usable[0], bank.sweeps[usable[0]]
    sine, plain, (others, echoes) = bank.known_sine(cut), len(bank.templates[index]), _other_templates(bank, cut)
    rows = row_range(problem, sine, False)

    def candidates(peaks: list[Peak], first: int) -> Iterator[tuple[Peak, Candidate]]:
        for peak in (replace(peak, template=first + peak.template) for peak in peaks if not peak.layout.missing):
            start = next(bank.starts_at(index, replace(peak, template=min(peak.template, plain - 1))), None)
            if start and peak.template < plain:
                yield peak, _wires(problem, start, peak.layout, False)
            elif start:
                part, wire = others[peak.template - plain]
                one = _wires(problem, replace(start, load=plain_load(problem), wire=wire), peak.layout, False)
                model = one.model.with_(part)
                if np.max(model.element.penalties(problem, model, batch(one.start))) < 3:
                    yield peak, replace(one, model=model)

    found = search_sweep(cut, echoes, rows, False) if others else []
    yield from (one_move("start with a part", one) for _, one in islice(candidates(found, plain), 3))
    yield from _starts_with_cables(bank, index, rows)
    # Searched together, the more numerous kind of template would crowd out the other.
    kinds = [(0, bank.templates[index], 3)] + [(plain, echoes, 2)] * bool(others)
    rest = without_strongest_echo(cut) if cut.channel.kind == "complex" and allowed.get(Mast.name, True) else None
    for first, templates, most in kinds if sine and allowed.get(Distance.name, True) else ():
        near = search_near_field(cut, templates, rows, sine or 1, found if first else bank.peaks[index])
        for peak, one in islice(candidates(near, first), most):
            start = {**one.start, "distance_m": one.start["spacing_m"] * (peak.layout.slots - 1) / peak.nearness}
            yield one_move("near start", replace(one, model=one.model.with_(Distance()), start=start))
    for first, templates, most in kinds if rest else ():
        assert rest
        strays = Strays(tuple(int(channel is cut.channel) for channel in problem.channels))
        for _, one in islice(candidates(search_sweep(rest[0], templates, rows, False), first), most + 1 - bool(first)):
            start = {**one.start, "stray_range_1_m" + cut.channel.suffix: rest[1]}
            beside = replace(one, model=one.model.with_(strays), start=start)
            yield Move("start beside an echo", partial(list, [beside]), then=_causes_of_an_echo)


def _causes_of_an_echo(fitted: Fitted) -> Iterator[Move]:
    """Moves that explain a stray echo by a mast, or by a failed or missing element, which can outshine the row."""
    yield from Mast.offers(fitted, Effort.PARTS)
    problem, model = fitted.problem, fitted.model.without(Strays.role)
    slots = suspect_slots(restated(fitted, model, fitted.point), 3)
    faults = [Fault(slot, state) for slot in slots for state in ("open", "shorted")]
    models = [
        model.with_(one) for one in faults if one.suits(problem, model) and problem.options.parts.get(one.name, True)
    ]
    gapped = [replace(lattice_of(model), missing=(slot,)) for slot in slots if 0 < slot < model.layout.slots - 1]
    models += [model.with_(one) for one in gapped if one.is_allowed(problem)]
    candidates = [Candidate(one, fitted.point) for one in models]
    yield Move("fault for an echo", lambda: candidates, to_beat=Candidate(model, fitted.point))


def _starts_with_cables(bank: "FilterBank", index: int, rows: RowRange) -> Iterator[Move]:
    """Starts matched to a wire on a cable of any length. At a row's first grating lobe, a junction acts as a short."""
    problem, cut = bank.problem, bank.sweeps[index]
    single = Model().with_(DipoleElement(), Cable(), _SINGLE)
    ends = [end for end in (Cable(), Junction()) if may_be_wired(problem, single.with_(Lattice((2,))), end)]
    if not ends or cut.channel.kind == "transient":
        return
    trials = cable_trials(problem, resonant_lengths(problem))
    parameters = single.parameters(problem, {})
    values = parameters.values(parameters.standardise(trials))
    echoes = DipoleElement().alone(problem, single, cut.frequency_hz, values) * cut.channel.weight[cut.points]
    peaks = [peak for peak in search_sweep(cut, echoes, rows, False) if not peak.layout.missing]

    def candidates() -> Iterator[Candidate]:
        for peak in peaks[:_CABLE_STARTS]:
            for start in islice(bank.starts_at(index, replace(peak, template=0)), 1):
                for end in ends:
                    model = _base(problem, peak.layout).with_(DipoleElement(), end, FLAT)
                    own = end.about(model, member(trials, peak.template))
                    yield Candidate(model, {**start.geometry, **member(trials, peak.template)}, own)

    yield Move("start with cables", candidates, keep=2, steps=9, screened=5)


def _other_templates(bank: "FilterBank", cut: Cut) -> tuple[list[tuple[Part, Point]], ComplexArray]:
    """Templates for wires end to end or over ground, which echo differently: each (part, wire), and their echoes."""
    problem = bank.problem
    plain = Model().with_(DipoleElement(), plain_load(problem), _SINGLE, View())
    wires = wire_trials(problem, plain, _OTHER_TEMPLATES, usual_lengths(problem))
    if "resistance_ohm" in wires and "resistance_ohm" not in problem.options.priors:
        wires["resistance_ohm"] = np.resize([8.0, 60, 150], batch_size(wires))
    variants: list[tuple[Part, Values]] = [(EndToEnd(), wires)]
    variants += [
        (Ground(), {**wires, "ground_distance_m": depth * wires["half_length_m"]}) for depth in (0.7, 1.1, 1.6)
    ]
    is_known = cut.channel.kind != "transient" and bank.known_sine(cut)
    variants = [(part, trials) for part, trials in variants if is_known and problem.options.parts.get(part.name, True)]
    echoes = [
        (plain.with_(part).field(problem, cut.channel, trials) * cut.channel.weight)[:, cut.points]
        for part, trials in variants
    ]
    others: list[tuple[Part, Point]] = [
        (part, member(trials, index)) for part, trials in variants for index in range(batch_size(trials))
    ]
    return others, np.vstack([np.zeros((0, len(cut.points))), *echoes])


def _base(problem: Problem, layout: Lattice) -> Model:
    return Model().with_(layout, View(), Mount(), *[Polarized()] * bool(problem.polarized))


def _wires(problem: Problem, start: Start, layout: Lattice, thorough: bool) -> Candidate:
    """A row of dipoles from a start, with trials of the spacing if its wire is known, and otherwise of the wire."""
    model = _base(problem, layout).with_(DipoleElement(), start.load or plain_load(problem), FLAT)
    if start.load:
        trials = spacing_trials(problem, start.geometry)
    else:
        trials = wire_trials(problem, model, 24, usual_lengths(problem, thorough))
    return Candidate(model, {**start.geometry, **start.wire}, trials, unplaced=True)


class FilterBank:
    """One pass over the data, with single wires' echoes as templates. A `thorough` one tries more rows and wires."""

    def __init__(self, problem: Problem, thorough: bool) -> None:
        self.problem, self.thorough = problem, thorough
        self.trials = {}
        for family in problem.options.load_families:
            model = Model().with_(DipoleElement(), LumpedLoad(family), _SINGLE)
            size = _BANK_SIZES[family] * (_THOROUGH.get(family, 2) if thorough else 1)
            self.trials[model] = wire_trials(problem, model, size, usual_lengths(problem, thorough))
        self.wires = [(model, index) for model, trials in self.trials.items() for index in range(batch_size(trials))]
        self.directions = likely_directions(problem)
        wholes = [whole_cut(problem, channel, (self.directions or [0.0])[0]) for channel in problem.channels]
        self.patterns = [cut for cut in map(pattern_cut, wholes) if cut]
        self.sweeps = [cut for whole in wholes for cut in sweep_cuts(whole)]
        self.templates = [self._templates(cut) for cut in self.sweeps]
        self.peaks = [
            search_sweep(cut, templates, row_range(problem, self.known_sine(cut), thorough), thorough)
            for cut, templates in zip(self.sweeps, self.templates, strict=True)
        ]
        self._from_patterns = [list(islice(self._pattern_starts(cut), 40)) for cut in self.patterns]

    def starts(self) -> Iterator[Start]:
        """The starts from all cuts, interleaved so that the best of each comes first."""
        seeing = [i for i, cut in enumerate(self.sweeps) if cut.channel not in self.problem.without_angle]
        anchors = [i for i in seeing if (self.known_sine(self.sweeps[i]) or 1) > BROADSIDE_SINE]
        if not anchors and not self.patterns:
            anchors = [i for i in range(len(self.sweeps)) if i not in seeing]
        streams = [*self._from_patterns, *map(self._sweep_starts, anchors[:4])]
        return (start for turn in zip_longest(*streams) for start in turn if start)

    def singles(self) -> Iterator[Start]:
        """Starts for a single element: a plain wire, and the bank's wire that best matches the first sweep."""
        geometry = {"polarization_deg": self.directions[0]} if self.directions else {}
        yield Start(_SINGLE, geometry)
        for cut, templates in zip(self.sweeps[:1], self.templates, strict=False):
            wires = templates[: -len(_TREND_DEGREES)]
            wires = wires / np.abs(wires).max(axis=1, keepdims=True)
            best = int(magnitude_scores(np.ones((1, len(cut.points))), cut.magnitude, wires).argmax())
            yield Start(_SINGLE, geometry, *self._wire(best))

    def _wire(self, template: int) -> tuple[LumpedLoad | None, Point]:
        model, index = self.wires[template % len(self.wires)]
        return model.find(LumpedLoad), member(self.trials[model], index)

    def known_sine(self, cut: Cut) -> float | None:
        """|sin φ| of the cut's incidence; None if that angle is unknown."""
        if cut.channel.measurement.incidence_deg is None:
            return None
        return abs(float(np.sin(np.radians(cut.angle_deg[0])))) + 1e-9

    def _templates(self, cut: Cut) -> ComplexArray:
        """The wires' echoes as this cut would record them, then shapes for elements that are not wires."""
        channel, wire = cut.channel, DipoleElement()
        echoes = np.vstack([wire.alone(self.problem, m, cut.frequency_hz, trials) for m, trials in self.trials.items()])
        if channel.kind == "transient":
            spectra = edge_spectrum(channel, self._edges(cut), self.problem.options.excitation)[:, cut.points]
            echoes = (spectra[:, None] * echoes).reshape(-1, len(cut.points))
        else:
            echoes = echoes * channel.weight[cut.points]
        level = np.log(smoothed(np.pad(np.abs(cut.values) ** 2, 9, "edge"), 17)[9:-9] + 1e-30) / 2
        trends = [Legendre.fit(cut.frequency_hz, level, degree)(cut.frequency_hz) for degree in _TREND_DEGREES]
        return np.vstack([echoes, np.exp(trends)])

    def _edges(self, cut: Cut) -> RealArray:
        """Trial values of `edge_s`, the Gaussian width of a transient's edge."""
        return np.array(_EDGES_IN_RADIANS) / (2 * np.pi * cut.channel.band_hz[1])

    def _sweep_starts(self, index: int) -> Iterator[Start]:
        return (start for peak in self.peaks[index] for start in self.starts_at(index, peak))

    def starts_at(self, index: int, peak: Peak) -> Iterator[Start]:
        """The geometries that a match in one of the sweeps allows."""
        cut, sine = self.sweeps[index], self.known_sine(self.sweeps[index])
        is_wire = peak.template < len(self.templates[index]) - len(_TREND_DEGREES)
        wire = self._wire(peak.template) if is_wire else (None, {})
        known = {"edge_s" + cut.channel.suffix: self._edges(cut)[peak.template // len(self.wires)]} if is_wire else {}
        if cut.channel in self.problem.without_angle:
            known |= {"projected_spacing_m" + cut.channel.suffix: peak.pitch, "spacing_m": 1.3 * peak.pitch}
            yield Start(peak.layout, self._completed(peak.layout, known), *wire)
            return
        if sine is None:
            # Near broadside this would give an implausibly large spacing, so the sine is clipped.
            spacing = peak.pitch / np.maximum(np.abs(np.sin(np.radians(cut.angle_deg[0] - _ORIENTATIONS_DEG))), 0.1)
        else:
            spacing = np.full(len(_ORIENTATIONS_DEG), peak.pitch / sine)
        yield from (Start(peak.layout, geometry, *wire) for geometry in self._oriented(peak.layout, spacing, known))

    def _pattern_starts(self, cut: Cut) -> Iterator[Start]:
        """Starts from folding one pattern, best first."""
        turned, found = cut.channel in self.problem.on_turntable, []
        for orientation in self._pattern_axes(cut) if turned else [0.0]:
            sine = np.sin(np.radians(cut.angle_deg - orientation))
            envelopes = [np.ones(len(sine)), (1 - 0.98 * sine**2) ** 1.3]
            pattern = Pattern.of(cut.values, cut.frequency_hz, cut.phase_per_metre * sine, envelopes)
            found += [(line, orientation) for line in fold(self.problem, 0, [pattern], 0.5 + 2 * self.thorough)]
        # Dense rows of one length all look alike, and would crowd the list.
        for line, orientation in sorted(found, key=lambda pair: -pair[0].score * pair[0].count ** -0.05):
            layout = Lattice((line.count,))
            if line.count > 1 and turned:
                known = {"spacing_m": line.spacing_m, "orientation_deg": facing(self.problem, orientation)}
                yield Start(layout, self._completed(layout, known))
            elif line.count > 1:
                spacing = np.full(len(_ORIENTATIONS_DEG), line.spacing_m)
                yield from (Start(layout, geometry) for geometry in self._oriented(layout, spacing, {}))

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
        tallest = _circular_peaks(height, 1 + 2 * self.thorough)
        mirrors = _circular_peaks(symmetry, 2 + 2 * self.thorough)
        extra = [peak for peak in tallest if all(abs(axes[peak] - axes[mirror]) > 1 for mirror in mirrors)]
        return [float(axes[peak]) for peak in mirrors + extra]

    def _oriented(self, layout: Lattice, spacing: RealArray, known: Point) -> Iterator[Point]:
        """Geometries at the orientations that best suit the turntable's views; `spacing` has one entry for each."""
        if not self.problem.on_turntable:
            yield self._completed(layout, {**known, "spacing_m": spacing[0]})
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
                geometry = {
                    "spacing_m": spacing[best],
                    "orientation_deg": facing(self.problem, _ORIENTATIONS_DEG[best]),
                }
                yield self._completed(layout, {**known, **geometry})

    def _completed(self, layout: Lattice, known: Point) -> Point:
        """`known` with the wires' direction added, and the best pitch for this row in each view of unknown angle."""
        extra = {"polarization_deg": self.directions[0]} if self.directions else {}
        for cut, peaks in zip(self.sweeps, self.peaks, strict=True):
            if cut.channel in self.problem.without_angle:
                pitch = next((peak.pitch for peak in peaks if peak.layout == layout), 0.5 * known["spacing_m"])
                extra["projected_spacing_m" + cut.channel.suffix] = pitch
        return {**extra, **known}


_bank = lru_cache(maxsize=2)(FilterBank)


def row_range(problem: Problem, sine: float | None, thorough: bool) -> RowRange:
    """The rows to consider, with pitch as d·sin φ, at a known or unknown angle."""
    wavelength = problem.shortest_wavelength
    low, high = _DENSEST_WAVELENGTHS / (1 + thorough) * wavelength, WIDEST_SPACING_WAVELENGTHS * wavelength
    if stated := problem.options.priors.get("spacing_m"):
        low, high = stated.value([-4.0, 4.0])
    return RowRange(problem.options.counts, low * (sine or 0.3), high * (sine or 1))


def _circular_peaks(score: RealArray, most: int) -> list[int]:
    """The indices of the `most` highest local maxima of a periodic score."""
    peaks = np.flatnonzero(local_maxima(np.r_[score[-1], score, score[0]])[1:-1])
    return [int(peak) for peak in peaks[np.argsort(-score[peaks])][:most]] or [0]
