import pytest


@pytest.fixture(scope="session")
def small_recovery(only):
    """Six small fits."""
    priors = {"half_length_m": "0.14..0.16", "spacing_m": "0.2..0.4"}
    return {
        "kind": "recovery",
        "seed": 3,
        "array": {"count": 2},
        "measurement": {"frequency_hz": "3e8:9e8:24"},
        "fit": {"count": "known", "load": "known", "priors": priors, "parts": only()},
        "grid": {"snr_db": [15, 35]},
        "recovery": {"trials": 3},
    }


@pytest.fixture(scope="session")
def serial_recovery(small_recovery):
    from invscat import run_study

    return run_study(small_recovery, workers=1)
