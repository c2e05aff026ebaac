"""Where the target stands and when it is lit: range, offset from the turntable's axis, and a pulse's edge."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.moves import Fitted, LayoutChange
from invscat.model.parameters import Parameter
from invscat.model.part import EssentialPart, Layout, Part, Stage
from invscat.model.priors import Fixed, LogUniform, Normal, Prior, Uniform
from invscat.model.problem import Point, Problem, Values
from invscat.model.spectra import GOLDEN_STEP, peak_position
from invscat.parts.view import centre_names, nominal_looks, turned

_FARTHEST_OFFSET_WAVELENGTHS = 12
_MOST_IMAGED_SAMPLES = 900
_MOST_IMAGED_CELLS = 400_000


@dataclass(frozen=True)
class Mount(EssentialPart):
    """The range, the offset from the axis and a transient's rise time, each separate for every channel."""

    role = "mount"
    stage = Stage.INSTRUMENT
    signed = ("range_m", "centre_x_m", "centre_y_m", "centre_z_m")
    takes_priors = (*signed, "edge_s")

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        priors: dict[str, Prior] = {}
        for channel in problem.channels:
            if has_range(channel):
                # A range is periodic, so its prior is one period about the start.
                centre, half = start.get("range_m" + channel.suffix, 0.0), channel.unambiguous_range / 2
                priors["range_m" + channel.suffix] = Uniform(centre - half, centre + half)
            priors |= dict.fromkeys(centre_names(channel).values(), Normal(0, 10 * SPEED_OF_LIGHT / channel.band_hz[1]))
            if channel.kind == "transient":
                radian = 1 / (2 * np.pi * channel.band_hz[1])
                priors["edge_s" + channel.suffix] = LogUniform(0.05 * radian, 8 * radian)
        if (layout := model.find(Layout)) and not layout.is_centred:
            largest = max(problem.channels, key=lambda channel: (channel.views, len(channel.data)))
            priors |= dict.fromkeys(centre_names(largest).values(), Fixed(0.0))
        return {name: Parameter(prior, instrumental=True) for name, prior in priors.items()}

    def transfer(self, problem: Problem, channel: Channel, values: Values) -> ComplexArray | None:
        from forward.scene.kernels import phasor

        if not (has_range(channel) or centre_names(channel)):
            return None
        phase = _offset_phase(channel, values)
        if has_range(channel):
            start = channel.measurement.axis[0] * SPEED_OF_LIGHT / 2 if channel.kind == "transient" else 0.0
            phase = phase - 2 * (values["range_m" + channel.suffix][:, None] - start) * channel.wavenumber
        if channel.kind == "transient":
            return phasor(phase) * edge_spectrum(channel, values["edge_s" + channel.suffix], problem.options.excitation)
        return phasor(phase)

    def align(
        self, problem: Problem, channel: Channel, data: np.ndarray, field: ComplexArray, values: Values, anywhere: bool
    ) -> dict[str, RealArray]:
        found: dict[str, RealArray] = {}
        product = field.conj() * (channel.spectrum if channel.kind == "transient" else data * channel.weight)
        if names := centre_names(channel):
            if anywhere:
                offset = _brightest_point(channel, product[0], _slopes(channel)[list(names)])
                found = {name: np.full(len(field), part) for name, part in zip(names.values(), offset, strict=True)}
            product = product * np.exp(-1j * _offset_phase(channel, {n: c[:1] for n, c in {**values, **found}.items()}))
        if channel.kind == "transient":
            product *= edge_spectrum(channel, values["edge_s" + channel.suffix], problem.options.excitation).conj()
            correlation = fft.irfft(np.pad(product, ((0, 0), (1, 0))), channel.period)
            # The array's centre may lie a little before the record's start, which the transform sees as its far end.
            lead = len(channel.data) // 2
            sample = (peak_position(correlation**2) + lead) % channel.period - lead
            distance = SPEED_OF_LIGHT / 2 * (channel.measurement.axis[0] + sample * channel.time_step_s)
            found["range_m" + channel.suffix] = distance
        elif has_range(channel):
            stated = problem.options.priors.get("range_m")
            expected = 0.45 * channel.unambiguous_range if stated is None else float(stated.value(0.0))
            found["range_m" + channel.suffix] = strongest_range(channel, product, expected)
        return found

    def adapted(self, fitted: Fitted, change: LayoutChange) -> tuple[Part | None, Point]:
        moved: dict[str, float] = {}
        for channel in fitted.problem.channels:
            shift = turned(fitted.problem, channel, fitted.point, change.shift)
            moved |= {name: fitted.point[name] + shift[axis] for axis, name in centre_names(channel).items()}
        return self, moved


