import numpy as np
from threadpoolctl import threadpool_limits

from forward.wire.table import response_table


def test_table_does_not_depend_on_the_callers_threads():
    series = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            series.append(response_table.__wrapped__(1 / 20.5, 6.4).series)
    np.testing.assert_array_equal(*series)
