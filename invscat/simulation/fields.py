"""Each kind of array's field at every combination of the samples asked for, before gain and noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import forward
from forward.checks import finite_array
from forward.constants import ComplexArray, RealArray
from forward.planar import coupled_backscatter, factorised_backscatter
from forward.planar.geometry import Views
from forward.transients import Waveform
from invscat.errors import InputError
from invscat.measurement import ANTENNA_FIELDS, Measurement, antenna_columns
from invscat.polarization import jones
from invscat.simulation import targets
from invscat.simulation.antennas import antennas_of, weights_of
from invscat.simulation.networks import NetworkArray

MOST_SAMPLES = 20_000_000
_OF_A_PLANE = ("theta_deg", "phi_deg")
_OF_ANTENNAS = ("polarization_deg", "receive_polarization_deg", "channels", "leakage_or_imbalance")


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The arguments of `simulate` that only some arrays take; None where they were not given."""

    frequency_hz: ArrayLike | None
    time_s: ArrayLike | None
    incidence_deg: ArrayLike | None
    elevation_deg: ArrayLike | None
    theta_deg: ArrayLike | None
    phi_deg: ArrayLike | None
    bistatic_deg: float | None
    polarization_deg: ArrayLike | None
    receive_polarization_deg: ArrayLike | None
    channels: str | Sequence[str] | None
    leakage_or_imbalance: ComplexArray | None
    wire_direction_deg: float | None
    model: Any
    waveform: Waveform | None
    scene: Mapping[str, Any] | None

    def takes_only(self, array: str, *names: str) -> None:
        """Refuse whatever was given that would be ignored."""
        if extra := [name for name, value in vars(self).items() if value is not None and name not in names]:
            raise InputError(f"{array} takes no {' or '.join(extra)}; it takes {', '.join(names)}")

    def samples(self, *names: str) -> dict[str, RealArray]:
        """Every combination of the named coordinates, each along its own axis; one that is missing is 0."""
        axes = [finite_array(name, 0.0 if (given := getattr(self, name)) is None else given).ravel() for name in names]
        _check_size(*map(len, axes))
        return dict(zip(names, np.meshgrid(*axes, indexing="ij", copy=False), strict=True))

    @property
    def states_polarization(self) -> bool:
        """Whether any polarization or channel was given."""
        return any(one is not None for one in (self.channels, self.polarization_deg, self.receive_polarization_deg))

    def antennas(self, samples: int, default: str) -> tuple[RealArray, NDArray]:
        """Each pair's four angles, and its weights on the scattering matrix. `samples` is the number for each pair."""
        polarizations = self.polarization_deg, self.receive_polarization_deg
        _check_size(samples, *(np.size(given) for given in polarizations if given is not None))
        antennas = antennas_of(self.channels if self.states_polarization else default, *polarizations)
        _check_size(samples, len(antennas))
        weights = weights_of(antennas, self.leakage_or_imbalance)
        if self.time_s is not None and np.iscomplexobj(weights):
            raise InputError("a circular polarization, leakage or a phase imbalance has no real transient; drop it")
        return antennas, weights


def _with_antennas(samples: Mapping[str, RealArray], antennas: RealArray) -> dict[str, RealArray]:
    """The samples once for each pair of antennas, along a new first axis."""
    shape = np.shape(next(iter(samples.values())))
    own = antenna_columns(antennas.reshape(len(antennas), *[1] * len(shape), -1))
    columns = {**samples, **{name: column for name, column in own.items() if column is not None}}
    return {name: np.broadcast_to(column, (len(antennas), *shape)) for name, column in columns.items()}


def _check_size(*lengths: int) -> None:
    if not 0 < (total := np.prod(lengths, dtype=float)) <= MOST_SAMPLES:
        raise InputError(f"that makes {total:,.0f} samples; ask for at least one and at most {MOST_SAMPLES:,}")


