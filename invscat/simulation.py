"""Simulated measurements: a forward model seen through an instrument with gain, range and noise."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

import forward
from forward.checks import broadcast, finite_array
from forward.constants import SPEED_OF_LIGHT, RealArray
from forward.scattering import Model
from forward.transients import Waveform
from invscat.errors import InputError, model_errors_as_input_errors
from invscat.measurement import Measurement


def simulate(
    array: forward.LinearArray | forward.WireArray,
    frequency_hz: ArrayLike | None = None,
    incidence_deg: ArrayLike = 0.0,
    *,
    time_s: ArrayLike | None = None,
    waveform: Waveform | None = None,
    bistatic_deg: float | None = None,
    polarization_deg: ArrayLike | None = None,
    wire_direction_deg: float = 0.0,
    model: Model = "wire",
    amplitude_only: bool = False,
    gain: complex = 1.0,
    range_m: float = 0.0,
    snr_db: float | None = None,
    seed: int = 0,
) -> Measurement:
    """What an instrument would record of `array`, at every combination of the axis, angles and polarizations.

    Args:
        frequency_hz, time_s: The axis; give one. A transient answers `waveform`, by default a step.
        incidence_deg: From the array's normal; with `bistatic_deg`, the bisector of transmitter and receiver.
        polarization_deg: Rotations of the co-polar antennas, in the frame in which the wires lie along
            `wire_direction_deg`.
        gain, range_m: The echo is multiplied by the gain and delayed by twice the range.
        snr_db: Mean signal power over the power of white noise added to the field; None for no noise.
    """
    if (frequency_hz is None) == (time_s is None):
        raise InputError("give either frequencies or times to simulate")
    if time_s is not None and (amplitude_only or complex(gain).imag):
        raise InputError("a transient is a real field: it takes a real gain, and cannot be amplitude-only")
    with model_errors_as_input_errors():
        finite_array("gain, range and SNR", (abs(gain), range_m, snr_db or 0))
        turn, angle, axis = broadcast(
            polarization_deg=np.reshape(0.0 if polarization_deg is None else polarization_deg, (-1, 1, 1)),
            incidence_deg=np.reshape(incidence_deg, (-1, 1)),
            axis=np.ravel(frequency_hz if time_s is None else time_s),  # type: ignore[arg-type]
        )
        half, delay = (bistatic_deg or 0.0) / 2, 2 * range_m / SPEED_OF_LIGHT
        if time_s is None:
            echo = forward.bistatic(array, axis[0], angle[0] - half, angle[0] + half, model=model)
            echo = gain * echo * np.exp(-2j * np.pi * axis[0] * delay)
        else:
            echo = complex(gain).real * _traces(array, axis[0, 0] - delay, angle[0, :, 0], half, waveform, model)
    if polarization_deg is not None:
        echo = echo * np.cos(np.radians(turn - wire_direction_deg)) ** 2
    values = add_noise(echo.ravel(), snr_db, np.random.default_rng(seed))
    return Measurement(
        np.abs(values) if amplitude_only else values,
        frequency_hz=axis.ravel() if time_s is None else None,
        time_s=None if time_s is None else axis.ravel(),
        incidence_deg=angle.ravel(),
        bistatic_deg=None if bistatic_deg is None else np.array(bistatic_deg),
        polarization_deg=None if polarization_deg is None else turn.ravel(),
        name="simulated",
    )


def add_noise(signal: NDArray, snr_db: float | None, random: np.random.Generator) -> NDArray:
    """`signal` plus white noise, complex if it is, whose power is `snr_db` below its mean power."""
    if snr_db is None:
        return signal
    rms = np.sqrt(np.mean(np.abs(signal) ** 2)) * 10 ** (-snr_db / 20)
    if np.iscomplexobj(signal):
        return signal + rms * (random.standard_normal((len(signal), 2)) @ np.array([1, 1j])) / np.sqrt(2)
    return signal + rms * random.standard_normal(len(signal))


def _traces(
    array: forward.LinearArray | forward.WireArray,
    time_s: RealArray,
    angles_deg: RealArray,
    half_deg: float,
    waveform: Waveform | None,
    model: Model,
) -> RealArray:
    shape = waveform or forward.Step()
    return np.array(
        [
            forward.transient(
                array, time_s, angle - half_deg, observation_deg=angle + half_deg, waveform=shape, model=model
            )
            for angle in angles_deg
        ]
    )
