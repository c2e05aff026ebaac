"""A bank of matched filters: an element's echo times the array factor, over count and pitch."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat.model.spectra import DelayTransform, local_maxima, periodogram, smoothed, white_floor
from invscat.parts.lattice import Lattice
from invscat.search.starts.cuts import Cut

# Radians by which one step in pitch changes the phase across the array, at the top of the band.
_PHASE_STEP = 1.0
_COARSE_TEMPLATES = 24
# A longer row still matches its full lattice with a slot empty, and the fit finds the gap from there.
_MOST_SLOTS_WITH_A_GAP = 7
_SHORT_ROW = 7
_MOST_NEAR_ELEMENTS, _NEAR_PITCHES, _NEAR_KEPT = 20, 3, 20
# Relative to a sweep's rms. A weaker stray echo does not hide the row.
_STRONG_ECHO = 0.3


@dataclass(frozen=True)
class Peak:
    """A match of a row at `pitch` metres with one of the templates; `score` is the share it explains.

    `nearness` is the row's length over the antenna's distance.
    """

    layout: Lattice
    pitch: float
    template: int
    score: float
    nearness: float = 0.0

    @property
    def rank(self) -> float:
        """The score, discounted for many elements: dense rows of one length all look alike and would crowd a list."""
        return float(-np.log(1.02 - self.score) - 0.1 * self.score * np.log(self.layout.slots))


def array_factor(layout: Lattice, step: NDArray) -> NDArray:
    """sin(Nψ/2)/sin(ψ/2) less the empty slots, in single precision, which is ample for a search and much faster."""
    half = step.astype(np.float32) * np.float32(0.5 / np.pi)
    turns = np.rint(half)
    half = (half - turns) * np.float32(np.pi) + np.float32(1e-6)
    factor = np.sin(layout.slots * half) / np.sin(half)
    for slot in layout.missing:
        phase = (2 * slot + 1 - layout.slots) * half
        factor = factor - (np.cos(phase) + 1j * np.sin(phase))
    return factor if layout.slots % 2 else factor * (1 - 2 * (turns.astype(np.int32) & 1)).astype(np.float32)


@dataclass(frozen=True)
class RowRange:
    """The rows to search: their counts, and bounds on their pitch and whole length in metres."""

    counts: range
    least_pitch: float
    most_pitch: float
    longest: float = np.inf

    def within(self, longest: float) -> "RowRange":
        """This range, limited to rows no longer than `longest` metres."""
        return replace(self, longest=min(self.longest, longest))

    @property
    def layouts(self) -> list[Lattice]:
        """Full rows, and short ones with a gap, shortest first."""
        short = [count + 1 for count in self.counts if 3 <= count < _MOST_SLOTS_WITH_A_GAP]
        gapped = [Lattice((slots,), (slot,)) for slots in short for slot in range(1, slots - 1)]
        return sorted(
            [Lattice((count,)) for count in self.counts if count > 1] + gapped, key=lambda layout: layout.slots
        )

    def pitches(self, slots: int, top_phase_per_metre: float) -> RealArray:
        """The pitches (m) to try for a row of `slots` slots."""
        step = min(_PHASE_STEP / slots, 0.25) / top_phase_per_metre
        return np.arange(self.least_pitch, min(self.most_pitch, self.longest / (slots - 1)) + step / 2, step)


def magnitude_scores(factors: NDArray, magnitude: RealArray, templates: NDArray) -> NDArray:
    """The share of the magnitudes' energy that each array factor (rows) explains with each template (columns)."""
    sizes, shapes = np.abs(factors), np.abs(templates).astype(np.float32)
    overlap = sizes @ (shapes * (magnitude / (np.linalg.norm(magnitude) + 1e-30)).astype(np.float32)).T
    return overlap**2 / (sizes**2 @ (shapes**2).T + 1e-30)


def search_sweep(cut: Cut, templates: ComplexArray, span: RowRange, thorough: bool) -> list[Peak]:
    """Matches in one sweep, best first, with `pitch` as d·sin φ.

    Magnitudes are matched first, as they need no range. The best are then matched with phase, finding range by FFT.
    """
    templates = templates / np.abs(templates).max(axis=1, keepdims=True)
    slope, (longest, magnitude) = cut.phase_per_metre, _echo_extent(cut)
    span = span.within(longest * (1 + thorough))
    coarse = _most_different(np.abs(templates), _COARSE_TEMPLATES * (1 + 2 * thorough))
    has_phase, peaks = np.iscomplexobj(cut.values), []
    for gapped, size in ((False, 250 if has_phase else 120), (True, 60)):
        layouts, trials = [layout for layout in span.layouts if bool(layout.missing) == gapped], []
        for index, layout in enumerate(layouts):
            if len(pitches := span.pitches(layout.slots, slope[-1])):
                score = magnitude_scores(array_factor(layout, np.outer(pitches, slope)), magnitude, coarse).max(axis=1)
                trials.append(
                    np.column_stack(np.broadcast_arrays(index, layout.slots, pitches, score, local_maxima(score)))
                )
        if not trials:
            continue
        table = np.vstack(trials)
        table = table[_shortlist(table[:, 1:], size * (1 + 3 * thorough), peaks_only=not has_phase)]
        which, pitches = table[:, 0].astype(int), table[:, 2]
        factors = np.vstack([array_factor(layouts[i], np.outer(pitches[which == i], slope)) for i in np.unique(which)])
        scores = magnitude_scores(factors, magnitude, templates)
        if has_phase:
            scores = _phase_scores(cut, factors, templates, scores)
        rows = zip(which, pitches, scores, strict=True)
        peaks += [Peak(layouts[i], pitch, int(score.argmax()), float(score.max())) for i, pitch, score in rows]
    return distinct_peaks(peaks, slope[-1])


