import pytest

from invscat.simulation.scene_parts import optional_kinds


@pytest.fixture(scope="session")
def no_parts():
    """Forbids every optional part, so that a fit spends no time on them."""
    return {kind.name: False for kind in optional_kinds() if kind.name}


@pytest.fixture(scope="session")
def small_recovery(no_parts):
    """Six small fits."""
    priors = {"half_length_m": "0.14..0.16", "spacing_m": "0.2..0.4"}
    return {
        "kind": "recovery",
        "seed": 3,
        "array": {"count": 2},
        "measurement": {"frequency_hz": "3e8:9e8:24"},
        "fit": {"count": "known", "load": "known", "priors": priors, "parts": no_parts},
        "grid": {"snr_db": [15, 35]},
        "recovery": {"trials": 3},
    }


@pytest.fixture(scope="session")
def serial_recovery(small_recovery):
    from invscat import run_study

    return run_study(small_recovery, workers=1)
