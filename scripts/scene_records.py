"""The instrument that records the scenes of scripts/scene_draws.py."""

from typing import Any

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray


def recorded(
    columns: dict[str, RealArray],
    field: ComplexArray,
    h: float,
    rng: np.random.Generator,
    hard: bool,
    about: dict[str, Any],
) -> dict[str, RealArray]:
    """`columns` and the `field` under an unknown gain, range and noise, which is noted in `about`.

    The round trip is up to 150 half-lengths of `h` metres.
    """
    delay = rng.uniform(0, 150) * h / SPEED_OF_LIGHT
    gain = float(np.exp(rng.uniform(np.log(1e-3), np.log(10))))
    signal = field * gain * np.exp(2j * np.pi * (rng.random() - columns["frequency_hz"] * delay))
    snr_db, with_phase = rng.uniform(-3 if hard else 15, 35), rng.random() >= 1 / 3 or not hard
    sigma = np.sqrt(np.mean(np.abs(signal) ** 2) / 2) * 10 ** (-snr_db / 20)
    values = signal + sigma * (rng.normal(size=(signal.size, 2)) @ [1, 1j])
    about |= {"snr_db": round(snr_db, 1), "phase": with_phase}
    if with_phase:
        return {**columns, "real": values.real, "imag": values.imag}
    return {**columns, "rcs_dbsm": 20 * np.log10(np.abs(values))}
