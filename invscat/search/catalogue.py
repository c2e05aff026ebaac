"""Every kind of part, and the geometries that are made of them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from invscat.model.moves import Candidate, Effort, Fitted, Move, one_move
from invscat.model.notes import Note
from invscat.model.part import Part, Stage
from invscat.model.problem import Problem
from invscat.model.tuning import ROUGH_FIT
from invscat.parts.beam import ScannedPoint
from invscat.parts.board import Board
from invscat.parts.cable import Cable, Junction
from invscat.parts.direction import Crossed, Slanted
from invscat.parts.distance import Distance
from invscat.parts.end_to_end import EndToEnd
from invscat.parts.fault import Fault
from invscat.parts.feeder import Driven, Feeder
from invscat.parts.free import Free
from invscat.parts.gain import Gain
from invscat.parts.ground import Ground
from invscat.parts.lattice import Lattice
from invscat.parts.leakage import Leakage
from invscat.parts.load import CIRCUIT, LumpedLoad
from invscat.parts.mast import Mast
from invscat.parts.mismatch import Mismatch
from invscat.parts.mount import Mount
from invscat.parts.point import NeighbourCoupling, PointElement, PrintedElement, RingingPoint
from invscat.parts.polarization import Polarized
from invscat.parts.reflector import Reflector
from invscat.parts.resonator import Resonator, WideDipole
from invscat.parts.ring import COVER, RingElement
from invscat.parts.rod import Rod
from invscat.parts.scan import Scan
from invscat.parts.scatter import Scatter
from invscat.parts.strays import Strays
from invscat.parts.unequal import Unequal
from invscat.parts.view import View
from invscat.parts.wire import DipoleElement
from invscat.search.free_moves import free_moves
from invscat.search.free_shapes import lone_loop
from invscat.search.layout_moves import layout_moves
from invscat.search.queue import Source
from invscat.search.requirements import grid_problem, ring_problem, row_problem
from invscat.search.starts.dictionary import dictionary_moves, dictionary_starts
from invscat.search.starts.free import FREE_STARTS
from invscat.search.starts.grids import grid_starts
from invscat.search.starts.rings import ring_starts
from invscat.search.starts.rows import row_starts
from invscat.search.starts.tapers import taper_moves

ARRAY_PARTS: tuple[type[Part], ...] = (
    Lattice,
    View,
    Scan,
    Mount,
    Gain,
    LumpedLoad,
    Polarized,
    NeighbourCoupling,
    DipoleElement,
    Slanted,
    Crossed,
    Leakage,
    Mismatch,
    Strays,
    Distance,
    Ground,
    EndToEnd,
    Fault,
    Cable,
    Junction,
    Driven,
    Feeder,
    Unequal,
    Scatter,
    Resonator,
    WideDipole,
    Mast,
    Reflector,
    PointElement,
    ScannedPoint,
    Rod,
    RingingPoint,
    PrintedElement,
    Board,
)
"""What rows and grids are made of, in the order in which they are tried. A new kind of part is added here."""

FREE_PARTS: tuple[type[Part], ...] = (Leakage, Mismatch, Strays, Distance)
"""The optional parts that are offered to a free layout."""

STARTS = {Effort.LOCAL: 4.0, Effort.PARTS: 0.075, Effort.WIDE: 0.0025}
"""The promise of a geometry's own starts: the first few matches, then more, and then those of a wider search."""
_DICTIONARY = {Effort.PARTS: 0.09, Effort.WIDE: 0.015}

MAY_BE_ZERO = ("resistance_ohm", "cover_thickness_m", "higher_modes", "model_error")


