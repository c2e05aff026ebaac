"""Starts for rows of unequal wires: the usual designs of Yagis and log-periodics, at every size."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, product

import numpy as np

from forward.constants import RealArray
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move
from invscat.model.problem import Point
from invscat.model.tuning import CLOSE_FIT, EXPLAINED_WITHIN, SUPPORTED_WITHIN
from invscat.parts.feeder import STARTING_LOSS_OHM, Driven, Feeder
from invscat.parts.gain import FLAT
from invscat.parts.identifiability import has_lobe_in_view
from invscat.parts.lattice import Lattice
from invscat.parts.load import may_be_wired, resonant_lengths
from invscat.parts.unequal import Taper, Unequal
from invscat.parts.wire import DipoleElement
from invscat.search.starts.dictionary import Dictionary
from invscat.search.starts.wire_images import turntable_channel

_RADIUS = 0.004
_MOST_STARTED = 12
# The parts and values of a fit that describe the measurement, and so carry over to other elements.
_KEPT_ROLES = ("view", "mount", "polarization")
_KEPT_VALUES = ("centre_", "orientation_deg", "polarization_deg", "edge_s", "range_m", "incidence_error_deg")


def _spread(count: int, first: int, *bounds: tuple[float, float]) -> list[RealArray]:
    """Quasi-random points that fill `bounds` on a logarithmic scale. Another `first` gives different points."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17])
    share = (0.5 + (first + np.arange(count)) * steps[: len(bounds), None]) % 1
    return [low * (high / low) ** own for own, (low, high) in zip(share, bounds, strict=True)]


def yagis(
    base: Model, start: Point, count: int, trials: int, lengths: tuple[float, float], first: int = 0
) -> Iterator[Candidate]:
    """Trial Yagis of `count` elements, facing either way, whose driven half-length is within `lengths` (m)."""
    h, gap, growth, behind, director, taper = _spread(
        trials, first + 131 * count, lengths, (0.55, 1.45), (0.01, 1.0), (0.6, 1.05), (0.9, 0.965), (0.001, 0.013)
    )
    directors = np.arange(count - 2)
    gaps = gap[:, None] * (
        1 - 0.7 * (growth[:, None] > 0.1) * np.maximum(1 - directors / (3 / growth[:, None] ** 0.3), 0)
    )
    places = np.cumsum(np.column_stack([0 * h, behind, gaps]), axis=1) * h[:, None]
    sizes = np.log(np.column_stack([0 * h + 1.055, 0 * h + 1, director[:, None] - taper[:, None] * directors]))
    own = {"half_length_m": h * np.exp(sizes.mean(axis=1)), "radius_m": _RADIUS * h}
    start = {**start, "driven_ohm": 30.0, "element_loss_ohm": STARTING_LOSS_OHM}
    for slot, row in ((1, (places, sizes)), (count - 2, (-places[:, ::-1], sizes[:, ::-1]))):
        yield Candidate(base.with_(Lattice((count,)), Unequal(), Driven(slot)), start, own | Unequal().values(*row))


def log_periodics(
    base: Model, start: Point, count: int, trials: int, lengths: tuple[float, float], first: int = 0
) -> Iterator[Candidate]:
    """Trial log-periodics on a crossed feeder, facing either way, whose middle half-length is within `lengths` (m).

    Beyond the longest element the feeder is open, or has a shorted stub.
    """
    h, sigma, step, ohms, stub = _spread(
        trials, first + 131 * count, lengths, (0.055, 0.19), (0.04, min(0.25, 1.6 / count)), (60, 200), (0.25, 1)
    )
    spacing = 4 * sigma * h * np.exp(step[:, None] * (np.arange(1, count) - (count - 1) / 2)).mean(axis=1)
    own = {"half_length_m": h, "radius_m": _RADIUS * h, "spacing_m": spacing, "feeder_ohm": ohms}
    start = {**start, "element_loss_ohm": STARTING_LOSS_OHM}
    ends = {False: {}, True: {"feeder_stub_m": stub * h * np.exp(step * (count - 1) / 2)}}
    for has_stub, sign in product(ends, (1, -1)):
        model = base.with_(Lattice((count,)), Taper(), Feeder(is_fed_first=sign > 0, has_stub=has_stub))
        yield Candidate(model, start, own | ends[has_stub] | {"size_trend": sign * step})


