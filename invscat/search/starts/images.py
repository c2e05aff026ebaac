"""Starts from images of complex data at many angles: a row alone, before a mast, or on a board or a reflector."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np

from forward.constants import RealArray
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, combinations, one_move
from invscat.model.problem import Point, Problem, batch_size, member
from invscat.model.tuning import ROUGH_FIT, SUPPORTED_WITHIN
from invscat.parts.board import Board, amplitudes
from invscat.parts.gain import FLAT, SLOPING
from invscat.parts.identifiability import has_lobe_in_view
from invscat.parts.lattice import Lattice
from invscat.parts.load import plain_load, usual_lengths, wire_trials
from invscat.parts.mast import Mast
from invscat.parts.mount import Mount, strongest_range
from invscat.parts.point import PointElement, PrintedElement, usual_response
from invscat.parts.view import View, centre_names, facing
from invscat.parts.wire import DipoleElement
from invscat.search.starts.cuts import whole_cut
from invscat.search.starts.lattice_filter import Row, Slices

_FEWEST_VIEWS = 12
_DENSEST_WAVELENGTHS = 0.3
# Factors that penalise a row's residual power when it is helped by one more scatterer, or by a plate.
_WITH_A_MAST, _ON_A_PLATE = 1.5, 2.0
# The least share of the energy left by a plate that a row on it must explain.
_SHOWS = 0.15
# The largest share of the echo's energy that coupling and the element pattern leave unexplained by a lone row.
_LEFT_BY_A_ROW = 0.25


def imaged_channel(problem: Problem) -> Channel | None:
    """The largest channel that has phase and many known angles."""
    usable = [c for c in problem.channels if c.kind == "complex" and c.views >= _FEWEST_VIEWS]
    usable = [c for c in usable if c not in problem.without_angle and c not in problem.polarized]
    return max(usable, key=lambda channel: len(channel.data), default=None)


def image_starts(problem: Problem) -> Iterator[Move]:
    """Starts for a row alone, with a mast or on a plate: the best of each kind in order of residual, then the next."""
    if (channel := imaged_channel(problem)) is None or problem.polarized or len(problem.channels) > 1:
        return
    whole, allowed = Slices.of(whole_cut(problem, channel, 0.0)), problem.options.parts
    alone = _Frame(problem, channel, whole)
    kinds = [[(_left(alone.slices, row), alone.alone(row)) for row in alone.rows(alone.slices)]]
    if not kinds[0]:
        return
    # Most rows stand alone, and the search then stops before anything else is looked for.
    if kinds[0][0][0] * whole.weights.sum() < _LEFT_BY_A_ROW * whole.energy:
        yield from kinds[0][0][1]
    if allowed.get(Mast.name, True):
        brightest = whole.brightest_point()
        beside = _Frame(problem, channel, whole.without(whole.point(brightest)))
        mast = beside.into(brightest)
        masted = [
            (_WITH_A_MAST * _left(beside.slices, row), beside.with_mast(row, mast))
            for row in beside.rows(beside.slices)
        ]
        kinds.append([pair for pair in masted if pair[0] < kinds[0][0][0]])
    centre, width = alone.slices.plate()
    bare = alone.slices.without_plate(centre, width)
    if bare.weights.mean() > 0.5 * whole.weights.mean():
        # A row on a plate shows only by its grating lobes.
        rows = alone.rows(bare, 1.7 * np.pi / np.abs(bare.slopes[1]).max())
        rows = [row for row in rows if row.energy > _SHOWS * bare.energy]
        kinds.append([(_ON_A_PLATE * _left(bare, row), alone.with_plate(row, centre, width)) for row in rows])
    for turn in zip_longest(*sorted(filter(None, kinds), key=lambda kind: kind[0][0])):
        yield from (move for pair in turn if pair for move in pair[1])


def _as_printed_strips(wires: Fitted) -> Iterator[Move]:
    """Offer a board to a rough fit of wires: printed strips echo much as wires do, but couple differently."""
    if ROUGH_FIT < wires.misfit.least < 1.2 * SUPPORTED_WITHIN and has_lobe_in_view(wires):
        yield from Board.offers(wires, Effort.PARTS) if wires.problem.options.parts.get(Board.name, True) else ()


def _left(slices: Slices, row: Row) -> float:
    """The mean power that the row leaves."""
    return (slices.energy - row.energy) / slices.weights.sum()


class _Frame:
    """The slices rotated to the row's normal, with methods that turn a row found in them into starts."""

    def __init__(self, problem: Problem, channel: Channel, slices: Slices) -> None:
        self.problem, self.channel = problem, channel
        stated = problem.options.priors.get("orientation_deg")
        self.normal_deg = 0.0
        if stated and np.ptp(stated.value([-2.0, 2.0])) < 3:
            self.normal_deg = float(stated.value(0.0))
        elif channel in problem.on_turntable:
            self.normal_deg = facing(problem, slices.flash_deg())
        self.slices = slices.turned(self.normal_deg)

    def into(self, place: RealArray, sense: int = 1) -> RealArray:
        """Convert a position (m) from the channel's frame to (depth, along the row); or back, with `sense` -1."""
        turned = complex(*place) * np.exp(-1j * sense * np.radians(self.normal_deg))
        return np.array([turned.real, turned.imag])

    def rows(self, slices: Slices, closest_m: float = 0.0) -> list[Row]:
        """The two best rows in the slices. Unless the spacing is stated, it is at least `closest_m`."""
        stated = self.problem.options.priors.get("spacing_m")
        spacings = (
            stated.value([-3.0, 3.0]) if stated else (_DENSEST_WAVELENGTHS * self.problem.shortest_wavelength, np.inf)
        )
        return slices.rows(self.problem.options.counts, (max(spacings[0], closest_m * (not stated)), spacings[1]), 2)

    def _placed(self, row: Row) -> tuple[Model, Point]:
        """The row's layout and view as a model, with their starting values."""
        centre = self.into(np.array(row.centre), -1)
        start = {name: float(centre[axis]) for axis, name in centre_names(self.channel).items() if axis < 2}
        start |= {"spacing_m": row.spacing_m, "orientation_deg": self.normal_deg}
        return Model().with_(Lattice((row.count,), row.missing), View(), Mount()), start

    def _wires(self, row: Row, count: int = 24) -> Candidate:
        base, start = self._placed(row)
        model = base.with_(DipoleElement(), plain_load(self.problem), FLAT)
        trials = wire_trials(self.problem, model, count, usual_lengths(self.problem))
        if "resistance_ohm" in trials and "resistance_ohm" not in self.problem.options.priors:
            trials["resistance_ohm"] = np.full(batch_size(trials), 40.0)
        return Candidate(model, start, trials)

    def alone(self, row: Row) -> Iterator[Move]:
        """Starts for the row by itself: one with wires, and one with point elements."""
        yield Move("start", lambda: [self._wires(row)], then=_as_printed_strips)
        base, start = self._placed(row)
        yield one_move("start", Candidate(base.with_(PointElement(), usual_response(self.problem)), start))

    def with_mast(self, row: Row, place: RealArray) -> Iterator[Move]:
        """A start for the row with a mast at `place`, if that is behind it. Later moves refine the mast's length."""
        wires, (depth, along) = self._wires(row, 20), place - row.centre
        lengths = (wires.trials or {}).get("half_length_m", np.ones(1))
        trials = {name: np.repeat(column, 2) for name, column in (wires.trials or {}).items()}
        trials |= {
            "mast_half_length_m": np.outer(lengths, (2.9, 4.1)).ravel(),
            "mast_radius_m": np.repeat(0.04 * lengths, 2),
        }
        start = {**wires.start, "mast_x_m": depth, "mast_y_m": along}
        if depth < 0:
            yield one_move("start with a mast", Candidate(wires.model.with_(Mast()), start, trials), keep=2, steps=9)

    def with_plate(self, row: Row, centre: RealArray, width: float) -> Iterator[Move]:
        """A start with printed elements on a board. It also stands in for wires in front of a screen."""
        allowed = self.problem.options.parts
        if allowed.get(Board.name, True) and allowed.get(PrintedElement.name, True) and self.problem.has_band:
            yield Move("start on a board", partial(self._printed, row, centre, width), steps=12)

    def _printed(self, row: Row, centre: RealArray, width: float) -> Iterator[Candidate]:
        """The printed row at the resonance that fits best, with the board's amplitudes from least squares."""
        problem, channel = self.problem, self.channel
        base, start = self._placed(replace(row, centre=(centre[0], row.centre[1])))
        model = base.with_(PrintedElement(), Board(), SLOPING)
        if not Board().suits(problem, model):
            return
        start = {**start, "board_width_m": width, "board_offset_m": centre[1] - row.centre[1], "board_depth_m": 0.0}
        parameters = model.parameters(problem, start)
        values = parameters.values(parameters.locate(start)[None])
        terms = np.vstack(list(Board().terms(model.arrangement(problem, channel, values))))
        shifted = model.transfer(problem, channel, {**values, "range_m": np.zeros(1)})[0] * channel.weight
        found = strongest_range(channel, (terms[:1] * shifted).conj() * channel.data, 0.45 * channel.unambiguous_range)
        start |= {"range_m": float(found[0])}
        carrier = shifted * np.exp(-2j * found * channel.wavenumber)
        poles = combinations(ringing_hz=np.geomspace(*problem.band_hz, 30), ringing_q=(2, 6, 15))
        z = parameters.standardise(
            {name: np.repeat(column, batch_size(poles)) for name, column in values.items()} | poles
        )
        elements = model.without(Board.role).field(problem, channel, parameters.values(z)) * carrier
        basis = np.linalg.qr((terms * carrier).T)[0]
        rest = elements - elements @ basis.conj() @ basis.T
        best = int(np.argmax(np.abs(rest.conj() @ channel.data) / np.linalg.norm(rest, axis=1)))
        own, *others = np.linalg.lstsq(np.vstack([elements[best], terms * carrier]).T, channel.data)[0]
        yield Candidate(model, {**start, **member(poles, best), **amplitudes(np.array(others) / own)})
