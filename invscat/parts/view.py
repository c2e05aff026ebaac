"""From which directions each channel looks at the target: known angles, a turntable, or no angle at all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from forward.constants import RealArray
from invscat.model.arrangement import Arrangement
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, one_move, with_parts
from invscat.model.notes import Note
from invscat.model.parameters import Parameter
from invscat.model.part import EssentialPart, Quantiles, Stage
from invscat.model.priors import Fixed, LogUniform, Normal, Uniform
from invscat.model.problem import Point, Problem, Values

WIDEST_SPACING_WAVELENGTHS = 40

_MOUNTING_ERROR_DEG = 1.0


@dataclass(frozen=True)
class View(EssentialPart):
    """The target's orientation. A channel without an angle sees only d·sin φ, and has that as its parameter."""

    role = "view"
    stage = Stage.VIEW
    takes_priors = signed = ("orientation_deg", "incidence_error_deg")

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        if model.layout.count == 1 or model.is_built_up:
            return {}
        wavelength = problem.shortest_wavelength
        projected = LogUniform(0.005 * wavelength, WIDEST_SPACING_WAVELENGTHS * wavelength)
        parameters = {
            "projected_spacing_m" + c.suffix: Parameter(projected, systematic=0.25) for c in problem.without_angle
        }
        facing = start.get("orientation_deg", 0.0)
        orientation = Uniform(facing - 90, facing + 90) if problem.on_turntable else Fixed(0.0)
        parameters["orientation_deg"] = Parameter(orientation, systematic=0.25)
        # A real mount is never quite square, and a pattern shows by how much. Wires are fitted too closely to need it.
        is_pattern = all(
            "incidence_deg" in channel.directions and channel.has_many_views for channel in problem.channels
        )
        error = Normal(0, _MOUNTING_ERROR_DEG) if is_pattern and model.element.kind == "unknown" else Fixed(0.0)
        return parameters | {"incidence_error_deg": Parameter(error)}

    def penalties(self, problem: Problem, model: Model, values: Values) -> Sequence[RealArray]:
        projected = [column for name, column in values.items() if name.startswith("projected_spacing_m")]
        return [np.maximum(column / _pitch(values) - 1, 0) / 0.005 for column in projected]

    def arrange(self, arrangement: Arrangement) -> None:
        arrangement.looks = looks(arrangement.problem, arrangement.channel, arrangement.values)
        if arrangement.turn is not None:
            level = [(x + 1j * y) * np.exp(-1j * arrangement.turn[:, None]) for x, y, _ in arrangement.looks]
            pairs = zip(level, arrangement.looks, strict=True)
            arrangement.looks = [np.array(np.broadcast_arrays(xy.real, xy.imag, look[2])) for xy, look in pairs]

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem = fitted.problem
        if fitted.model.count == 1 or fitted.model.is_built_up or effort is not Effort.LOCAL:
            return
        if fitted.model.has_termination and (trials := spacing_trials(problem, fitted.point)):
            yield one_move("angle", with_parts(fitted, trials=trials))
        sweeps = [float(c.angle_deg[0]) for c in problem.on_turntable if c.views == 1]
        if sweeps and "spacing_m" in fitted.point:
            yield Move("turned", lambda: (_turned_about(fitted, angle) for angle in sweeps[:3]), keep=2)

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        if not problem.without_angle or model.layout.count == 1:
            return {}
        return {"projected_spacing_m": draws["projected_spacing_m" + problem.without_angle[0].suffix]}

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        problem = fitted.problem
        if name in ("spacing_m", "projected_spacing_m", "orientation_deg") and fitted.model.count == 1:
            return Note("one_element")
        if name == "spacing_m" and problem.has_no_angle and name not in problem.options.priors:
            return Note("only_projected_spacing")
        if name == "projected_spacing_m" and not problem.without_angle:
            return Note("spacing_itself")
        return Note("needs_azimuths") if name == "orientation_deg" and not problem.on_turntable else None

    def advice(self, fitted: Fitted, quantiles: Quantiles) -> Iterator[Note]:
        problem = fitted.problem
        if fitted.model.count == 1 or "spacing_m" in problem.options.priors:
            return
        angles = np.unique(np.concatenate([np.abs(channel.angle_deg) for channel in problem.channels]))
        is_exact = problem.has_incidence and "incidence_error_deg" not in problem.options.priors
        if problem.has_no_angle:
            yield Note("state_the_angle")
        elif is_exact and len(angles) == 1 and angles[0] % 90:
            yield Note("angle_taken_as_exact", share=abs(np.radians(1) / np.tan(np.radians(angles[0]))))


def _turned_about(fitted: Fitted, angle_deg: float) -> Candidate:
    """Trials of other orientations, each with the spacing that keeps d·sin φ in the view from `angle_deg`."""
    problem, point = fitted.problem, fitted.point
    own = angle_deg - point["orientation_deg"]
    projected = point["spacing_m"] * abs(np.sin(np.radians(own)))
    # Even steps in the spacing along the line of sight turn the other views' phases evenly.
    step = 0.12 * problem.shortest_wavelength / fitted.model.layout.slots
    deepest = max(3 * projected, 1.5 * point["spacing_m"])
    depths = np.linspace(-deepest, deepest, int(min(2 * deepest / step, 300)) + 2)
    angles = np.degrees(np.arctan2(projected, depths))
    is_other = np.abs((angles - own + 90) % 180 - 90) > 1.5
    trials = {"spacing_m": np.hypot(projected, depths[is_other]), "orientation_deg": angle_deg - angles[is_other]}
    trials["orientation_deg"] += 180 * np.rint((point["orientation_deg"] - trials["orientation_deg"]) / 180)
    return with_parts(fitted, trials=trials)


