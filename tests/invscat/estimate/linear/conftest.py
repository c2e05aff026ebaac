from pathlib import Path

import numpy as np
import pytest

import invscat
from forward.constants import SPEED_OF_LIGHT


class Bench:
    """nec2c's echoes, as an instrument with unknown gain, range and noise records them."""

    half_length, spacing = 0.05, 0.11
    # The search for these is the longest, so tests that are not about them forbid them.
    no_costly_parts = dict.fromkeys(("reflector", "mast", "unequal", "cable", "feed"), False)

    def __init__(self):
        with np.load(Path(__file__).parents[3] / "data" / "echoes" / "nec2c.npz") as stored:
            self.echoes = dict(stored)
        self.frequency, self.resonance = self.echoes["frequency_hz"], float(self.echoes["resonance_hz"])

    def record(self, echo, snr_db=25, phase=True, gain=0.02j, range_m=1.3, seed=1, calibrated=False, **coordinates):
        echo = self.echoes[echo] if isinstance(echo, str) else echo
        coordinates = {"frequency_hz": self.frequency, **coordinates}
        columns = {name: np.broadcast_to(column, echo.shape).ravel() for name, column in coordinates.items()}
        signal = (gain * echo).ravel() * np.exp(-4j * np.pi * columns["frequency_hz"] * range_m / SPEED_OF_LIGHT)
        sigma = np.sqrt(np.mean(np.abs(signal) ** 2) / 2) * 10 ** (-snr_db / 20)
        values = signal + sigma * (np.random.default_rng(seed).normal(size=(signal.size, 2)) @ [1, 1j])
        return invscat.Measurement(values if phase else np.abs(values), calibrated=calibrated, **columns)

    def sweep(self, echo="minus_40", **how):
        return self.record(echo, incidence_deg=-40, **how)

    def trace(self, excitation="step", edge_s=1.2e-10, start_s=7e-9, offset=0.4):
        omega, time = 2 * np.pi * self.echoes["synthesis_hz"], np.linspace(-3e-9, 7e-9, 400)
        spectrum = self.echoes["synthesis"] * np.exp(-((omega * edge_s) ** 2) / 2)
        signal = (np.exp(1j * np.outer(time, omega)) @ (spectrum / (1j * omega if excitation == "step" else 1))).real
        field = signal / signal.std() + offset + np.random.default_rng(2).normal(0, 0.05, len(time))
        return invscat.Measurement(field, time_s=time + start_s, incidence_deg=-40)

    def assert_finds_the_five(self, result, resonance=True):
        assert (result.verdict, result.count.value) == ("array", 5)
        assert result.count.probability > 0.9
        self.assert_holds(result.spacing_m, self.spacing, within=0.015)
        if resonance:
            self.assert_holds(result.resonance_hz, self.resonance, within=0.1)

    @staticmethod
    def assert_holds(estimate, truth, within):
        below, above = estimate.value - estimate.low, estimate.high - estimate.value
        assert estimate.low < truth < estimate.high
        assert max(below, above) < within * abs(truth)


@pytest.fixture(scope="session")
def stored():
    with np.load(Path(__file__).parents[3] / "data" / "echoes" / "wired.npz") as echoes:
        return dict(echoes)


@pytest.fixture(scope="session")
def bench():
    return Bench()


@pytest.fixture(scope="session")
def clean(bench):
    """The five wires, from one sweep with nothing stated."""
    return invscat.characterize(bench.sweep(), quick=True)