def ideal_measurement(array: object, setup: Setup, delay_s: float, seed: int) -> Measurement:
    """The noise-free field, delayed by `delay_s`. The `seed` sets a scene's random values."""
    if isinstance(array, forward.LinearArray | forward.WireArray | forward.Scene):
        field, samples = _wires(array, setup, delay_s, seed)
    elif isinstance(array, forward.Target):
        field, samples = _target(array, setup, delay_s)
    elif isinstance(array, forward.PlanarArray):
        field, samples = _planar(array, setup, seed)
    elif isinstance(array, forward.RingArray):
        setup.takes_only("a ring", "frequency_hz", "incidence_deg")
        samples = setup.samples("incidence_deg", "frequency_hz")
        field = forward.element_pattern(array, samples["frequency_hz"], samples["incidence_deg"])
    elif isinstance(array, NetworkArray):
        setup.takes_only("an array behind a network", "frequency_hz", "incidence_deg")
        samples = setup.samples("incidence_deg", "frequency_hz")
        field = np.sqrt(array.cross_section(samples["frequency_hz"], samples["incidence_deg"]))
    else:
        raise InputError(
            "simulate takes a design from read_design, or a Target, LinearArray, WireArray, Scene, PlanarArray, "
            f"RingArray or NetworkArray: {array!r}"
        )
    if np.iscomplexobj(field):
        field = field * np.exp(-2j * np.pi * samples["frequency_hz"] * delay_s)
    is_aligned = not setup.states_polarization and not isinstance(array, forward.Target)
    return _measurement(field, samples, setup, *["polarization_deg"] * is_aligned)


def _measurement(field: NDArray, samples: Mapping[str, RealArray], setup: Setup, *left_out: str) -> Measurement:
    left_out += ("elevation_deg",) * (setup.elevation_deg is None)
    columns: dict[str, Any] = {name: column.ravel() for name, column in samples.items() if name not in left_out}
    return Measurement(field.ravel(), **columns, bistatic_deg=setup.bistatic_deg, name="simulated")  # type: ignore[arg-type]


def _wires(
    array: forward.LinearArray | forward.WireArray | forward.Scene, setup: Setup, delay_s: float, seed: int
) -> tuple[NDArray, dict[str, RealArray]]:
    setup.takes_only("a row of wires", *(name for name in vars(setup) if name not in _OF_A_PLANE))
    along = "frequency_hz" if setup.time_s is None else "time_s"
    views = setup.samples("elevation_deg", "incidence_deg", along)
    if setup.leakage_or_imbalance is not None and not setup.states_polarization:
        raise InputError("leakage and imbalance show only between channels; name some, such as HH,HV,VV")
    antennas, weights = setup.antennas(views[along].size, "VV")
    samples = _with_antennas(views, antennas)
    up, angle, axis = (samples[name] for name in views)
    if np.abs(up).max() >= 90:
        raise InputError("the elevation must lie between -90 and 90")
    half = (setup.bistatic_deg or 0.0) / 2
    model: Any = setup.model or "wire"
    wires = jones(wire_direction_deg(setup.wire_direction_deg, setup.channels)).real
    alignment = (weights @ wires @ wires)[:, None, None, None] if setup.states_polarization else 1.0
    is_plain = not (setup.scene or isinstance(array, forward.Scene))
    if setup.time_s is not None and (up.any() or not is_plain):
        raise InputError("a transient is simulated only in free space and without elevation; give frequencies instead")
    if not is_plain and model != "wire":
        raise InputError(f"a row in a scene has the model wire, not {model!r}")
    if isinstance(array, forward.Scene):
        echo = forward.scene_echo(
            array,
            axis[0],
            angle[0] - half,
            observation_deg=angle[0] + half if half else None,
            elevation_deg=up[0],
            distance=_distance(setup.scene or {}),
        )
    elif setup.scene:
        return _in_scene(array, samples, alignment, setup, seed), samples
    elif setup.time_s is None:
        sides = (angle[0] - half, angle[0] + half)
        echo = forward.bistatic(
            array, axis[0], *sides, elevation_deg=up[0], observation_elevation_deg=up[0], model=model
        )
    else:
        time, shape = axis[0, 0, 0] - delay_s, setup.waveform or forward.Step()
        traces = [
            forward.transient(array, time, one - half, observation_deg=one + half, waveform=shape, model=model)
            for one in angle[0, 0, :, 0]
        ]
        echo = np.broadcast_to(traces, axis.shape[1:])
    return echo[None] * alignment, samples