def has_range(channel: Channel) -> bool:
    """Whether the range changes what the channel records by more than a constant phase."""
    return channel.kind != "amplitude" and channel.is_wideband


def strongest_range(channel: Channel, signals: ComplexArray, near_m: float) -> RealArray:
    """The range in metres at which each of the `signals` (row, point) peaks, in the period about `near_m`."""
    profile = np.abs(channel.delays(channel.grid.arrange(signals).sum(axis=1))) ** 2
    period = SPEED_OF_LIGHT / (2 * channel.delays.step_hz)
    distance = peak_position(profile) * period / channel.delays.size
    return distance + period * np.rint((near_m - distance) / period)


def edge_spectrum(channel: Channel, edge_s: RealArray, excitation: str) -> ComplexArray:
    """Spectrum (edge, point) of a step or pulse, smoothed by a Gaussian of standard deviation `edge_s`."""
    omega = 2 * np.pi * channel.frequency_hz
    spectrum = np.exp(-0.5 * (edge_s[:, None] * omega) ** 2) + 0j
    return spectrum / (1j * omega) if excitation == "step" else spectrum


def _slopes(channel: Channel) -> RealArray:
    looks = nominal_looks(channel)
    return (looks[0] + looks[-1])[:, 0] * channel.wavenumber


def _offset_phase(channel: Channel, values: Values) -> RealArray:
    if not (names := centre_names(channel)):
        return np.zeros((1, 1))
    return np.column_stack([values[name] for name in names.values()]) @ _slopes(channel)[list(names)]


def _brightest_point(channel: Channel, product: ComplexArray, slopes: RealArray) -> RealArray:
    """The peak of an image that is coherent over direction but not over frequency, and so needs no range."""
    size, columns = np.abs(product) + 1e-300, channel.grid.column
    phasors = (product / size**0.5).astype("c8")
    used = min(max(3, _MOST_IMAGED_SAMPLES * (columns.max() + 1) // len(product)), 12)
    strongest = [part[np.bincount(columns, size)[part].argmax()] for part in _spread(columns.max() + 1, used)]
    samples = []
    for column in strongest:
        rows = np.flatnonzero(columns == column)
        # The strongest samples crowd into one lobe, so their ranking is partly quasi-random.
        chance = (np.arange(len(rows)) * GOLDEN_STEP % 1 + 0.01) ** 2
        samples.append(rows[np.argsort(-(size[rows] ** 0.7) / chance)[: _MOST_IMAGED_SAMPLES // len(strongest)]])
    farthest = _FARTHEST_OFFSET_WAVELENGTHS * SPEED_OF_LIGHT / channel.band_hz[1]
    cells = 2.5 / np.max([np.ptp(slopes[:, rows], axis=1) + 1 / farthest for rows in samples], axis=0)
    farthest *= min(1, (_MOST_IMAGED_CELLS / np.prod(2 * farthest / cells + 1)) ** (1 / len(cells)))
    centre = np.zeros(len(slopes))
    for reach, step in ((np.full(len(cells), farthest), cells), (cells, cells / 6)):
        trials = [c + np.arange(-(r // s), r // s + 1) * s for c, r, s in zip(centre, reach, step, strict=True)]
        image = np.zeros([len(trial) for trial in trials], dtype="f4")
        for rows in samples:
            *firsts, last = (
                _phasors(np.outer(trial, slope[rows])) for trial, slope in zip(trials, slopes, strict=True)
            )
            waves = phasors[None, rows]
            for first in firsts:
                waves = (waves[:, None] * first).reshape(-1, len(rows))
            image += np.abs(waves @ last.T).reshape(image.shape) ** 2
        # A narrow sector of angles leaves a ridge, on which the point nearest the axis is as good as any.
        image *= 1 - 0.02 * sum(np.square(trial / farthest) for trial in np.ix_(*trials))
        centre = np.array([t[i] for t, i in zip(trials, np.unravel_index(image.argmax(), image.shape), strict=True)])
    return centre


def _spread(count: int, parts: int) -> list[np.ndarray]:
    return np.array_split(np.arange(count), min(parts, count))


def _phasors(phase: RealArray) -> ComplexArray:
    single = phase.astype(np.float32)
    return np.cos(single) - 1j * np.sin(single)
