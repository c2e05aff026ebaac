"""Starts from a dictionary of whole, coupled rows, for a sweep whose echo the filter bank's array factors do not suit.

Without a grating lobe, a row's echo is that of its ends, of coupling and of its defects. The echo depends on sizes only
in wavelengths, so each shape is solved once, over a wider band, and then matched at every scale.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat.measurement import BROADSIDE_SINE, Measurement
from invscat.model.arrangement import Solver
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.moves import Candidate, Fitted, Move
from invscat.model.part import Part
from invscat.model.problem import Problem, Values, batch_size, member
from invscat.model.tuning import DISCREPANCY_SAMPLES
from invscat.parts.gain import FLAT
from invscat.parts.lattice import Lattice, lattice_of
from invscat.parts.load import LumpedLoad, plain_load, resonant_lengths
from invscat.parts.mount import Mount, strongest_range
from invscat.parts.view import View
from invscat.parts.wire import DipoleElement

# Fine enough that the echo of a row 60 half-lengths deep does not alias.
_BETA_H = np.linspace(0.35, 4.4, 80)
# A longer row has narrow lobes, which the filter bank finds whatever else is there.
_MOST_SLOTS = 14
# Up to this many elements, a plain row's load and spacing can compensate for a missing part.
_SHORT_ROW = 6
# In half-lengths. A coarse step will do, since a change of scale gives the spacings between.
_SPACINGS = np.geomspace(1.0, 4.0, 24)
# Between two scales, the ends of the longest row move by about a radian.
_SCALE_STEP = 0.015
_MATCHED_WITH_PHASE, _KEPT, _SCREENED = 8000, 8, 5
# Relative to the sweep's rms, in each real part: a signal-to-noise ratio of about 10 dB.
_HIGH_NOISE_FLOOR = 0.2
# The share of the power that the dictionary's steps leave unexplained at best.
_COARSENESS = 0.02
_RESISTIVE = LumpedLoad("resistive")
_WIRE = {"half_length_m": 1.0, "radius_m": 0.003, "resistance_ohm": 60.0}


def dictionary_starts(problem: Problem, kinds: Sequence[type[Part]]) -> Iterator[Move]:
    """For each of those kinds of part, the rows with it that best match one sweep at a known, oblique angle."""
    if dictionary := Dictionary.of(problem):
        for kind in kinds:
            if shapes := _shapes(problem, range(2, _MOST_SLOTS + 1), [kind]):
                # In heavy noise many rows fit alike, and each holds a share of the probability.
                keep = _KEPT if dictionary.channel.noise_floor > _HIGH_NOISE_FLOOR and not kind.name else 2
                name = f"dictionary, {kind.name or kind.role}"
                yield Move(name, partial(dictionary.best, shapes), keep, screened=max(keep, _SCREENED))


def dictionary_moves(fitted: Fitted, kinds: Sequence[type[Part]]) -> Iterator[Move]:
    """Dictionary matches at the fitted count with each of `kinds`, in case the fit has the wrong kind of part."""
    problem, model = fitted.problem, fitted.model
    is_plain = not any(part.name or part.is_nuisance for part in model.parts)
    if not 1 < model.layout.slots <= (_SHORT_ROW if is_plain else _MOST_SLOTS):
        return
    if (dictionary := Dictionary.of(problem)) and (shapes := _shapes(problem, [model.layout.slots], kinds)):
        name = f"dictionary, {model.layout.slots}" + ", with conductors" * any(kind.has_own_echo for kind in kinds)
        yield Move(name, partial(dictionary.best, shapes), keep=3, screened=_SCREENED, once=True)


def _shapes(problem: Problem, counts: Iterable[int], kinds: Sequence[type[Part]]) -> list[Candidate]:
    """Rows of each count with the typical forms of each kind of part, for a half-length of one metre."""
    plain = Model().with_(DipoleElement(), _RESISTIVE, View(), Mount(), FLAT)
    rows = [Candidate(plain.with_(Lattice((slots,))), _WIRE, {"spacing_m": _SPACINGS}) for slots in counts]
    return [shape for row in rows for kind in kinds for shape in kind.typical(row) if _is_allowed(problem, shape.model)]


def _is_usable(channel: Channel) -> bool:
    """Whether the channel is a wideband sweep at one known, oblique angle."""
    incidence = channel.directions.get("incidence_deg")
    is_oblique = incidence is not None and channel.views == 1 and abs(np.sin(incidence[0])) > BROADSIDE_SINE
    return is_oblique and channel.kind != "transient" and channel.is_wideband


def _is_allowed(problem: Problem, model: Model) -> bool:
    is_wanted = all(problem.options.parts.get(part.name, True) for part in model.parts)
    load = model.find(LumpedLoad)
    is_wanted &= not load or load == _RESISTIVE or load.family in problem.options.load_families
    return is_wanted and lattice_of(model).is_allowed(problem) and model.tidied(problem) == model


class Dictionary:
    """One sweep, resampled for elements of every half-length that resonates in its band."""

    def __init__(self, problem: Problem, channel: Channel) -> None:
        self.problem, self.channel = problem, channel
        shortest, longest = np.log(resonant_lengths(problem))
        self.half_lengths = np.exp(np.arange(shortest, longest, _SCALE_STEP))
        self._wanted_hz = _BETA_H * SPEED_OF_LIGHT / (2 * np.pi * self.half_lengths[:, None])

    @classmethod
    def of(cls, problem: Problem) -> "Dictionary | None":
        """The dictionary for the problem's first usable sweep; None if there is none."""
        sweep = next(filter(_is_usable, problem.channels), None)
        return cls(problem, sweep) if sweep and problem.has_band and not problem.polarized else None

    def best(self, shapes: Sequence[Candidate]) -> list[Candidate]:
        """The likeliest `shapes`, each at its best trial and scale. They are given for a half-length of one metre."""
        solved = [self._solved(shape) for shape in shapes]
        if not any(len(echoes) for _, echoes in solved):
            return []
        scores = self._scores(np.vstack([echoes for _, echoes in solved]))
        found: list[tuple[float, Candidate]] = []
        ends = np.cumsum([len(echoes) for _, echoes in solved])[:-1]
        for shape, (values, _), own in zip(shapes, solved, np.split(scores, ends), strict=True):
            if not own.any():
                continue
            trial, scale = np.unravel_index(own.argmax(), own.shape)
            h, model = self.half_lengths[scale], shape.model
            start = {name: value * h ** _scales(name) for name, value in member(values, int(trial)).items()}
            model = model.with_(plain_load(self.problem)) if _RESISTIVE in model.parts else model
            loss = DISCREPANCY_SAMPLES / 2 * np.log(1 + _COARSENESS - own.max()) - model.log_prior(self.problem)
            found.append((loss, Candidate(model.tidied(self.problem), start)))
        distinct: dict[object, Candidate] = {}
        for _, one in sorted(found, key=lambda pair: pair[0]):
            distinct.setdefault(tuple(part for part in one.model.parts if not part.is_equivalent), one)
        return list(distinct.values())[:_KEPT]

    @cached_property
    def _unit_problem(self) -> Problem:
        """The sweep's view, over the dictionary's band for a half-length of one metre."""
        seen, names = self.channel.measurement, ("incidence_deg", "bistatic_deg", "elevation_deg")
        angles = {name: getattr(seen, name)[0] for name in names if getattr(seen, name) is not None}
        sweep = Measurement(np.ones(len(_BETA_H)), frequency_hz=_BETA_H * SPEED_OF_LIGHT / (2 * np.pi), **angles)
        unit = Problem([Channel(sweep)], replace(self.problem.options, priors={}))
        unit.whole = self.problem.whole
        return unit

    def _solved(self, shape: Candidate) -> tuple[Values, ComplexArray]:
        """The shape's trials that are physical, and their echoes (trial, βh)."""
        unit, trials = self._unit_problem, shape.trials or {}
        named = {**{name: np.full(batch_size(trials), value) for name, value in shape.start.items()}, **trials}
        parameters = shape.model.parameters(unit, shape.start)
        values = parameters.values(parameters.standardise(named)) | named
        is_physical = np.max(shape.model.penalties(unit, values), axis=0) < 1
        values = {name: column[is_physical] for name, column in values.items()}
        if not is_physical.any():
            return values, np.zeros((0, len(_BETA_H)), np.complex64)
        echoes = shape.model.field(unit, unit.channels[0], values, Solver(rough=True))
        return {name: values[name] for name in named}, echoes.astype(np.complex64)

    def _scores(self, echoes: ComplexArray) -> RealArray:
        """The share (echo, scale) of the sweep that is explained: by magnitude, and for the best with phase."""
        weights = np.interp(self._wanted_hz, self.channel.frequency_hz, self.channel.weight, 0, 0).astype(np.float32)
        sizes, sweeps = np.abs(echoes), self._sweeps * weights
        energies = sizes**2 @ (weights**2).T + 1e-30
        scores = (sizes @ np.abs(sweeps).T) ** 2 / energies
        self.problem.spend(0.05 * scores.size)
        if self.channel.kind == "amplitude":
            return scores
        order = np.argpartition(-scores, min(_MATCHED_WITH_PHASE, scores.size - 1), axis=None)
        best = np.unravel_index(order[:_MATCHED_WITH_PHASE], scores.shape)
        profiles = fft.fft(echoes[best[0]].conj() * sweeps[best[1]], 4 * len(_BETA_H))
        self.problem.spend(4 * len(profiles))
        scores = np.zeros_like(scores)
        scores[best] = np.abs(profiles).max(axis=1) ** 2 / energies[best]
        return scores

    @cached_property
    def _sweeps(self) -> NDArray:
        """The data (scale, βh) with unit energy; zero outside their band."""
        channel, frequency, has_phase = self.channel, self.channel.frequency_hz, self.channel.kind == "complex"
        values = channel.data**2
        if has_phase:
            centre = strongest_range(channel, channel.data[None], 0.0)
            values = channel.data * np.exp(2j * channel.wavenumber * centre)
        rows = []
        for wanted in self._wanted_hz:
            # Smooth before resampling, so that the skipped samples still reduce the noise.
            width = 0.35 * (wanted[1] - wanted[0]) * len(frequency) / np.ptp(frequency)
            smooth = gaussian_filter1d(values, width, mode="nearest")
            smooth = smooth if has_phase else np.sqrt(np.maximum(smooth - 2 * channel.noise_floor**2, 0))
            rows.append(np.interp(wanted, frequency, smooth, 0, 0))
        sweeps = np.array(rows, dtype=np.complex64 if has_phase else np.float32)
        return sweeps / (np.linalg.norm(sweeps, axis=1, keepdims=True) + 1e-30)


def _scales(name: str) -> bool:
    """Whether a parameter scales with size, judged by its unit: lengths, delays, inductances and capacitances do."""
    return name.endswith(("_m", "_s", "_h", "_f"))
