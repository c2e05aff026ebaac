"""The rival explanations: a grid of unknown elements, which may be solid along an axis, and a grid of dipoles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.planar.sinusoidal import coupled_array_factor, effective_length, mutual_impedances
from invscat.estimate.channels import Channel
from invscat.estimate.fit import Fit
from invscat.estimate.patterns import mount
from invscat.estimate.planar import views
from invscat.estimate.planar.views import AXES, COUNTS, SPACINGS, WIDTHS
from invscat.estimate.priors import Fixed, LogNormal, LogUniform, Normal, Parameter, Prior, Uniform
from invscat.estimate.problem import Point, Problem, Values, batch_size
from invscat.estimate.target import Target

CENTRE = ("centre_x_m", "centre_y_m", "centre_z_m")
SPACING_WAVELENGTHS = (0.15, 10.0)
MOST_COUPLED = 100

_PARTS = ("real", "imag")
# A pair's echo over one element's: about twice the mutual impedance over the loaded element's own.
_COUPLING = 0.2


@dataclass(frozen=True)
class Grid(Target):
    """Identical elements with a smooth unknown pattern, which interact only with their neighbours.

    Attributes:
        counts: Columns and rows; None where the target is solid along that axis.
        seen: The axes that the data see. The others hold one element.
        polarized: Whether the element answers to one polarization, and the radar's is not kept aligned with it.
        turn_deg: The radar's polarization, from θ̂ toward φ̂, where the data do not state it.
    """

    counts: tuple[int | None, int | None]
    seen: tuple[int, ...] = (0, 1)
    polarized: bool = False
    turn_deg: float = 0.0

    @property
    def label(self) -> str:
        if self.counts == (1, 1):
            return "one " + self.kind.replace("elements", "element").replace("dipoles", "dipole")
        if all(self.counts[axis] is None for axis in self.seen):
            return "one solid plate"
        sides = [
            f"solid along {AXES[axis]}" if self.counts[axis] is None else f"{self.counts[axis]} {COUNTS[axis]}"
            for axis in reversed(self.seen)
        ]
        return f"{' × '.join(sides)} of {self.kind}"

    @property
    def kind(self) -> str:
        """What the elements are, in words."""
        return f"{'linearly polarized ' * self.polarized}elements of unknown kind"

    @property
    def count(self) -> int | None:
        columns, rows = self.counts
        return columns * rows if columns and rows else None

    @property
    def model_error(self) -> Prior:
        return LogNormal(0.05, 1.3)

    def log_prior(self, problem: Problem) -> float:
        share = 0.25
        for axis in self.seen:
            count, allowed = self.counts[axis], views.axis_counts(problem, axis)
            share *= 0.1 if count is None else 0.9 / count / sum(1 / other for other in allowed)
        return float(np.log(share))

    def parameters(self, problem: Problem, start: Point) -> dict[str, Parameter]:
        wavelength = problem.shortest_wavelength
        narrowest, widest = (wavelength * limit for limit in SPACING_WAVELENGTHS)
        priors: dict[str, Prior] = {"orientation_deg": Fixed(0.0), "incidence_error_deg": Fixed(0.0)}
        for axis, count in enumerate(self.counts):
            if count is None:
                priors[WIDTHS[axis]] = LogUniform(narrowest, 50 * widest)
            elif count > 1:
                priors[SPACINGS[axis]] = LogUniform(narrowest, widest)
        for channel in problem.channels:
            priors |= {CENTRE[a] + mount(channel): Normal(0, 5 * wavelength) for a in centre_axes(problem, channel)}
        return {name: Parameter(prior) for name, prior in (priors | self._element_priors(problem, start)).items()}

    def field(self, problem: Problem, channel: Channel, values: Values) -> ComplexArray:
        centred = self.element(channel, values) * self.array_factor(channel, values)
        field = np.broadcast_to(centred, (batch_size(values), len(channel.data)))
        return field * np.exp(1j * self.centre_phase(problem, channel, values))

    def element(self, channel: Channel, values: Values) -> ComplexArray | RealArray:
        """One element's echo (batch, point), up to a constant."""
        exponent: ComplexArray | RealArray = np.zeros((1, 1))
        for axis in self.seen:
            square, name = views.cosines(channel, values)[axis] ** 2, AXES[axis]
            exponent = exponent - values[f"taper_{name}"][:, None] * square
            exponent = exponent + values[f"grazing_taper_{name}"][:, None] * (np.log1p(-0.98 * square) + square)
            if channel.kind == "complex":
                exponent = exponent + 1j * values[f"element_phase_{name}"][:, None] * square
        return np.exp(exponent) * (self._projection(channel, values) if self.polarized else 1.0)

    def array_factor(self, channel: Channel, values: Values) -> ComplexArray | RealArray:
        """The grid's factor (batch, point)."""
        return self.line_factor(0, channel, values) * self.line_factor(1, channel, values)

    def line_factor(self, axis: int, channel: Channel, values: Values) -> ComplexArray | RealArray:
        """The array factor of one axis, which is about 1 at its peaks."""
        count = self.counts[axis]
        if count == 1:
            return np.ones((1, 1))
        half = self.phase_steps(axis, channel, values) / 2 + 1e-9
        if count is None:
            return np.sin(half) / half
        # To first order, coupling adds an echo from midway between each two neighbours.
        real, imaginary = (values.get(f"coupling_{AXES[axis]}_{part}", np.zeros(1))[:, None] for part in _PARTS)
        pairs = (real + 1j * imaginary) * np.sin((count - 1) * half) if real.any() or imaginary.any() else 0.0
        return (np.sin(count * half) + pairs) / (count * np.sin(half))

    def phase_steps(self, axis: int, channel: Channel, values: Values) -> RealArray:
        """The echo's phase step (batch, point) from one element to the next, or across a solid."""
        length = values.get((SPACINGS if self.counts[axis] else WIDTHS)[axis], np.zeros(1))
        return length[:, None] * (views.two_way(channel) * views.cosines(channel, values)[axis])

    def centre_phase(self, problem: Problem, channel: Channel, values: Values) -> RealArray:
        """What the grid's offset from the centre of rotation adds to the echo's phase."""
        cosines, path = views.cosines(channel, values), np.zeros((1, 1))
        for axis in centre_axes(problem, channel):
            path = path + values[CENTRE[axis] + mount(channel)][:, None] * (cosines[axis] - (axis == 2))
        return path * views.two_way(channel) if path.size > 1 else path

    def width(self, axis: int, point: Point) -> float:
        """Count times spacing, in metres; zero for one element."""
        count = self.counts[axis]
        return point[WIDTHS[axis]] if count is None else count * point.get(SPACINGS[axis], 0.0)

    def error_coordinates(self, problem: Problem, channel: Channel, values: Values) -> RealArray:
        point = {name: float(column[0]) for name, column in values.items()}
        sizes = np.hypot([0.4 * self.width(axis, point) for axis in (0, 1)], 0.15 * problem.shortest_wavelength)
        across = views.cosines(channel, values)[:2, 0] * sizes[:, None]
        return np.vstack([across, np.full(len(channel.data), 0.7 * problem.shortest_wavelength)]) * views.two_way(
            channel
        )

    def _element_priors(self, problem: Problem, start: Point) -> dict[str, Prior]:
        priors: dict[str, Prior] = {}
        for axis in self.seen:
            # A solid's echo falls off about as cos θ.
            name, is_solid = AXES[axis], self.counts[axis] is None
            priors[f"taper_{name}"] = Normal(0.5, 0.5 if is_solid else 1.2)
            priors[f"grazing_taper_{name}"] = Normal(0.4, 0.6)
            if (self.counts[axis] or 0) > 1:
                priors |= {f"coupling_{name}_{part}": Normal(0, _COUPLING) for part in _PARTS}
            if any(channel.kind == "complex" for channel in problem.channels):
                priors[f"element_phase_{name}"] = Normal(0, 1)
        if self.polarized:
            direction = start.get("polarization_deg", 0.0)
            priors["polarization_deg"] = Uniform(direction - 90, direction + 90)
        return priors

    def _projection(self, channel: Channel, values: Values) -> RealArray:
        """The element's direction projected on the transmitted field, times the same for the received field."""
        theta, phi = views.angles(channel, values)
        direction = np.radians(values["polarization_deg"])[:, None]
        sent, received = channel.coordinate("polarization_deg"), channel.coordinate("receive_polarization_deg")

        def along(turn_deg: RealArray | float) -> RealArray:
            in_plane, across = np.cos(np.radians(turn_deg)) * np.cos(theta), np.sin(np.radians(turn_deg))
            x, y = in_plane * np.cos(phi) - across * np.sin(phi), in_plane * np.sin(phi) + across * np.cos(phi)
            return x * np.cos(direction) + y * np.sin(direction)

        first = along(self.turn_deg if sent is None else sent)
        return first * (first if received is None else along(received))


