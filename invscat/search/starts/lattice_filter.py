"""A matched filter for rows in data from many angles: coherent over angle, with a free amplitude at each frequency.

It needs neither the range nor the elements' response. It works in the frame of the channel's own angles, turned so that
a row lies along its second axis.
"""

from dataclasses import dataclass, replace

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.model.spectra import local_maxima, peak_position
from invscat.parts.view import nominal_looks
from invscat.search.starts.cuts import Cut

_MOST_FREQUENCIES, _MOST_PIXELS = 12, 400
_MOST_SCANNED = 200_000
# Pixel sizes in radians of the fastest phase: for locating peaks, and for summing over a lattice.
_PIXEL, _FINE_PIXEL = 1.6, 0.35
# The target ends where its image along the row falls below this share of the brightest place.
_FAINTEST = 0.04


@dataclass(frozen=True)
class Row:
    """Equal scatterers in `count` slots about `centre` (depth, along) in metres, and the `energy` they explain."""

    count: int
    spacing_m: float
    centre: tuple[float, float]
    energy: float
    missing: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Slices:
    """Samples (frequency, view), and the phase (axis, frequency, view) that a metre's shift adds to each."""

    values: ComplexArray
    slopes: RealArray
    weights: RealArray

    @classmethod
    def of(cls, cut: Cut) -> "Slices":
        """Slices at some of the cut's frequencies. Those with fewer views are padded with samples of zero weight."""
        looks = nominal_looks(cut.channel)
        slopes = ((looks[0] + looks[-1])[:2, 0] * cut.channel.wavenumber)[:, cut.points]
        frequencies = np.unique(cut.frequency_hz)
        used = min(len(frequencies), _MOST_FREQUENCIES)
        picks = frequencies[((np.arange(used) + 0.5) / used * len(frequencies)).astype(int)]
        rows = [np.flatnonzero(cut.frequency_hz == one) for one in picks]
        most = max(map(len, rows))
        table = np.array([np.pad(own, (0, most - len(own)), "edge") for own in rows])
        weights = np.array([np.arange(most) < len(own) for own in rows]) * 1.0
        return cls(cut.values[table] * weights, slopes[:, table], weights)

    @property
    def energy(self) -> float:
        """The sum of the squared magnitudes of all samples."""
        return float(np.sum(np.abs(self.values) ** 2))

    @property
    def radius(self) -> float:
        """The radius (m) about the origin within which the image does not alias, limited by the number of pixels."""
        step = np.median(np.hypot(*np.diff(self.slopes[:, -1])))
        return float(min(1.4 * np.pi / (step + 1e-12), _MOST_PIXELS * _PIXEL / (2 * np.hypot(*self.slopes).max())))

    def turned(self, normal_deg: float) -> "Slices":
        """The slices in a frame whose first axis points toward `normal_deg`."""
        turn = np.exp(-1j * np.radians(normal_deg)) * (self.slopes[0] + 1j * self.slopes[1])
        return replace(self, slopes=np.array([turn.real, turn.imag]))

    def images(self, depths: RealArray, alongs: RealArray) -> ComplexArray:
        """Complex images (frequency, depth, along) at the given coordinates, in metres."""
        down, across = (
            _phasors(-slope[:, None] * axis[:, None]) for slope, axis in zip(self.slopes, (depths, alongs), strict=True)
        )
        return (down * self.values[:, None].astype("c8")) @ across.swapaxes(1, 2)

    def brightness(self) -> tuple[RealArray, RealArray]:
        """The image's coordinates (m) on both axes, and its power (depth, along) summed over frequency."""
        axis = np.arange(-self.radius, self.radius, _PIXEL / np.hypot(*self.slopes).max())
        return axis, np.sum(np.abs(self.images(axis, axis)) ** 2, axis=0)

    def brightest_point(self) -> RealArray:
        """The position (depth, along) of the image's maximum, in metres."""
        axis, power = self.brightness()
        place, reach = axis[list(np.unravel_index(power.argmax(), power.shape))], axis[1] - axis[0]
        for _ in range(2):
            depths, alongs = place[:, None] + np.linspace(-reach, reach, 9)
            power = np.sum(np.abs(self.images(depths, alongs)) ** 2, axis=0)
            down, across = np.unravel_index(power.argmax(), power.shape)
            place, reach = np.array([depths[down], alongs[across]]), reach / 4
        return place

    def flash_deg(self) -> float:
        """The angle of the strongest view, where a row's elements all echo in phase."""
        power = np.sum(np.abs(self.values) ** 2, axis=0)
        angles = np.unwrap(np.arctan2(self.slopes[1, -1], self.slopes[0, -1]))
        return float(np.degrees(np.interp(peak_position(np.log(power + 1e-30)), np.arange(len(angles)), angles)))

    def without(self, *echoes: ComplexArray) -> "Slices":
        """The slices with `echoes` (frequency, view) subtracted, each at its best amplitude at each frequency."""
        basis = np.stack(echoes, axis=2) * self.weights[..., None]
        return replace(self, values=self.values - (basis @ (np.linalg.pinv(basis) @ self.values[..., None]))[..., 0])

    def point(self, place: RealArray) -> ComplexArray:
        """The echo (frequency, view) of a unit point scatterer at `place`, in metres."""
        return np.exp(1j * np.tensordot(place, self.slopes, 1))

    def line(self, depth: float | None = None) -> tuple[float, RealArray, ComplexArray]:
        """The image along one `depth`, by default the brightest: that depth, the places, and (place, frequency)."""
        axis, power = self.brightness()
        profile = np.sum(power**2, axis=1)
        depth = float(axis[0] + peak_position(np.sqrt(profile)) * (axis[1] - axis[0])) if depth is None else depth
        own = power[np.abs(axis - depth).argmin()]
        own = own - min(np.median(power), own.max() / 2)
        bright, cell = axis[own >= _FAINTEST * own.max()], 2 * np.pi / (np.ptp(self.slopes[1, -1]) + 1e-9)
        alongs = np.arange(bright[0] - cell, bright[-1] + cell, _FINE_PIXEL / np.abs(self.slopes[1]).max())
        return depth, alongs, self.images(np.array([depth]), alongs)[:, 0].T

    def plate(self) -> tuple[RealArray, float]:
        """The centre (depth, along) and the width of the flat plate that explains most, in metres."""
        # A plate's specular lobe comes to a false focus, so the depth is taken from the rest.
        rough = self._plate_at(None)[1]
        return self._plate_at(self._blind(rough).line()[0])

    def _blind(self, width: float) -> "Slices":
        """The slices without the views in the specular lobe of a plate `width` metres wide."""
        seen = np.abs(width * self.slopes[1]) > 2.6 * np.pi
        return replace(self, values=self.values * seen, weights=self.weights * seen)

    def _plate_at(self, depth: float | None) -> tuple[RealArray, float]:
        """The centre and width of the best plate at `depth`, or at the brightest depth if that is None."""
        depth, alongs, images = self.line(depth)
        sums, best = np.cumsum(images, axis=0), (0.0, 0.0, 0.0)
        for span in range(2, len(alongs), 2):
            width = alongs[span] - alongs[0]
            norm = np.sum(self.weights * (span * np.sinc(width * self.slopes[1] / (2 * np.pi))) ** 2, axis=1)
            score = np.abs(sums[span:] - sums[:-span]) ** 2 @ (1 / (norm + 1e-30))
            best = max(
                best, (float(score.max()), alongs[score.argmax()] + width / 2 + (alongs[1] - alongs[0]) / 2, width)
            )
        return np.array([depth, best[1]]), best[2]

    def without_plate(self, centre: RealArray, width: float) -> "Slices":
        """The slices with a plate's face and edge echoes subtracted, and its specular lobe masked out."""
        half, middle = width * self.slopes[1] / 2, self.point(centre)
        rest = self.without(middle * np.sinc(half / np.pi), middle * np.cos(half), middle * np.sin(half))
        return rest._blind(width)

    def rows(self, counts: range, spacings: tuple[float, float], most: int) -> list[Row]:
        """The best `most` rows of those counts and spacings (m), each count at its best spacing."""
        depth, alongs, images = self.line()
        extent, fastest = np.ptp(alongs), np.abs(self.slopes[1]).max()
        low, high = spacings[0], max(min(spacings[1], extent), spacings[0])
        trials = np.geomspace(low, high, int(np.log(high / low) * extent * fastest) + 1)
        # The inner product of two scatterers' echoes, as (distance between them, frequency).
        overlap = np.einsum(
            "fv,fdv->df", self.weights, _phasors(self.slopes[1][:, None] * (alongs - alongs[0])[:, None]).real
        )
        # In a wide image, shortlist the spacings with a third of the frequencies first.
        if len(trials) * len(alongs) > _MOST_SCANNED and len(self.values) > 5:
            rough = _lattice_scores(images[::2, 1::3], overlap[::2, 1::3], trials[::2], counts[-1], alongs[::2])[0]
            kept = np.argsort(-rough[counts[0] - 1 :].max(axis=0))[: max(len(trials) // 30, 8)]
            trials = trials[np.unique(np.clip(2 * kept[:, None] + (-1, 0, 1), 0, len(trials) - 1))]
        scores, starts = _lattice_scores(images, overlap, trials, counts[-1], alongs)
        found = []
        for count in (count for count in counts if count > 1):
            peaks = np.flatnonzero(local_maxima(scores[count - 1]))
            for index in peaks[np.argsort(-scores[count - 1, peaks])[:1]]:
                centre = depth, starts[count - 1, index] + (count - 1) * trials[index] / 2
                found.append(Row(count, float(trials[index]), centre, float(scores[count - 1, index])))
        # Dense rows of one length all look alike, and would crowd the list.
        found = sorted(found, key=lambda row: -row.energy * row.count**-0.05)[:most]
        gapped = [row for row in (self._with_gaps(row, alongs) for row in found[:1]) if row.missing]
        return sorted(
            [*found, *(row for row in gapped if row.count - len(row.missing) in counts)], key=lambda row: -row.energy
        )[:most]

    def _with_gaps(self, row: Row, alongs: RealArray) -> Row:
        """The row's lattice extended over the whole target, with the slots that echo weakly left empty."""
        first = row.centre[1] - (row.count - 1) * row.spacing_m / 2
        slots = np.arange(
            min(np.ceil((alongs[0] - first) / row.spacing_m), 0), max((alongs[-1] - first) / row.spacing_m, row.count)
        )
        echoes = np.array(
            [self.point(np.array([row.centre[0], first + slot * row.spacing_m])) * self.weights for slot in slots]
        )
        filled = (slots >= 0) & (slots < row.count)
        for _ in range(2):
            whole = echoes[filled].sum(axis=0)
            spectrum = np.sum(whole.conj() * self.values, axis=1) / (np.sum(np.abs(whole) ** 2, axis=1) + 1e-30)
            basis = (echoes * spectrum[:, None]).reshape(len(slots), -1).view(float)
            gram = basis @ basis.T
            strengths = np.linalg.solve(
                gram + (0.03 * gram[0, 0] + 1e-30) * np.eye(len(slots)), basis @ self.values.ravel().view(float)
            )
            filled = strengths > 0.5 * np.median(strengths[filled])
            if filled.sum() < 3:
                return row
        ends = slots[filled][[0, -1]]
        missing = tuple(int(slot - ends[0]) for slot in slots[~filled] if ends[0] < slot < ends[1])
        energy = self.energy - self.without(echoes[filled].sum(axis=0)).energy
        centre = row.centre[0], first + ends.mean() * row.spacing_m
        return (
            Row(int(np.ptp(ends)) + 1, row.spacing_m, centre, energy, missing)
            if 3 * len(missing) < filled.sum()
            else row
        )


def _lattice_scores(
    images: ComplexArray, overlap: RealArray, spacings: RealArray, most: int, alongs: RealArray
) -> RealArray:
    """For each count and spacing, the most energy that a row explains and where it starts: (2, count, spacing)."""
    pixel, firsts, found = alongs[1] - alongs[0], np.arange(0, len(alongs), 3), np.zeros((2, most, len(spacings)))
    images = np.vstack([images, 0 * images[:1]])
    for index, spacing in enumerate(spacings):
        steps = np.rint(np.arange(min(int(np.ptp(alongs) / spacing) + 1, most)) * spacing / pixel).astype(int)
        steps = np.minimum(steps, len(alongs) - 1)
        norms = np.cumsum(2 * np.cumsum(overlap[steps], axis=0) - overlap[0], axis=0)
        # A row with no lobe in view echoes only from its ends, and would match any two edges.
        norms = np.maximum(norms, 0.6 * np.arange(1, len(steps) + 1)[:, None] * overlap[0] + 1e-9)
        sums = np.cumsum(images[np.minimum(firsts + steps[:, None], len(alongs))], axis=0)
        power = np.einsum("nuf,nf->nu", sums.real**2 + sums.imag**2, (1 / norms).astype("f4"))
        found[:, : len(steps), index] = power.max(axis=1), alongs[firsts[power.argmax(axis=1)]]
    return found


def _phasors(phase: RealArray) -> ComplexArray:
    single = phase.astype(np.float32)
    return np.cos(single) + 1j * np.sin(single)
