import numpy as np
import pytest

import invscat
from invscat import Measurement

FREQUENCY, TIME = np.linspace(4e9, 6e9, 151), np.linspace(-2e-9, 8e-9, 500)
SWEEPS = {
    "noise": 0 * FREQUENCY,
    "a point": 1 + 0 * FREQUENCY,
    "a power of frequency": (FREQUENCY / 5e9) ** 4,
    "a horn's hump": np.exp(-(((FREQUENCY - 5.1e9) / 6e8) ** 2)),
    "three points": np.exp(-2j * np.pi * np.outer(FREQUENCY, [0, 1.1e-9, 3.7e-9])) @ [1, 0.8, 0.6j],
    "a plate's edges": 8 * FREQUENCY / 5e9 * np.sinc(FREQUENCY * 1.5e-9),
    "a change of band": np.where(FREQUENCY > 5.1e9, 1.15, 1),
}
TRANSIENTS = {
    "noise": 0 * TIME,
    "a step": np.tanh(TIME / 1e-10),
    "two pulses": sum(
        size * (TIME - delay) / 1e-10 * np.exp(-(((TIME - delay) / 1e-10) ** 2))
        for size, delay in ((1, 0), (-0.6, 1e-9))
    ),
}


@pytest.mark.parametrize("has_phase", [pytest.param(True, marks=pytest.mark.slow), False])
@pytest.mark.parametrize("name", SWEEPS)
def test_sweeps_that_do_not_ring(circuit, name, has_phase):
    found = invscat.resonances(circuit.sweep(SWEEPS[name], has_phase=has_phase))
    assert found.natural_frequencies == ()


@pytest.mark.parametrize("name", TRANSIENTS)
def test_transients_that_do_not_ring(circuit, name):
    found = invscat.resonances(Measurement(TRANSIENTS[name] + circuit.noise(0.01, 500).real, time_s=TIME))
    assert (found.natural_frequencies, found.warnings) == ((), ())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [1.0, 1 + 0j, 1e-200, 1e200j])
def test_a_constant(value):
    found = invscat.resonances(Measurement(np.full(151, value), frequency_hz=FREQUENCY))
    assert found.natural_frequencies == ()
    assert str(found).startswith("No natural frequency.")
    assert found.to_dataframe().empty


def test_a_resonance_beyond_the_band(circuit):
    assert not invscat.resonances(circuit.sweep(circuit.reflection(FREQUENCY, 6.2e9))).natural_frequencies


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (Measurement(np.ones(90), frequency_hz=5e9, incidence_deg=np.arange(90)), "needs a sweep or a transient"),
        (Measurement(np.zeros(151), frequency_hz=FREQUENCY), "at which the echo is not zero"),
        ("sweep.csv", "takes a Measurement or a list"),
        ([], "takes a Measurement or a list"),
    ],
)
def test_what_has_no_spectrum_is_refused(given, message):
    with pytest.raises(invscat.InputError, match=message):
        invscat.resonances(given)
