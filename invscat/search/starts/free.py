"""Where a free layout starts, and where it grows: trial wires at the brightest places of an image."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray
from forward.macro.shapes import DIPOLE, SQUARE_LOOP, Shape
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.moves import Candidate, Fitted, Move
from invscat.model.problem import Problem, batch
from invscat.parts.direction import Crossed, Slanted
from invscat.parts.free import MOST_FREE_ELEMENTS
from invscat.parts.gain import FLAT
from invscat.parts.load import LumpedLoad
from invscat.parts.mast import mast_lengths
from invscat.parts.mount import Mount
from invscat.parts.view import View
from invscat.parts.wire import DipoleElement
from invscat.search.free_layouts import Wire, edited, places_of, with_wires
from invscat.search.queue import Source
from invscat.search.starts.wire_images import Imager, distinct, imager_of, turntable_channel

# A new wire starts lossy, which damps the sharp resonances that would trap a fit. Radii are in sizes.
NEW_OHMS, NEW_RADIUS, _MAST_RADIUS = 30.0, 0.004, 0.01
_SIZE_STEP = 1.12
_FACES_DEG = (0.0, 45.0, 90.0, 135.0)
# In shortest wavelengths: the least distance between two wires' peaks, and how far beyond the old wires to seek new.
_APART, _BEYOND = 0.3, 1.0
# Shares of the brightest peak's energy. Peaks above the first are seldom its sidelobes; above the second, often not.
_AS_BRIGHT, _MOST_AT_ONCE = (0.6, 0.3), 12


class _Trial(NamedTuple):
    wire: Wire
    base: Candidate


def _trials(problem: Problem, bases: Sequence[Candidate], shapes: Sequence[Shape]) -> Iterator[list[_Trial]]:
    """Trial wires that resonate within the band, in one list for each base, shape and heading; then trial masts."""
    longest, shortest = (0.24 * SPEED_OF_LIGHT / frequency for frequency in problem.band_hz)
    count = max(round(np.log(longest / shortest) / np.log(_SIZE_STEP)), 2)
    for base in bases:
        for shape in shapes:
            is_faced = "face_deg" in base.start or (shape.is_straight and not base.model.has_slant)
            sizes = np.geomspace(1.1 * shortest, longest / 1.1, count if is_faced else (count + 1) // 2).tolist()
            for face in [{}] if is_faced else [{"face_deg": face} for face in _FACES_DEG]:
                own = replace(base, start={**base.start, **face})
                yield [_Trial(Wire(0j, size, NEW_RADIUS * size, NEW_OHMS, shape), own) for size in sizes]
    if DIPOLE in shapes and not {"mast", "direction"} & set(bases[0].model.roles):
        sizes = np.geomspace(*mast_lengths(problem), 8)[1:-1].tolist()
        yield [_Trial(Wire(0j, size, _MAST_RADIUS * size, 0.0), bases[0]) for size in sizes]


def _echoes(imager: Imager, trials: Sequence[_Trial]) -> ComplexArray:
    """The echo (trial, sample) of each trial wire, alone on the turntable's axis."""
    base, problem = trials[0].base, imager.problem
    kept = [part for part in base.model.parts if part.role in ("element", "view", "direction", "leakage")]
    lone = Candidate(Model().with_(*kept, LumpedLoad("short")), base.start)
    candidates = [with_wires(problem, lone, [trial.wire]) for trial in trials]
    model = candidates[0].model
    parameters = model.parameters(problem, lone.start)
    values = parameters.values(parameters.standardise(batch(*(one.start for one in candidates))))
    return model.field(problem, imager.channel, values)


def _with_echoes(imager: Imager, lists: Iterator[list[_Trial]]) -> tuple[list[_Trial], list[ComplexArray]]:
    listed = list(lists)
    return [trial for own in listed for trial in own], [_echoes(imager, own) for own in listed]


def _slants(problem: Problem, channel: Channel, direction: Slanted | None) -> tuple[float, ...]:
    """The slants in degrees to start that kind of dipole from; none if the data's polarizations do not suit it."""
    if problem.polarized:
        return () if direction is None else (0, 45) if isinstance(direction, Crossed) else (0, 45, 90, 135)
    if direction is None:
        return (90,)
    # One polarization shows little of wires that do not lie along it.
    horizontal, vertical = np.abs(channel.polarizations[0][:, 0])
    return (0,) if horizontal > vertical and not isinstance(direction, Crossed) else ()