def _more_designs(fitted: Fitted, base: Model, start: Point, counts: list[int]) -> Move:
    """More designs of the fit's kind and direction: of every size with a dictionary, or else near its own size."""
    problem, h, facing = fitted.problem, fitted.point["half_length_m"], fitted.point["size_trend"] > 0
    design, trials = (log_periodics, 16) if fitted.model.find(Feeder) else (yagis, 50)
    near = [count for count in counts if abs(count - fitted.model.layout.slots) <= 4]

    def designs(start: Point, trials: int, lengths: tuple[float, float]) -> list[Candidate]:
        every = chain.from_iterable(design(base, start, count, trials, lengths, 977 * count) for count in near)
        return [one for one in every if (np.mean((one.trials or {})["size_trend"]) > 0) == facing]

    name = f"more {design.__name__}, facing {facing:d}"
    if dictionary := Dictionary.of(problem):
        return Move(name, lambda: dictionary.best(designs({}, 8 * trials, (1, 1))), 3, 10, screened=8, once=True)
    name += f", size {round(np.log(h / problem.shortest_wavelength) / 0.2)}"
    return Move(name, partial(designs, start, trials, (h / 1.07, h * 1.09)), 2, 10, screened=10, once=True)


def taper_moves(fitted: Fitted, effort: Effort) -> Iterator[Move]:
    """From a plain row, designs of every size; from an unequal one, more designs of about its own size."""
    problem, model, point = fitted.problem, fitted.model, fitted.point
    for_unequal = Effort.LOCAL if fitted.misfit.least > CLOSE_FIT else Effort.VARIANTS
    if effort is not (for_unequal if model.is_unequal else Effort.AFRESH) or not model.has_layout:
        return
    is_seen = len(model.layout.counts) == 1 and problem.has_band and not problem.without_angle
    if not is_seen or problem.channels[0].is_scan or not problem.options.parts.get(Unequal.name, True):
        return
    if turntable_channel(problem) and not model.is_unequal and Unequal.name not in problem.options.stated_parts:
        # The free layout builds these from an image, far sooner.
        return
    base = Model(tuple(part for part in model.parts if part.role in _KEPT_ROLES)).with_(DipoleElement(), FLAT)
    start = {name: value for name, value in point.items() if name.startswith(_KEPT_VALUES)}
    counts = [count for count in range(3, _MOST_STARTED + 1) if count in problem.options.counts]
    if model.is_unequal:
        if "half_length_m" in point and fitted.misfit.least > EXPLAINED_WITHIN / 2:
            yield _more_designs(fitted, base, start, counts)
        return
    is_lattice = has_lobe_in_view(fitted) and fitted.misfit.least < SUPPORTED_WITHIN and model.layout.slots > 4
    dictionary = Dictionary.of(problem)
    if (is_lattice or fitted.misfit.least < CLOSE_FIT) and Unequal.name not in problem.options.stated_parts:
        # An even row that has a grating lobe in view, or fits closely, has about the right count.
        counts = [count for count in counts if dictionary and -1 <= count - model.layout.slots <= 2]
    some = counts if len(counts) < 6 else [count for count in (3, 4, 6, 8, 11) if count in counts]
    for design, trials, first in ((yagis, 70, Driven(0)), (log_periodics, 26, Feeder())):
        if not counts or not may_be_wired(problem, base.with_(Lattice((3,)), Unequal(), first), first):
            continue
        own = [count for count in (counts if dictionary else some) if count > 3 or design is yagis or len(some) == 1]
        if dictionary:
            shapes = [one for count in own for one in design(base, {}, count, 2 * trials, (1, 1))]
            yield Move(
                design.__name__,
                partial(dictionary.best, shapes),
                keep=3,
                steps=10,
                screened=8,
                once=True,
                family="unequal",
            )
        else:
            every = map(partial(design, base, start, trials=trials, lengths=resonant_lengths(problem)), own)
            yield Move(
                design.__name__,
                partial(chain.from_iterable, every),
                keep=2,
                steps=10,
                screened=7,
                once=True,
                family="unequal",
            )
