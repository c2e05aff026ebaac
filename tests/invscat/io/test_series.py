"""A pandas Series as a source."""

import numpy as np
import pandas as pd
import pytest

from invscat import InputError, read


@pytest.mark.parametrize("name", [None, "time", "time_s", "time_ns"])
@pytest.mark.parametrize("unit", ["ns", "us"])
def test_an_index_of_timedeltas_gives_its_own_unit(name, unit):
    index = pd.Index(np.arange(4).astype(f"timedelta64[{unit}]"), name=name)
    transient = read(pd.Series([0.0, 1.0, -1.0, 0.5], index, name="field"))
    assert transient.time_s == pytest.approx(np.arange(4) * {"ns": 1e-9, "us": 1e-6}[unit], rel=1e-9, abs=0)


def test_row_numbers_are_no_axis():
    with pytest.raises(InputError, match="needs the frequency or the time as its index"):
        read(pd.Series([1j, 2j, 3j]))
