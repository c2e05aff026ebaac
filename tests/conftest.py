import os

import pytest
import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be limited.
from threadpoolctl import threadpool_limits

# Otherwise NumPy serves until another process has compiled the kernels, and last digits would depend on the clock.
os.environ["INVSCAT_COMPILE"] = "wait"

# Folders, files or tests under tests/ that `pytest -m "not slow"` leaves out, to finish within a minute.
SLOW = (
    "forward/test_bound.py",
    "forward/test_compiler.py",
    "forward/test_kernels.py",
    "forward/test_planar.py",
    "forward/test_ring.py",
    "forward/test_transients.py",
    "forward/test_wire_solvers.py",
    "invscat/cli/",
    "invscat/estimate/",
    "invscat/inference/test_false_alarms.py",
    "invscat/inference/test_linear_gaussian.py",
    "invscat/io/test_arrays.py",
    "invscat/io/test_properties.py",
    "invscat/io/test_samples.py",
    "invscat/prepare/test_band_edges.py",
    "invscat/prepare/test_calibration.py",
    "invscat/prepare/test_reduction.py",
    "invscat/report/",
    "invscat/study/",
    "invscat/test_comparison.py",
    "invscat/test_custom_model.py",
    "invscat/test_simulation.py",
    "test_contributing.py",
    "test_docs.py::test_examples_run",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(SLOW):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """Parallel test processes slow each other down when each starts a thread for every core."""
    with threadpool_limits(1):
        yield