@dataclass(frozen=True)
class Dipoles(Grid):
    """Equally loaded dipoles in free space, along the axis `direction`."""

    direction: int = 0
    coupled: bool = False

    @property
    def kind(self) -> str:
        return f"{'coupled ' * self.coupled}dipoles along {AXES[self.direction]}"

    @property
    def model_error(self) -> Prior:
        return LogNormal(0.01, 1.0) if self.coupled or self.count == 1 else LogNormal(0.03, 1.3)

    def log_prior(self, problem: Problem) -> float:
        return super().log_prior(problem) - float(np.log(4))

    def penalties(self, problem: Problem, values: Values) -> Sequence[RealArray]:
        if (spacing := values.get(SPACINGS[self.direction])) is None:
            return ()
        return [np.maximum(np.log(2 * values["half_length_m"] / spacing), 0) / 0.03]

    def element(self, channel: Channel, values: Values) -> RealArray:
        along = views.cosines(channel, values)[self.direction]
        length = effective_length(values["half_length_m"][:, None] * views.two_way(channel) / 2, along)
        return length**2 * (self._projection(channel, values) if self.polarized else 1 - along**2)

    def array_factor(self, channel: Channel, values: Values) -> ComplexArray | RealArray:
        if not self.coupled:
            return super().array_factor(channel, values)
        order, k, size = (self.direction, 1 - self.direction), views.two_way(channel)[0] / 2, batch_size(values)
        along, across = (k * values.get(SPACINGS[axis], np.full(size, 1e3)) for axis in order)
        impedances = mutual_impedances(
            k * values["half_length_m"],
            np.outer(np.maximum(along, 2 * k * values["half_length_m"]), np.arange(self.counts[order[0]] or 1)),
            np.outer(across, np.arange(self.counts[order[1]] or 1)),
        )
        load = values["load_resistance_ratio"] + 1j * np.sinh(values["detuning" + channel.suffix])
        steps = [self.phase_steps(axis, channel, values) for axis in order]
        return coupled_array_factor(impedances, load, (steps[0], steps[1]))

    def _element_priors(self, problem: Problem, start: Point) -> dict[str, Prior]:
        wavelength = SPEED_OF_LIGHT / np.mean(problem.band_hz)
        priors: dict[str, Prior] = {"half_length_m": LogNormal(float(0.23 * wavelength), 0.25)}
        if self.polarized:
            priors["polarization_deg"] = Normal(90 * self.direction, 2)
        if self.coupled:
            # Both are over the radiation resistance; the detuning is the inverse sinh of the whole reactance.
            priors["load_resistance_ratio"] = Normal(0.7, 1.2)
            priors |= {"detuning" + channel.suffix: Normal(0, 1.5) for channel in problem.channels}
        return priors


def centre_axes(problem: Problem, channel: Channel) -> tuple[int, ...]:
    """The axes along which the channel sees where the grid stands."""
    if channel.kind != "complex":
        return ()
    return tuple(np.flatnonzero(np.ptp(views.stated_cosines(problem, channel), axis=1) > 1e-3).tolist())


def grid_of(fit: Fit) -> Grid:
    """The fit's target."""
    assert isinstance(fit.target, Grid)
    return fit.target
