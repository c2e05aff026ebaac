"""The echo of an array in a scene, from the parts that the estimator fits."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import forward
from forward.checks import frequency_array
from forward.constants import ComplexArray
from forward.wire.mesh import HIGHEST_REACH
from invscat.errors import InputError
from invscat.measurement import Measurement
from invscat.model.arrangement import Arrangement, Solver
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.part import Stage
from invscat.model.problem import Problem, batch
from invscat.parts.unequal import Unequal
from invscat.parts.wire_fields import is_coupled
from invscat.search.options import Options
from invscat.simulation.part_choices import CHOICES, SceneValues
from invscat.simulation.scene_parts import STRAY_LEVEL_DB, name_of, stated_kinds
from invscat.simulation.truth import TrueModel, load_of_array, true_model

_LONGEST_BETA_H = HIGHEST_REACH / 2


def placed_in_scene(array: Any, samples: Measurement, scene: SceneValues, seed: int) -> tuple[Problem, TrueModel]:
    """A problem with the samples as its one channel and the load and parts stated, and its true model."""
    kinds = stated_kinds(scene)
    options = Options(
        "linear" if samples.theta_deg is None else "planar",
        load=load_of_array(array),
        # A scene may set to zero what a prior may not, such as a cable's loss.
        priors={name: scene[name] for kind in kinds for name in kind.takes_priors if scene.get(name)},
        parts={kind.name: True for kind in kinds if kind.name},
    )
    frequency_array(samples.axis)
    problem = Problem([Channel(samples)], options)
    if (ranged := [kind.name for kind in kinds if kind.stage is Stage.INSTRUMENT]) and not np.ptp(samples.axis):
        raise InputError(f"a scene with {ranged[0]} needs a sweep, which sets the ranges; give several frequencies")
    return problem, true_model(problem, array, scene, seed)


def require_modelled(problem: Problem, model: Model, scene: SceneValues) -> None:
    """Refuse a scene whose parts the model cannot combine, for these samples."""
    for kind in stated_kinds(scene):
        if (part := model.find(kind)) is None or not part.suits(problem, model):
            size = f"{'a row' if len(model.layout.counts) == 1 else 'a grid'} of {model.count}"
            limits = CHOICES[kind].limits if kind in CHOICES else ""
            remedy = f" like this one: {limits}" if limits else "; change the count or the other parts, or leave it out"
            raise InputError(f"{name_of(kind)} is not modelled for {size}{remedy}")


def echo_in_scene(
    array: Any, samples: Measurement, alignment: ArrayLike, scene: SceneValues, seed: int, coupled: bool
) -> ComplexArray:
    """√σ in metres at each sample. `alignment` is the fraction of the wires' echo that the antennas pick up."""
    problem, truth = placed_in_scene(array, samples, scene, seed)
    require_modelled(problem, truth.model, scene)
    if "half_length_m" in truth.point:
        _require_possible(truth.model.arrangement(problem, problem.channels[0], batch(truth.point)))
    if coupled and not is_coupled(truth.model):
        raise InputError("in a scene, so large a grid echoes as uncoupled dipoles; leave out the model")
    channel, values = problem.channels[0], batch(truth.point)
    field = truth.model.field(problem, channel, values, Solver(converged=True, accurate=True))[0] * np.asarray(
        alignment
    )
    # The mount's delay is skipped here, since the simulated instrument adds it.
    for part in (part for part in truth.model.parts if part.name):
        field = field if (factor := part.transfer(problem, channel, values)) is None else field * factor[0]
    level = np.linalg.norm(field) * 10 ** (scene.get("stray_level_db", STRAY_LEVEL_DB) / 20)
    random = np.random.default_rng([seed, 1])
    for signals in truth.model.additions(problem, channel, values):
        amplitudes = np.exp(2j * np.pi * random.random(signals.shape[1])) / np.linalg.norm(signals[0], axis=1)
        field = field + level * amplitudes @ signals[0]
    return np.asarray(field)


def _require_possible(arrangement: Arrangement) -> None:
    """Refuse what could not be built, or what the solver does not reach."""
    values, axes = arrangement.values, [0, 3 - arrangement.along, arrangement.along]
    centres = arrangement.centres[0]
    lengths = values["half_length_m"] * np.exp(
        np.zeros(len(centres)) if arrangement.sizes is None else arrangement.sizes[0]
    )
    groups = [(centres, lengths, values["radius_m"][0])]
    groups += [(one.centres[0], one.half_length, one.radius[0]) for one in arrangement.conductors.values()]
    wires = [
        forward.Wire(float(h), float(radius), 0.0, *centre[axes].tolist())
        for places, half_lengths, radius in groups
        for centre, h in zip(places, np.broadcast_to(half_lengths, len(places)), strict=True)
    ]
    try:
        forward.Scene(forward.WireArray(wires), None if arrangement.ground is None else float(arrangement.ground[0]))
    except ValueError as error:
        order = f" (the {len(centres)} elements come first, then the {' and the '.join(arrangement.conductors)})"
        raise InputError(f"{error}{order * (len(groups) > 1 and 'overlap' in str(error))}") from None
    if (row := arrangement.model.find(Unequal)) and np.any(
        row.penalties(arrangement.problem, arrangement.model, values)
    ):
        raise InputError("two neighbours are closer than the solver reaches, a sixth of their half-length; part them")
    extent = max(float(np.linalg.norm([wire.x, wire.y, abs(wire.z) + wire.half_length])) for wire in wires)
    if arrangement.distances and (nearest := np.min(arrangement.distances)) <= extent:
        raise InputError(
            f"at a distance of {nearest:g} m the antenna would stand among the wires; exceed {extent:.3g} m"
        )
    if arrangement.ground is not None and min(look[0].min() for look in arrangement.looks) < -1e-9:
        raise InputError("an antenna stands behind the ground plane; keep it within 90° of the normal")
    longest = max(wire.half_length for wire in wires)
    if (x := longest * arrangement.channel.wavenumber.max()) > _LONGEST_BETA_H:
        raise InputError(
            f"a wire of half-length {longest:g} m is {x / np.pi:.3g} wavelengths long, and a scene takes "
            f"{_LONGEST_BETA_H / np.pi:.0f}; give sizes in metres, or lower the frequency"
        )