def first_wires(problem: Problem, shape: Shape, ranges: slice, direction: Slanted | None = None) -> Iterator[Move]:
    """One wire at an image's brightest place, for some of the `ranges` that focus best. Each starts a family.

    A ringing wire delays its echo, and a circle focuses on its centre, so the best range is often not the right one.
    """
    channel = turntable_channel(problem)
    if channel is None or not (slants := _slants(problem, channel, direction)):
        return
    imager, model = (
        imager_of(problem, channel),
        Model().with_(DipoleElement(), LumpedLoad("short"), View(), Mount(), FLAT),
    )
    bases = [Candidate(model)]
    if direction:
        bases = [Candidate(model.with_(direction), {"slant_deg": slant}) for slant in slants]
    if not problem.options.parts.get(direction.name if direction else "", True):
        return
    trials, echoes = _with_echoes(imager, _trials(problem, bases, [shape]))
    peaks = imager.firsts([own * channel.weight for own in echoes])
    peaks = distinct(peaks, _APART * problem.shortest_wavelength, ranges.stop)
    for number, peak in list(enumerate(peaks))[ranges]:
        wire, base = trials[peak.trial]
        placed = replace(base, start={**base.start, "range_m" + channel.suffix: peak.range_m})
        first = with_wires(problem, placed, [replace(wire, place=peak.place)])
        yield Move(
            "first wire", partial(list, [first]), family=f"{direction.name if direction else shape.name} {number}"
        )


def births(fitted: Fitted, wires: list[Wire], shapes: Sequence[Shape]) -> Iterator[Candidate]:
    """Candidates that add a wire at one of the residual image's brightest peaks, or at all the bright ones together."""
    problem, base = fitted.problem, Candidate(fitted.model, fitted.point)
    channel = turntable_channel(problem)
    assert channel
    # A long row's faint end can lie beyond the echo's apparent extent. Rounding lets the imager be used again.
    wavelength = problem.shortest_wavelength
    reach = wavelength * np.ceil(np.abs(places_of(wires)).max() / wavelength + _BEYOND)
    imager, index = imager_of(problem, channel, float(reach)), problem.channels.index(channel)

    trials, echoes = _with_echoes(imager, _trials(problem, [base], shapes))
    carrier = fitted.carriers[index] * channel.weight
    peaks = imager.births(fitted.unexplained[index], [own * carrier for own in echoes])
    peaks = distinct(peaks, _APART * problem.shortest_wavelength, _MOST_AT_ONCE)
    # A cluster of dipoles can resemble a mast, so a mast is only ever added by itself.
    short = [peak for peak in peaks if trials[peak.trial].wire.size < mast_lengths(problem)[0]]
    bright = (tuple(peak for peak in short if peak.energy > share * peaks[0].energy) for share in _AS_BRIGHT)
    for chosen in dict.fromkeys([*bright, *((peak,) for peak in peaks[:3])]):
        if chosen and len(wires) + len(chosen) <= min(problem.options.counts[-1], MOST_FREE_ELEMENTS):
            born = (replace(trials[peak.trial].wire, place=peak.place) for peak in chosen)
            yield edited(fitted, [*wires, *born], **trials[chosen[0].trial].base.start)


FREE_STARTS = (
    Source(partial(first_wires, shape=DIPOLE, ranges=slice(1)), 0.2),
    Source(partial(first_wires, shape=DIPOLE, ranges=slice(1), direction=Slanted()), 0.05),
    Source(partial(first_wires, shape=DIPOLE, ranges=slice(1, 3), direction=Slanted()), 0.01),
    Source(partial(first_wires, shape=DIPOLE, ranges=slice(1), direction=Crossed(are_alike=True)), 0.1),
    Source(partial(first_wires, shape=SQUARE_LOOP, ranges=slice(1)), 0.06),
    Source(partial(first_wires, shape=DIPOLE, ranges=slice(1, 4)), 0.08),
    Source(partial(first_wires, shape=DIPOLE, ranges=slice(1, 3), direction=Crossed(are_alike=True)), 0.02),
)
"""Free-layout starts. Upright dipoles lead; with several polarizations, slanted and crossed ones replace them."""
