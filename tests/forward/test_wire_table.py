import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from forward.wire import store
from forward.wire.table import response_table

TABLE = np.arange(24).reshape(2, 3, 4) * (1 + 2j)


def test_table_does_not_depend_on_the_callers_threads():
    series = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            series.append(response_table.__wrapped__(1 / 20.5, 6.4).series)
    np.testing.assert_array_equal(*series)


@pytest.fixture
def is_computed(tmp_path, monkeypatch):
    """Asks for a stored table, checks it, and says whether it had to be computed."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    def ask():
        calls = []
        np.testing.assert_array_equal(store.stored("small", lambda: calls.append(1) or TABLE), TABLE)
        return bool(calls)

    return ask


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda content: content[:-16], lambda content: content[:-1] + b"?"],
    ids=["empty", "cut", "changed"],
)
def test_a_stored_table_is_read_back_unless_damaged(tmp_path, is_computed, damage):
    assert [is_computed(), is_computed()] == [True, False]
    (file,) = (tmp_path / "invscat").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [is_computed(), is_computed()] == [True, False]


def test_a_table_from_other_source_code_is_not_used(tmp_path, monkeypatch, is_computed):
    source = tmp_path / "mesh.py"
    monkeypatch.setattr(store, "_SOURCES", (source,))
    monkeypatch.setattr(store, "_version", store._version.__wrapped__)
    for text in ("STEP = 1", "STEP = 2"):
        source.write_text(text)
        assert [is_computed(), is_computed()] == [True, False]


def test_a_table_is_computed_where_none_can_be_stored(tmp_path, is_computed):
    (tmp_path / "invscat").write_text("a file where the folder should be")
    assert [is_computed(), is_computed()] == [True, True]
