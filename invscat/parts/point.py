"""Identical scatterers of which nothing is known but that their pattern is smooth. The gain takes their response."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, combinations, one_move, with_parts
from invscat.model.notes import Note
from invscat.model.parameters import Parameter, complex_parameters, complex_value, model_error
from invscat.model.part import Element, Part, Quantiles, Stage
from invscat.model.priors import LogUniform, Normal
from invscat.model.problem import Point, Problem, Values
from invscat.model.spectra import mean_power
from invscat.model.tuning import CLOSE_FIT
from invscat.parts.axes import seen_axes
from invscat.parts.gain import MODERATE, SLOPING, SMOOTH, Gain, unknown_responses
from invscat.parts.lattice import lattice_of
from invscat.parts.scatter import STRENGTH_PER_SIZE
from invscat.parts.wire import OF_THE_WIRE

# The ratio of a pair's echo to one element's: about twice the mutual impedance over the loaded element's own.
_COUPLING = 0.2
# The fractional bandwidth over which the phase of that echo can be taken as constant.
_WIDEST_COUPLED_BAND = 0.3
# The shortest row that backscatter can resolve, end to end, in shortest wavelengths.
_SHORTEST_ROW = 0.3
# The ratio of the two modes' frequencies: near 1 for a patch twice as wide as long, and 2 for a square one.
_SECOND_MODE = (1.05, 2.2)
_HARMONICS = tuple(f"harmonic_{order}_{name}" for order in (1, 2) for name in ("cosine", "sine"))
_OF_THE_PATTERN = ("taper_", "grazing_taper_", "tilt_", "element_phase_")


@dataclass(frozen=True)
class PointElement(Element):
    """Point scatterers with a smooth pattern. They do not interact unless the model has `NeighbourCoupling`."""

    spacing_systematic = 0.8
    # An end element has a neighbour on one side only, so its phase centre is not where the others' are.
    phase_centre_error = 0.05

    def noun(self, plural: bool) -> str:
        return "identical scatterers of unknown kind" if plural else "scatterer of unknown kind"

    def log_prior(self, problem: Problem, model: Model) -> float:
        return float(np.log(0.12))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        return pattern_parameters(problem, model, 1.0) | {"model_error": model_error(0.05, 1.3)}

    def penalties(self, problem: Problem, model: Model, values: Values) -> Sequence[RealArray]:
        """A row too short to be resolved is one scatterer whose echo changes a little with angle."""
        layout, shortest = lattice_of(model), _SHORTEST_ROW * problem.shortest_wavelength
        if len(layout.counts) > 1 or (layout.counts[0] or 1) == 1:
            return ()
        return [np.maximum(np.log(shortest / (layout.pitch(0, values) * (layout.slots - 1))), 0) / 0.05]

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        layout, channel = lattice_of(arrangement.model), arrangement.channel
        if not arrangement.is_lattice or arrangement.distances:
            return _summed(arrangement)
        arrangement.solver.cost[channel] = 0.12 * len(channel.frequency_hz)
        arrangement.problem.spend(arrangement.size * arrangement.solver.cost[channel])
        coupling = arrangement.model.find(NeighbourCoupling)
        pairs = coupling.pair_echoes(arrangement) if coupling else ()
        return layout.array_factor(arrangement, pairs) * smooth_pattern(arrangement)

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort in (Effort.PARTS, Effort.VARIANTS) and fitted.model.has_termination:
            yield one_move("unknown elements", with_parts(fitted, cls(), usual_response(fitted.problem)))

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        return Note("not_wires") if name in OF_THE_WIRE else None

    def warnings(self, fitted: Fitted, draws: Values) -> Iterator[Note]:
        if len(fitted.model.layout.counts) == 1:
            yield Note("unknown_elements")


@dataclass(frozen=True)
class RingingPoint(PointElement):
    """Point scatterers with one resonance. Under an unknown gain, only coupling tells wires from these."""

    def noun(self, plural: bool) -> str:
        return f"uncoupled resonator{'s' * plural} of unknown kind"

    def log_prior(self, problem: Problem, model: Model) -> float:
        return float(np.log(0.08))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        pole = {
            "ringing_hz": LogUniform(0.8 * problem.band_hz[0], 1.2 * problem.band_hz[1]),
            "ringing_q": LogUniform(0.5, 60),
        }
        return super().parameters(problem, model, start) | {name: Parameter(prior) for name, prior in pole.items()}

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        grid = arrangement.channel.grid
        return super().scatter(arrangement) * self._response(grid.frequency_hz, arrangement.values)[:, grid.column]

    def _response(self, frequency_hz: RealArray, values: Values) -> ComplexArray:
        return _resonance(frequency_hz, values["ringing_hz"], values["ringing_q"])

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model = fitted.problem, fitted.model
        if effort is Effort.VARIANTS and model.has_termination and model.gain in (MODERATE, SMOOTH):
            trials = combinations(ringing_hz=np.geomspace(*problem.band_hz, 12), ringing_q=(1, 2.5, 6))
            yield one_move("uncoupled resonators", with_parts(fitted, cls(), trials=trials), keep=2, steps=10)


@dataclass(frozen=True)
class PrintedElement(RingingPoint):
    """A patch or a printed strip, seen from many angles: a pole, and a smooth echo of its structure beside it.

    If it `has_second_mode`, a higher pole follows, whose current may be even or odd along the row.
    """

    name = "printed"
    spacing_systematic = 0.3
    # The board's edges, which disturb the end elements most, are in the model.
    phase_centre_error = 0.025

    has_second_mode: bool = False

    def noun(self, plural: bool) -> str:
        return f"printed resonator{'s' * plural}" + " with two modes" * self.has_second_mode

    def log_prior(self, problem: Problem, model: Model) -> float:
        return super().log_prior(problem, model) + float(np.log(0.5)) * self.has_second_mode

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        own = super().parameters(problem, model, start)
        own["ringing_hz"] = replace(own["ringing_hz"], systematic=1.0)
        own["ringing_q"] = replace(own["ringing_q"], systematic=0.5)
        amplitudes = complex_parameters("structural", 0.3)
        if self.has_second_mode:
            own["second_hz"] = Parameter(LogUniform(*_SECOND_MODE), per="ringing_hz", systematic=1.0)
            own["second_q"] = Parameter(LogUniform(3, 200), systematic=0.5)
            amplitudes |= complex_parameters("second_even", 1.0) | complex_parameters("second_odd", 2.0)
        return own | amplitudes

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        values, grid, looks = arrangement.values, arrangement.channel.grid, arrangement.looks
        response = self._response(grid.frequency_hz, values)[:, grid.column]
        if self.has_second_mode:
            even, odd = complex_value(values, "second_even"), complex_value(values, "second_odd")
            second = _resonance(grid.frequency_hz, values["second_hz"], values["second_q"])[:, grid.column]
            response += (even + odd * looks[0][1] * looks[-1][1]) * second
        return PointElement.scatter(self, arrangement) * response

    def _response(self, frequency_hz: RealArray, values: Values) -> ComplexArray:
        structural = complex_value(values, "structural") * frequency_hz / values["ringing_hz"][:, None]
        return super()._response(frequency_hz, values) + structural

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort is Effort.LOCAL and not self.has_second_mode and fitted.misfit.least > CLOSE_FIT:
            yield Move("second mode", lambda: _with_a_second_mode(fitted), steps=12)

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model = fitted.problem, fitted.model
        is_wanted = "board_width_m" in fitted.point or cls.name in problem.options.stated_parts
        if effort is Effort.PARTS and is_wanted and problem.has_band and not model.find(cls):
            trials = combinations(ringing_hz=np.geomspace(*problem.band_hz, 14), ringing_q=(1.5, 4, 12))
            yield one_move(cls.name, with_parts(fitted, cls(), SLOPING, trials=trials), steps=10)

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        """The natural frequency in Hz and the Q of the first pole."""
        damping = np.minimum(1 / (2 * draws["ringing_q"]), 0.999)
        ringing = np.sqrt(1 - damping**2)
        return {"natural_frequency_hz": draws["ringing_hz"] * ringing, "natural_q": ringing / (2 * damping)}

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        return Note("printed_has_no_length") if name in OF_THE_WIRE else None

    def warnings(self, fitted: Fitted, draws: Values) -> Iterator[Note]:
        return iter(())


@dataclass(frozen=True)
class NeighbourCoupling(Part):
    """To first order, coupling adds an echo from midway between neighbours. Its phase holds in a narrow band."""

    role = "coupling"
    stage = Stage.DEFECTS

    def suits(self, problem: Problem, model: Model) -> bool:
        is_plain = model.find(PointElement) and not model.has("scatter", "distance")
        is_narrow = problem.fractional_bandwidth < _WIDEST_COUPLED_BAND
        return bool(is_plain) and not problem.is_scan and model.layout.slots > 1 and is_narrow

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        axes = [axis for axis, count in enumerate(model.layout.counts) if (count or 0) > 1]
        return {
            f"coupling_{axis}_{part}": Parameter(Normal(0, _COUPLING)) for axis in axes for part in ("real", "imag")
        }

    def pair_echoes(self, arrangement: Arrangement) -> list[ComplexArray]:
        """The amplitude (batch, 1) of the echo from between two neighbours, for each axis."""
        values, zero = arrangement.values, np.zeros(1)
        return [
            (values.get(f"coupling_{axis}_real", zero) + 1j * values.get(f"coupling_{axis}_imag", zero))[:, None]
            for axis in range(len(arrangement.model.layout.counts))
        ]

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort is Effort.LOCAL and not fitted.model.has(cls.role) and cls().suits(fitted.problem, fitted.model):
            # At zero, magnitudes have no slope in the imaginary part, so the fit starts beside it.
            start = {"coupling_0_imag": 0.05, "coupling_1_imag": 0.05}
            yield one_move("coupling", with_parts(fitted, cls(), start=start))


def _resonance(frequency_hz: RealArray, centre_hz: RealArray, quality: RealArray) -> ComplexArray:
    """A series resonator's echo (batch, frequency), which is -j at its centre."""
    tuning = frequency_hz / centre_hz[:, None]
    return np.asarray(tuning**2 / (quality[:, None] * (1 - tuning**2) + 1j * tuning), dtype=complex)