def wire_direction_deg(given: float | None, channels: object) -> float:
    """The wires' direction: as given, or else V where channels are named and 0 where they are not."""
    return given if given is not None else 0.0 if channels is None else 90.0


def _target(target: forward.Target, setup: Setup, delay_s: float) -> tuple[NDArray, dict[str, RealArray]]:
    along = "frequency_hz" if setup.time_s is None else "time_s"
    views = ("elevation_deg", "incidence_deg")
    setup.takes_only("a design", along, *views, "bistatic_deg", *_OF_ANTENNAS, "waveform", "scene")
    samples, distance = setup.samples(*views, along), _distance(setup.scene or {})
    up, angle, axis = samples.values()
    if np.abs(up).max() >= 90:
        raise InputError("the elevation must lie between -90 and 90")
    if setup.time_s is not None and distance is not None:
        raise InputError("a transient is simulated only for a distant antenna; give frequencies instead")
    antennas, weights = setup.antennas(axis.size, "VV")
    if setup.time_s is None or not setup.states_polarization:
        frequency = axis if setup.time_s is None else targets.half_wave_hz(target)
        looks = targets.sides(angle, setup.bistatic_deg)
        matrix = forward.scattering_matrix(target, frequency, **looks, elevation_deg=up, distance=distance)
        if not setup.states_polarization:
            antennas, weights = setup.antennas(axis.size, targets.stronger_channel(matrix))
    if setup.time_s is None:
        field = np.einsum("prs,...rs->p...", weights, matrix)
    else:
        field, time = np.empty((len(weights), *axis.shape)), axis[0, 0] - delay_s
        for row, column in np.ndindex(axis.shape[:2]):
            view = targets.sides(angle[row, column, 0], setup.bistatic_deg) | {"elevation_deg": up[row, column, 0]}
            field[:, row, column] = targets.transients(target, time, weights, view, setup.waveform or forward.Step())
    if not field.any():
        ground = ", or from above its ground" * (target.ground is not None)
        raise InputError(f"the target gives no echo at all; look at it in another polarization or direction{ground}")
    return field, _with_antennas(samples, antennas)


def _distance(scene: Mapping[str, Any]) -> float | None:
    if extra := [name for name in scene if name != "distance_m"]:
        raise InputError(
            f"a design or a Scene holds its own wires and ground, so scene takes only distance_m; drop {extra[0]}"
        )
    return scene.get("distance_m")


def _planar(array: forward.PlanarArray, setup: Setup, seed: int) -> tuple[NDArray, dict[str, RealArray]]:
    setup.takes_only("a planar array", "frequency_hz", "theta_deg", "phi_deg", "polarization_deg", "model", "scene")
    solvers = {"factorised": factorised_backscatter, "coupled": coupled_backscatter}
    if (solver := solvers.get(setup.model or "factorised")) is None:
        raise InputError(f"a planar array's model is factorised or coupled, not {setup.model!r}")
    samples = setup.samples("polarization_deg", "phi_deg", "theta_deg", "frequency_hz")
    turn, phi, theta, frequency = samples.values()
    if setup.polarization_deg is None:
        turn = np.degrees(np.arctan2(-np.sin(np.radians(phi)), np.cos(np.radians(theta)) * np.cos(np.radians(phi))))
    if not setup.scene:
        return solver(array, frequency, theta, phi, polarization_deg=turn), samples
    if setup.model == "factorised":
        raise InputError("a planar array in a scene is not factorised; leave out the model")
    return _in_scene(array, samples, Views.of(frequency, theta, phi, turn).alignment, setup, seed), samples


def _in_scene(array: Any, samples: Mapping[str, RealArray], alignment: ArrayLike, setup: Setup, seed: int) -> NDArray:
    # The estimator's parts load only for a scene.
    from invscat.simulation.scene_echoes import echo_in_scene

    shape = samples["frequency_hz"].shape
    blank = _measurement(np.ones(shape, dtype=complex), samples, setup, *ANTENNA_FIELDS)
    share = np.broadcast_to(alignment, shape).ravel()
    return echo_in_scene(array, blank, share, setup.scene or {}, seed, setup.model == "coupled").reshape(shape)