def pattern_scores(cut: Cut, factors: NDArray) -> RealArray:
    """The share of a pattern that each array factor (rows) explains, every frequency counting alike."""
    frequencies = np.unique(cut.frequency_hz)[:, None] == cut.frequency_hz
    magnitude = np.abs(cut.values)
    magnitude = magnitude / np.sqrt(frequencies @ magnitude**2 @ frequencies + 1e-30)
    return magnitude_scores(factors, magnitude, frequencies).sum(axis=1)


def distinct_peaks(peaks: list[Peak], top_phase_per_metre: float) -> list[Peak]:
    """The peaks, best first, without mirror images, near duplicates, and gapped rows that score below a full one."""
    kept: dict[frozenset[Lattice], list[Peak]] = {}
    best_full = max((peak.score for peak in peaks if not peak.layout.missing), default=0.0)
    for peak in sorted(peaks, key=lambda peak: -peak.score):
        others = kept.setdefault(frozenset((peak.layout, peak.layout.mirrored)), [])
        apart = all(abs(peak.pitch - other.pitch) * peak.layout.slots * top_phase_per_metre > 2.5 for other in others)
        if apart and (not peak.layout.missing or peak.score > best_full):
            others.append(peak)
    return sorted((peak for others in kept.values() for peak in others), key=lambda peak: peak.rank, reverse=True)