@dataclass(frozen=True)
class Geometry:
    """A family of targets.

    Attributes:
        prepare: Checks a problem, and leaves out what the geometry cannot use.
        quantities: What its result estimates; `foreign` has the keys that every result has but this one cannot fill.
        not_stated: Parameters of its parts that belong to another geometry.
        other_starts: Starts of other families of target, which take turns with the geometry's own.
    """

    parts: tuple[type[Part], ...]
    prepare: Callable[[Problem], Problem]
    starts: Callable[[Problem, Effort], Iterator[Move]]
    quantities: tuple[str, ...]
    foreign: Mapping[str, Note] = field(default_factory=dict)
    not_stated: tuple[str, ...] = ()
    other_starts: tuple[Source, ...] = ()

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters for which the user may state a prior."""
        names = (name for kind in self.parts for name in kind.takes_priors if name not in self.not_stated)
        return tuple(dict.fromkeys((*names, "noise", "model_error")))

    def sources(self, is_resolved: bool = True) -> list[Source]:
        """The sources of starts. Unless the data resolve a row (`is_resolved`), only the geometry's own are given."""
        sources = [Source(partial(self._starts_with, effort), promise) for effort, promise in STARTS.items()]
        for effort, promise in _DICTIONARY.items() if is_resolved else ():
            for kind in self._in_dictionary(effort):
                is_likeliest = kind.stage in (Stage.LAYOUT, Stage.DEFECTS) or effort is Effort.WIDE
                sources.append(
                    Source(partial(dictionary_starts, kinds=[kind]), promise if is_likeliest else promise / 2)
                )
        return sources + list(self.other_starts) * is_resolved

    def _starts_with(self, effort: Effort, problem: Problem) -> Iterator[Move]:
        return self.starts(problem, effort)

    def _in_dictionary(self, effort: Effort) -> list[type[Part]]:
        """The kinds of part to match from the dictionary. Those with their own echo are costly, and come last."""
        is_row = "spacing_m" in self.quantities
        kinds = [kind for kind in self.parts if is_row and kind.has_own_echo == (effort is Effort.WIDE)]
        # Plain rows come first, and then defects, for which the filter bank has no start.
        return sorted(kinds, key=lambda kind: (bool(kind.name), kind.stage is not Stage.DEFECTS))

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        """Moves from a fit: changes of its layout and parts, added parts, and removal of each optional part."""
        model, options = fitted.model, fitted.problem.options
        is_free, is_lattice = bool(model.find(Free)), bool(model.find(Lattice))
        yield from free_moves(fitted, effort) if is_free else taper_moves(fitted, effort)
        if effort is Effort.AFRESH:
            return
        if is_lattice:
            yield from layout_moves(fitted, effort)
            yield from lone_loop(fitted, effort) if len(model.layout.counts) == 1 else ()
        if effort is Effort.VARIANTS and is_lattice and not model.is_unequal:
            yield from dictionary_moves(fitted, self._in_dictionary(effort))
            if fitted.misfit.most > ROUGH_FIT:
                # Under noise, the fit may have taken a screen's rods or a mast for elements.
                yield from dictionary_moves(fitted, self._in_dictionary(Effort.WIDE))
        conductors = [type(part) for part in model.parts if part.has_own_echo]
        if effort is Effort.PARTS and is_lattice and not model.is_unequal and conductors:
            # A mast's place and length have many optima, which its own moves do not all reach.
            yield from (replace(move, is_basic=True) for move in dictionary_moves(fitted, conductors))
        for part in model.parts:
            yield from part.moves(fitted, effort)
        for kind in FREE_PARTS if is_free else self.parts if not is_lattice or model.count else ():
            # An unequal row has many unknowns already, so its surroundings wait for the wide search.
            is_put_off = (
                is_lattice
                and model.is_unequal
                and kind.role not in ("termination", "direction")
                and effort in (Effort.PARTS, Effort.WIDE)
            )
            if options.parts.get(kind.name, True) and not (is_put_off and effort is Effort.PARTS):
                yield from kind.offers(fitted, Effort.PARTS if is_put_off else effort)
        for part in model.parts if effort in (Effort.LOCAL, Effort.VARIANTS) else ():
            is_needed = part.role == "element" or (is_free and (part.role == "direction" or isinstance(part, Feeder)))
            if part.name and not is_needed and part.name not in options.stated_parts:
                yield one_move(f"no {part.name}", Candidate(model.dropping(fitted.problem, part), fitted.point))


_OF_THE_WIRE = ("resonance_hz", "half_length_m", "polarization_deg")
_OF_A_GRID = ("spacing_x_m", "spacing_y_m", "rows", "columns")

GEOMETRIES = {
    "linear": Geometry(
        ARRAY_PARTS,
        row_problem,
        row_starts,
        ("spacing_m", *_OF_THE_WIRE, "projected_spacing_m", "orientation_deg", "radius_m", *CIRCUIT),
        not_stated=_OF_A_GRID,
        other_starts=FREE_STARTS,
    ),
    "planar": Geometry(
        ARRAY_PARTS,
        grid_problem,
        grid_starts,
        (*_OF_A_GRID[:2], *_OF_THE_WIRE, "radius_m", *CIRCUIT),
        {"spacing_m": Note("two_spacings")},
        not_stated=("spacing_m",),
    ),
    "ring": Geometry(
        (RingElement,),
        ring_problem,
        ring_starts,
        (*COVER, "aperture_m"),
        {"spacing_m": Note("ring_pitch")}
        | dict.fromkeys(_OF_THE_WIRE[:2], Note("ring_apertures"))
        | {"polarization_deg": Note("ring_polarization")},
    ),
}
