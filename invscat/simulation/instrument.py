"""What an instrument would record of any of the forward models."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

import forward
from forward.checks import finite_array
from forward.constants import SPEED_OF_LIGHT
from forward.scattering import Model
from forward.transients import Waveform
from invscat.errors import InputError, model_errors_as_input_errors
from invscat.measurement import Measurement
from invscat.simulation.antennas import distortion_of
from invscat.simulation.fields import Setup, ideal_measurement
from invscat.simulation.networks import NetworkArray

_WIDEST_SNR_DB = 300


def simulate(
    array: forward.Target
    | forward.LinearArray
    | forward.WireArray
    | forward.Scene
    | forward.PlanarArray
    | forward.RingArray
    | NetworkArray,
    frequency_hz: ArrayLike | None = None,
    incidence_deg: ArrayLike | None = None,
    *,
    azimuth_deg: ArrayLike | None = None,
    time_s: ArrayLike | None = None,
    waveform: Waveform | None = None,
    elevation_deg: ArrayLike | None = None,
    theta_deg: ArrayLike | None = None,
    phi_deg: ArrayLike | None = None,
    bistatic_deg: float | None = None,
    polarization_deg: ArrayLike | None = None,
    receive_polarization_deg: ArrayLike | None = None,
    channels: str | Sequence[str] | None = None,
    wire_direction_deg: float | None = None,
    model: Model | Literal["factorised", "coupled"] | None = None,
    scene: Mapping[str, Any] | None = None,
    amplitude_only: bool = False,
    gain: complex = 1.0,
    range_m: float = 0.0,
    snr_db: float | None = None,
    seed: int = 0,
    leakage_db: float | None = None,
    imbalance_db: float = 0.0,
    imbalance_deg: float = 0.0,
) -> Measurement:
    """What an instrument would record of `array`, at every combination of the axis, angles and polarizations.

    A design from `read_design`, or any `forward.Target`, is seen in its own axes: incidence runs from x toward y.
    A `RingArray` gives one element's radiation pattern, and a `NetworkArray` only magnitudes.

    Args:
        frequency_hz, time_s: The axis; give one. With `time_s`, wires give their response to `waveform`, by default a
            step.
        incidence_deg: The angle from the array's normal, by default 0; with `bistatic_deg`, that of the bisector of
            transmitter and receiver. For a ring, the angle from the driven element's normal.
        azimuth_deg: Instead, the same angles recorded as a turntable's, whose zero a fit must find.
        elevation_deg: The antennas' angle out of the plane of the incidence, toward the wires' axis z.
        theta_deg, phi_deg: Instead, for a planar array: from its normal, and about it from the rows; by default 0.
        polarization_deg: Rotations of the co-polar antennas, in the frame in which the wires lie along
            `wire_direction_deg`; for a planar array, from θ̂ toward φ̂. By default they stay aligned with the wires.
            For a design, from H toward V; by default the stronger of HH and VV.
        receive_polarization_deg: The receiver's rotations, where they are not the transmitter's.
        channels: Instead of those two, the channels' names, transmitter first: "HH,HV,VV", "RR,RL" or "45/45,45/-45".
        wire_direction_deg: The direction of a row's parallel wires; by default 0, or V with `channels`. It turns the
            antennas' frame; to slant the wires within the row, use `dipole_row`.
        model: For wires, "wire" (the default) or "sledge"; for a planar array, "factorised" (the default) or "coupled".
        scene: The surroundings, wiring and defects of a row or grid, by the names that priors use, such as
            `{"ground_distance_m": 0.15, "mast": True, "missing": [3]}`. docs/simulation.md lists them.
            A design or a `forward.Scene` takes only `distance_m`.
        gain, range_m: The field is multiplied by the gain and delayed by twice the range; a ring's, by the range.
        snr_db: Mean signal power over the power of white noise added to the field; None for no noise.
        seed: Seeds the noise and a scene's random values.
        leakage_db: Each of the antennas' H and V ports also has the other polarization at this level, such as −25.
        imbalance_db, imbalance_deg: The V port's gain and phase over the H port's, each way.
    """
    if (frequency_hz is None) == (time_s is None):
        raise InputError("give either frequencies or times to simulate")
    if time_s is not None and (amplitude_only or complex(gain).imag):
        raise InputError("a transient is a real field: it takes a real gain, and cannot be amplitude-only")
    if azimuth_deg is not None and incidence_deg is not None:
        raise InputError("give incidences (known angles) or azimuths (zero unknown), not both")
    if scene is not None:
        from invscat.simulation.scene_parts import checked_scene

        scene = checked_scene(scene)
    delay = range_m / SPEED_OF_LIGHT * (1 if isinstance(array, forward.RingArray) else 2)
    with model_errors_as_input_errors():
        distortion = distortion_of(leakage_db, imbalance_db, imbalance_deg)
    setup = Setup(
        frequency_hz=frequency_hz,
        time_s=time_s,
        incidence_deg=incidence_deg if azimuth_deg is None else azimuth_deg,
        elevation_deg=elevation_deg,
        theta_deg=theta_deg,
        phi_deg=phi_deg,
        bistatic_deg=bistatic_deg,
        polarization_deg=polarization_deg,
        receive_polarization_deg=receive_polarization_deg,
        channels=channels,
        leakage_or_imbalance=distortion,
        # Without channels, 0 is the default, which any array accepts.
        wire_direction_deg=(wire_direction_deg or None) if channels is None else wire_direction_deg,
        model=model,
        waveform=waveform if time_s is not None else None,
        scene=scene or None,
    )
    with model_errors_as_input_errors():
        finite_array("gain, range and SNR", (abs(gain), range_m, snr_db or 0))
        if gain == 0:
            raise InputError("a gain of 0 leaves nothing; it is a factor on the field, not dB")
        if abs(snr_db or 0) > _WIDEST_SNR_DB:
            raise InputError(f"the SNR is in dB, and within ±{_WIDEST_SNR_DB}; not {snr_db:g}")
        ideal = ideal_measurement(array, setup, delay, seed)
    if azimuth_deg is not None:
        ideal = replace(ideal, incidence_deg=None, azimuth_deg=ideal.incidence_deg)
    field = ideal.values * (complex(gain) if time_s is None else complex(gain).real)
    values = add_noise(field, snr_db, np.random.default_rng(seed))
    return replace(ideal, values=np.abs(values) if amplitude_only or ideal.kind == "amplitude" else values)


def add_noise(signal: NDArray, snr_db: float | None, random: np.random.Generator) -> NDArray:
    """`signal` plus white noise, complex if it is, whose power is `snr_db` below its mean power."""
    if snr_db is None:
        return signal
    rms = np.sqrt(np.mean(np.abs(signal) ** 2)) * 10 ** (-snr_db / 20)
    if np.iscomplexobj(signal):
        return signal + rms * (random.standard_normal((len(signal), 2)) @ np.array([1, 1j])) / np.sqrt(2)
    return signal + rms * random.standard_normal(len(signal))
