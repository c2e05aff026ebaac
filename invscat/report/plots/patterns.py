"""The echo against polarization, and the pattern that the recovered antenna would transmit."""

from typing import TYPE_CHECKING

import numpy as np

import forward
from forward.constants import RealArray
from invscat.errors import InputError
from invscat.estimate.result import Curve
from invscat.estimate.transmitting import can_transmit
from invscat.report.plots import style
from invscat.report.plots.inputs import Data, as_result, has_fit, needs_a_fit
from invscat.report.result import Characterization
from invscat.report.wording import plain_text, value_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLOOR_DB = -40


def plot_polarization(result: Data, ax: "Axes | None" = None) -> "Axes":
    """The co-polar echo's rms level against the antennas' rotation, with the cos² that parallel wires give."""
    result = as_result(result)
    levels = max(map(copolar_levels, result.curves), key=lambda found: found.shape[1], default=np.empty((3, 0)))
    if levels.shape[1] < 2 or not levels[1].any() or result.verdict == "none":
        raise style.NotApplicableError("a polarization curve needs an echo at two or more co-polar rotations")
    ax, (rotation, data, best) = style.axes(ax), levels
    direction, peak = result.estimates.get("polarization_deg"), data.max()
    if direction and direction.value is not None:
        shape = np.cos(np.radians(rotation - direction.value)) ** 2
        peak = float(best @ shape / (shape @ shape))
        angle = np.linspace(0, 180, 181)
        ax.plot(angle, np.cos(np.radians(angle - direction.value)) ** 2, color=style.FIT, label="Fit: cos²")
        label = f"Wires at {value_text('polarization_deg', direction)}"
        ax.axvline(direction.value % 180, color=style.MARK, linestyle="--", linewidth=1, label=label)
    elif has_fit(result):
        ax.plot(rotation, best / peak, "x", color=style.FIT, markersize=9, label="Fit", clip_on=False)
    ax.plot(rotation, data / peak, "o", color=style.DATA, label="Data", clip_on=False)
    ax.set(xlabel="Rotation of the antennas (°)", ylabel="Relative field", xlim=(0, 180), xticks=range(0, 181, 30))
    ax.set_ylim(bottom=0)
    style.legend(ax)
    return ax


@needs_a_fit
def plot_transmit_pattern(
    result: Characterization, ax: "Axes | None" = None, *, frequency_hz: float | None = None
) -> "Axes":
    """Plot `result.transmit_pattern`; by default at the resonance, or else in the middle of the band."""
    if any(one.velocity_m_per_s is not None for one in result.measurements):
        raise style.NotApplicableError("a transmit pattern is for free space, and this row stands in a medium")
    frequency = frequency_hz or working_frequency(result)
    # An array factor is the same in front and behind.
    reach = 180 if can_transmit(result.target) else 90
    angle = np.linspace(-reach, reach, 8 * reach + 1)
    try:
        median, low, high = style.decibels(np.sqrt(result.transmit_pattern(frequency, angle)))
    except InputError as error:
        raise style.NotApplicableError(str(error)) from None
    ax = style.axes(ax)
    ax.plot(angle, median, color=style.FIT, linewidth=1.1, label=f"At {plain_text('frequency_hz', frequency, 3)}")
    ax.fill_between(angle, low, high, color=style.BAND, linewidth=0, label="95 % credible band")
    ax.set(xlabel="Angle from the normal (°)", xlim=(-reach, reach), xticks=np.linspace(-reach, reach, 7))
    ax.set(ylabel="Power (dB from the peak)", ylim=(_FLOOR_DB, 2))
    style.legend(ax)
    return ax


def working_frequency(result: Characterization) -> float:
    """Where the antenna probably works, in Hz: as designed, at the elements' resonance, or else in mid-band."""
    if designed := getattr(result.design, "frequency_hz", ()):
        return float(designed[0])
    if result.resonance_hz.value:
        return result.resonance_hz.value
    if result.target and len(ports := result.target.ports) == 1 and result.illumination:
        fed = [one for one in result.target.elements if one.name == ports[0].terminals and len(one.wires) == 1]
        for element in fed if not result.target.network else ():
            return forward.resonance(forward.Wire(element.length / 2, element.wires[0].radius))
    found = [*(dipole.resonance_hz for dipole in result.dipoles), *(group.resonance_hz for group in result.groups)]
    if resonances := [one.value for one in found if one.value]:
        # Many groups are one broadband antenna; one or two are bands of their own.
        return float(np.median(resonances)) if len(result.groups) > 2 else resonances[0]
    swept = [m.frequency_hz for m in result.measurements if m.frequency_hz is not None]
    if not swept:
        raise style.NotApplicableError("the resonance is unknown, so a transmit pattern needs frequency_hz")
    return float(swept[0].min() + swept[0].max()) / 2


def copolar_levels(curve: Curve) -> RealArray:
    """Rows of rotation, rms of the data less its noise, and rms of the fit."""
    measurement = curve.repaired
    if measurement.polarization_deg is None:
        return np.empty((3, 0))
    turn, receiver = measurement.polarization_deg % 180, measurement.receive_polarization_deg
    copolar = np.full(len(turn), True) if receiver is None else receiver % 180 == turn
    noise_power = curve.noise**2 * (1 if measurement.kind == "transient" else 2)
    levels = []
    for rotation in np.unique(turn[copolar]):
        rows = copolar & (turn == rotation)
        data = np.mean(np.abs(measurement.values[rows]) ** 2 - noise_power[rows])
        levels.append((rotation, np.sqrt(max(data, 0)), np.sqrt(np.mean(np.abs(curve.best[rows]) ** 2))))
    return np.reshape(levels, (-1, 3)).T
