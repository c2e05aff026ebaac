import pytest
import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be limited.
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """Parallel test processes slow each other down when each starts a thread for every core."""
    with threadpool_limits(1):
        yield