def _shortlist(table: RealArray, size: int, peaks_only: bool) -> NDArray:
    """The best rows of (slots, pitch, score, is a peak), with room kept for every count's own best peaks."""
    order = np.argsort(0.1 * np.log(table[:, 0]) * table[:, 2] + np.log(1.02 - table[:, 2]))
    peaks = order[table[order, 3] > 0]
    own = [peaks[table[peaks, 0] == count][: 2 + size // (40 * int(count))] for count in np.unique(table[:, 0])]
    return np.unique(np.concatenate([peaks[: size // 2], peaks[:size] if peaks_only else order[: size // 2], *own]))


def _phase_scores(cut: Cut, factors: NDArray, templates: ComplexArray, by_magnitude: NDArray) -> NDArray:
    """The share explained with phase, for each factor's few best templates by magnitude; zero for the others."""
    transform, scores = DelayTransform.of(cut.frequency_hz, oversampling=3), np.zeros_like(by_magnitude)
    values = cut.values / np.linalg.norm(cut.values)
    matched, rows = (templates.conj() * values).astype(np.complex64), np.arange(len(factors))
    energies = np.abs(factors) ** 2 @ (np.abs(templates) ** 2).astype(np.float32).T
    for choice in np.argsort(-by_magnitude, axis=1)[:, [0, 1, 3, 7]].T if len(templates) > 7 else [rows * 0]:
        profile = np.abs(transform(factors.conj() * matched[choice]))
        scores[rows, choice] = profile.max(axis=1) ** 2 / (energies[rows, choice] + 1e-30)
    return scores


def _most_different(shapes: RealArray, count: int) -> RealArray:
    """Up to `count` of the rows, each chosen as the least like those chosen before it."""
    units = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    chosen = [int((units @ units.mean(axis=0)).argmax())]
    while len(chosen) < min(count, len(shapes)):
        chosen.append(int((units @ units[chosen].T).max(axis=1).argmin()))
    return shapes[chosen]


def _echo_extent(cut: Cut) -> tuple[float, RealArray]:
    """A generous bound (m) on the depth of the target, and the magnitudes with the noise beyond it gated out."""
    frequency = cut.frequency_hz
    count, band = len(frequency), np.ptp(frequency)
    cell = SPEED_OF_LIGHT / (2 * band) * (4 * np.pi * frequency[-1] / SPEED_OF_LIGHT) / cut.phase_per_metre[-1]
    if np.ptp(np.diff(frequency)) > 0.1 * band / count or cut.channel.kind == "transient":
        return min(count / 2, 150) * cell, cut.magnitude
    has_phase = np.iscomplexobj(cut.values)
    power = periodogram(cut.values if has_phase else cut.values**2 - np.mean(cut.values**2))
    level = smoothed(power, 3)
    echo = np.flatnonzero(level > max(7 * white_floor(power), (3e-3 if has_phase else 1e-5) * level.max()))
    if not len(echo):
        return min(count / 2, 40) * cell, cut.magnitude
    if not has_phase:
        return min(1.5 * np.minimum(echo, count - echo).max() + 8, count / 2) * cell, cut.magnitude
    quiet = np.diff(echo, append=echo[0] + count)
    first, width = echo[(quiet.argmax() + 1) % len(echo)], count - quiet.max() + 1
    cells = min(1.5 * width + 8, count)
    if cut.noise < 0.1 * np.sqrt(np.mean(np.abs(cut.values) ** 2)) or cells > count / 2:
        return cells * cell, cut.magnitude
    distance = (np.arange(2 * count) / 2 - first - width / 2 + count / 2) % count - count / 2
    gated = fft.ifft(fft.fft(cut.values, 2 * count) * (np.abs(distance) < cells / 2))[:count]
    return cells * cell, Cut(cut.channel, cut.points, gated, cut.noise * np.sqrt(cells / count)).magnitude


def search_near_field(cut: Cut, templates: ComplexArray, rows: RowRange, sine: float, plain: list[Peak]) -> list[Peak]:
    """Matches of rows seen by a nearby antenna, around the pitches of the `plain` matches, best first.

    A curved wavefront leaves the grating lobes in place but widens them, so every count is tried again. A short
    row's lobes are wide already and may vanish, so it is tried at every pitch.
    """
    templates = templates / np.abs(templates).max(axis=1, keepdims=True)
    pitches: list[float] = []
    for peak in sorted(plain, key=lambda peak: -peak.rank):
        if len(pitches) < _NEAR_PITCHES and all(abs(np.log(peak.pitch / other)) > 0.08 for other in pitches):
            pitches.append(peak.pitch)
    stride = max(len(cut.points) // 90, 1)
    slope, coarse = (
        cut.phase_per_metre.astype(np.float32),
        _most_different(np.abs(templates[:, ::stride]), _COARSE_TEMPLATES),
    )

    def factors(count: int, pitch: RealArray, nearness: RealArray, some: slice) -> NDArray:
        # Each element's range less the centre's, in lengths of the row.
        along = np.linspace(-0.5, 0.5, count)
        reach = 2 * along * sine + nearness[:, None] * along**2
        root = np.sqrt(1 + nearness[:, None] * reach)
        phase = (reach / (1 + root) * (pitch * (count - 1) / sine)[:, None]).astype(np.float32)[..., None] * slope[some]
        strength = (1 / root**2).astype(np.float32)[:, None]
        return (strength @ np.cos(phase) - 1j * (strength @ np.sin(phase)))[:, 0]

    peaks = []
    for count in (count for count in rows.counts if 2 < count <= _MOST_NEAR_ELEMENTS and pitches):
        offsets = 1 + np.linspace(-1, 1, 5) * min(0.07, 0.4 / count)
        tried = np.outer(pitches, offsets).ravel()
        if count <= _SHORT_ROW:
            tried = np.append(tried, rows.pitches(count, float(np.abs(slope).max()) / 2))
        grids = np.meshgrid(tried, np.linspace(0, 0.9, 5 + count // 2)[1:])
        pitch, nearness = (grid.ravel() for grid in grids)
        score = magnitude_scores(
            factors(count, pitch, nearness, slice(None, None, stride)), cut.magnitude[::stride], coarse
        )
        best = np.argsort(-score.max(axis=1))[:_NEAR_KEPT]
        kept = factors(count, pitch[best], nearness[best], slice(None))
        scores = magnitude_scores(kept, cut.magnitude, templates)
        scores = _phase_scores(cut, kept, templates, scores) if np.iscomplexobj(cut.values) else scores
        row, template = np.unravel_index(scores.argmax(), scores.shape)
        peaks.append(Peak(Lattice((count,)), pitch[best[row]], int(template), float(scores.max()), nearness[best[row]]))
    return sorted(peaks, key=lambda peak: -peak.rank)


def without_strongest_echo(cut: Cut) -> tuple[Cut, float] | None:
    """The sweep less its strongest broadband echo, and that echo's range (m); None unless that echo is strong."""
    transform, position = DelayTransform.of(cut.frequency_hz, oversampling=16), np.linspace(-1, 1, len(cut.points))
    # Compressing the magnitudes brings out an echo that is present at all frequencies, however strong the lobes are.
    profile = np.abs(transform(cut.values / np.sqrt(np.abs(cut.values) + 1e-30)))
    delay = profile.argmax() * transform.delay_step_s
    echoes = np.exp(-2j * np.pi * cut.frequency_hz * delay)[:, None] * np.vander(position, 2)
    # The grating lobes are outliers in this fit, so it is made robust by reweighting.
    rest, scale = cut.values, np.median(np.abs(cut.values))
    for _ in range(5):
        weight = 1 / np.sqrt(np.abs(rest) + 0.1 * scale)
        rest = cut.values - echoes @ np.linalg.lstsq(echoes * weight[:, None], cut.values * weight)[0]
    if np.linalg.norm(cut.values - rest) < _STRONG_ECHO * np.linalg.norm(cut.values):
        return None
    return replace(cut, values=rest), delay * SPEED_OF_LIGHT / 2