def _with_a_second_mode(fitted: Fitted) -> Iterator[Candidate]:
    """A candidate with a second mode where the residual is strongest, tried in every phase and symmetry."""
    grid = fitted.problem.channels[0].grid
    lowest, highest = (ratio * fitted.point["ringing_hz"] for ratio in _SECOND_MODE)
    is_possible = (grid.frequency_hz > lowest) & (grid.frequency_hz < highest)
    if fitted.problem.channels[0].kind == "transient" or not is_possible.any():
        return
    power = mean_power(fitted.residuals[0], grid.column)
    start = {"second_hz": float(grid.frequency_hz[np.argmax(power * is_possible)]), "second_q": 40.0}
    sizes = {"second_even": (-0.5, 0, 0.5), "second_odd": (-1, 0, 1)}
    trials = combinations(**{f"{term}_{part}": own for term, own in sizes.items() for part in ("real", "imag")})
    yield with_parts(fitted, PrintedElement(has_second_mode=True), start=start, trials=trials)


def usual_response(problem: Problem) -> Gain:
    """The response with which an unknown element is first tried."""
    responses = unknown_responses(problem.channels)
    return responses[len(responses) // 2]


def pattern_parameters(problem: Problem, model: Model, spread: float) -> dict[str, Parameter]:
    """Coefficients of the logarithm of a pattern, along each axis from which the data see several directions."""
    if all(channel.views == 1 for channel in problem.channels if channel not in problem.without_angle):
        return {}
    if model.layout.count == 1 and problem.on_turntable:
        # It has no normal, but is seldom quite round, and off the axis it swings toward the antennas and away.
        return dict.fromkeys(_HARMONICS, Parameter(Normal(0, 0.15 * spread))) if problem.has_phase else {}
    priors = {"taper": Normal(0.4 * spread, spread), "grazing_taper": Normal(0.2 * spread, 0.5 * spread)}
    priors["tilt"] = Normal(0, 0.15 * spread)
    if problem.has_phase:
        priors["element_phase"] = Normal(0, spread)
    return {f"{name}_{axis}": Parameter(prior) for axis in seen_axes(problem) for name, prior in priors.items()}


def _summed(arrangement: Arrangement) -> ComplexArray:
    """Sum the elements' echoes, recomputing only those that differ from the batch's first member."""
    from forward.scene.kernels import phasor

    channel, count = arrangement.channel, arrangement.centres.shape[1]
    is_tabulated = channel.view_table.shape[1] == 1
    views, spread = (channel.view_table[:, 0], channel.grid.view) if is_tabulated else (slice(None), slice(None))

    def by_view(array: RealArray) -> RealArray:
        array = array if array.shape[-1] == 1 else array[..., views]
        return np.broadcast_to(array, (*array.shape[:-2], arrangement.size, array.shape[-1]))

    looks, distances = list(map(by_view, arrangement.looks)), list(map(by_view, arrangement.distances or ()))
    centres = np.broadcast_to(arrangement.centres, (arrangement.size, count, 3))
    sizes = np.broadcast_to(0.0 if arrangement.sizes is None else arrangement.sizes, (arrangement.size, count))
    values = {name: column for name, column in arrangement.values.items() if name.startswith(_OF_THE_PATTERN)}
    shared = np.column_stack([*(row for look in looks for row in look), *distances, *values.values()])
    differs = (centres != centres[0]).any(axis=2) | (sizes != sizes[0]) | (shared != shared[0]).any(axis=1)[:, None]
    differs[0] = True
    arrangement.solver.cost[channel] = 0.04 * count * len(channel.frequency_hz)
    arrangement.problem.spend(differs.sum() / count * arrangement.solver.cost[channel])
    total = np.empty((arrangement.size, len(channel.frequency_hz)), dtype=complex)
    first = np.zeros((0, 0), dtype=complex)
    for member, own in enumerate(differs):
        places, path, seen = centres[member, own].T[..., None], np.zeros((1, 1)), []
        strengths = np.exp(STRENGTH_PER_SIZE * sizes[member, own, None])
        for side, look in enumerate(looks):
            toward, trips = look[:, member, None], 2 // len(looks)
            if distances:
                distance = distances[side][member]
                away = np.linalg.norm(toward := distance * toward - places, axis=0)
                path = path + trips * (distance - away)
                strengths, toward = strengths * (distance / away) ** trips, toward / away
            else:
                path = path + trips * np.sum(toward * places, axis=0)
            seen.append(toward)
        strengths = strengths * _pattern({name: column[member : member + 1] for name, column in values.items()}, seen)
        path, strengths = (one if one.shape[1] == 1 else one[:, spread] for one in (path, strengths))
        echoes = strengths * phasor(path * channel.wavenumber)
        first = first if member else echoes
        total[member] = echoes.sum(axis=0) if own.all() else total[0] + np.sum(echoes - first[own], axis=0)
    return total


def smooth_pattern(arrangement: Arrangement) -> ComplexArray | float:
    """The factor (batch, point) that `pattern_parameters` describe."""
    table, values, channel = arrangement.channel.view_table, arrangement.values, arrangement.channel
    if _HARMONICS[0] in values:
        turn, size = np.radians(channel.angle_deg), channel.frequency_hz / arrangement.problem.band_hz[1]
        harmonics = np.array([np.cos(turn), np.sin(turn), size**2 * np.cos(2 * turn), size**2 * np.sin(2 * turn)])
        return np.exp(np.column_stack([values[name] for name in _HARMONICS]) @ harmonics).astype(complex)
    if "taper_0" not in values and "taper_1" not in values:
        return 1.0
    if table.shape[1] > 1 or arrangement.looks[0].shape[-1] == 1:
        return _pattern(values, arrangement.looks)
    return _pattern(values, [look[..., table[:, 0]] for look in arrangement.looks])[:, channel.grid.view]


def _pattern(values: Values, looks: Sequence[RealArray]) -> ComplexArray:
    exponent = np.zeros((1, 1), dtype=complex)
    for axis in (axis for axis in (0, 1) if f"taper_{axis}" in values):
        sine = (looks[0][1 + axis] + looks[-1][1 + axis]) / 2
        squares = [look[1 + axis] ** 2 for look in looks]
        grazing = sum(np.log1p(-0.98 * square) + square for square in squares) / len(squares)
        exponent = (
            exponent + values[f"grazing_taper_{axis}"][:, None] * grazing + values[f"tilt_{axis}"][:, None] * sine
        )
        exponent = exponent - values[f"taper_{axis}"][:, None] * sine**2
        if f"element_phase_{axis}" in values:
            exponent = exponent + 1j * values[f"element_phase_{axis}"][:, None] * (sum(squares) / len(squares))
    return np.exp(exponent)