def looks(problem: Problem, channel: Channel, values: Values) -> list[RealArray]:
    """Unit vectors (xyz, batch or 1, point or 1) toward the antennas, in the target's frame."""
    orientation, error = (_radians(values, name) for name in ("orientation_deg", "incidence_error_deg"))
    if channel.is_grid:
        return _grid_looks(channel, orientation, error) if orientation.any() or error.any() else nominal_looks(channel)
    if channel in problem.without_angle:
        projected = values.get("projected_spacing_m" + channel.suffix)
        sine = np.zeros(1) if projected is None else projected / _pitch(values)
        level = np.cos(channel.directions.get("elevation_deg", np.zeros(1))[0])
        return _row_looks(channel, np.arcsin(np.minimum(sine / level, 1))[:, None])
    turn = -orientation if channel in problem.on_turntable else error
    return _row_looks(channel, _angle(channel) + turn) if turn.any() else nominal_looks(channel)


@lru_cache(maxsize=64)
def nominal_looks(channel: Channel) -> list[RealArray]:
    """Unit vectors toward the antennas, as from `looks`, but in the frame of the channel's own angles."""
    if channel.is_grid:
        return _grid_looks(channel, np.zeros((1, 1)), np.zeros((1, 1)))
    return _row_looks(channel, _angle(channel))


@lru_cache(maxsize=64)
def centre_names(channel: Channel) -> dict[int, str]:
    """The parameters of the target's offset from the turntable's axis that a channel sees, by the frame's axis."""
    if channel.kind != "complex" or channel.views == 1:
        return {}
    letters, bisector = "zxy" if channel.is_grid else "xyz", np.mean(nominal_looks(channel), axis=0)
    return {axis: f"centre_{letters[axis]}_m{channel.suffix}" for axis in range(3) if np.ptp(bisector[axis]) > 1e-3}


def turned(problem: Problem, channel: Channel, values: Point | Values, vector: RealArray, sense: int = 1) -> RealArray:
    """A `vector` (xyz, ...) of the target's frame in that of the channel's angles; or, with `sense` -1, back."""
    is_grid = channel.is_grid
    if not (is_grid or channel in problem.on_turntable):
        return vector
    turn = sense * np.radians(values.get("orientation_deg", 0.0))
    a, b = vector[1:] if is_grid else vector[:2]
    a, b = a * np.cos(turn) - b * np.sin(turn), a * np.sin(turn) + b * np.cos(turn)
    return np.array([vector[0], a, b] if is_grid else [a, b, vector[2]])


def facing(problem: Problem, orientation_deg: float) -> float:
    """The azimuth in degrees of the row's normal that is nearer the stated one, or else that faces the views."""
    if stated := problem.options.priors.get("orientation_deg"):
        return float(orientation_deg + 180 * np.rint((stated.value(0.0) - orientation_deg) / 180))
    toward = sum(np.cos(np.radians(channel.angle_deg - orientation_deg)).mean() for channel in problem.on_turntable)
    return float(orientation_deg + 180 * (toward < -1e-6)) % 360


def spacing_trials(problem: Problem, point: Point) -> Values | None:
    """Spacings to try where only d·sin φ is seen; otherwise None. Only coupling tells them apart."""
    projected = [value for name, value in point.items() if name.startswith("projected_spacing_m")]
    if not problem.has_no_angle or not projected:
        return None
    steps = int(np.clip(24 * max(projected) / problem.shortest_wavelength, 12, 80))
    return {"spacing_m": np.linspace(1, 3.5, steps) * max(projected)}


def _pitch(values: Values) -> RealArray:
    return values["spacing_m"] if "spacing_m" in values else values["width_m"]


def _radians(values: Values, name: str) -> RealArray:
    column = values.get(name, np.zeros(1))
    return np.radians(column if column.any() else column[:1])[:, None]


def _angle(channel: Channel) -> RealArray:
    return channel.directions.get("incidence_deg", channel.directions.get("azimuth_deg", np.zeros(1)))[None]


def _row_looks(channel: Channel, angle: RealArray) -> list[RealArray]:
    bistatic, up = channel.directions.get("bistatic_deg"), channel.directions.get("elevation_deg", np.zeros(1))
    angles = [angle] if bistatic is None or not bistatic.any() else [angle - bistatic / 2, angle + bistatic / 2]
    return [np.array(np.broadcast_arrays(np.cos(up) * np.cos(a), np.cos(up) * np.sin(a), np.sin(up))) for a in angles]


def _grid_looks(channel: Channel, orientation: RealArray, error: RealArray) -> list[RealArray]:
    theta, phi = channel.directions["theta_deg"] + error, channel.directions["phi_deg"] - orientation
    look = np.array(np.broadcast_arrays(np.cos(theta), np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)))
    # On a principal cut the other component is zero, which spares the solver its odd currents.
    return [np.where(np.abs(look) < 1e-12, 0.0, look)]
