import pytest

from invscat.search.catalogue import ARRAY_PARTS


@pytest.fixture(scope="session")
def only():
    """`parts=only("ground")` forbids every other optional part, to shorten a search that is not under test."""
    return lambda *allowed: {kind.name: False for kind in ARRAY_PARTS if kind.name and kind.name not in allowed}
