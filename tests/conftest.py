import gc
import os

import pytest
import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be limited.
from threadpoolctl import threadpool_limits

# Otherwise NumPy serves until another process has compiled the kernels, and last digits would depend on the clock.
os.environ["INVSCAT_COMPILE"] = "wait"

# Imports and test items last for the whole run. At Python's default rate, scanning them for garbage takes seconds.
gc.set_threshold(50_000)


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """Parallel test processes slow each other down when each starts a thread for every core."""
    with threadpool_limits(1):
        yield
