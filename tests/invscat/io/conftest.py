import numpy as np
import pytest


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes under a name and give the path."""

    def save(content, name="sweep.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def is_sample():
    """Check for the sweep that the look-alike files spell in many ways: 0.1, 0.01j and -0.001 at 1, 1.5 and 2 GHz."""

    def check(measurement, *, phase=True):
        expected = np.array([0.1, 0.01j, -0.001])
        assert measurement.frequency_hz.tolist() == [1e9, 1.5e9, 2e9]
        assert measurement.kind == ("complex" if phase else "amplitude")
        np.testing.assert_allclose(measurement.values, expected if phase else abs(expected), rtol=1e-5)
        return True

    return check
