"""The dictionary of coupled rows, on nec2c's echoes (scripts/make_data.py wired)."""

import pytest

from invscat.estimate.pipeline import problem_of
from invscat.parts.fault import Fault
from invscat.parts.reflector import Reflector
from invscat.search.options import Options
from invscat.search.starts.dictionary import dictionary_starts


@pytest.fixture
def moves(bench, stored):
    def made(echo, kind, scale=1.0, phase=True, incidence_deg=42, **options):
        sweep = bench.record(
            stored[echo],
            phase=phase,
            range_m=0.7 * scale,
            frequency_hz=stored["frequency_hz"] / scale,
            incidence_deg=incidence_deg,
        )
        return list(dictionary_starts(problem_of([sweep], Options(**options)), [kind]))

    return made


@pytest.mark.parametrize(("scale", "phase"), [(1, True), (0.013, True), (37, False)])
def test_the_first_match_is_the_row_and_its_fault_at_any_scale(moves, scale, phase):
    (move,) = moves("first_open", Fault, scale, phase, count=(2, 6))
    best = move.candidates()[0]
    assert (best.model.count, best.model.find(Fault).failures) == (3, {0: "open"})
    assert best.start["spacing_m"] == pytest.approx(0.09 * scale, rel=0.05)
    assert best.start["half_length_m"] == pytest.approx(0.05 * scale, rel=0.1)


def test_a_screens_edges_are_not_counted_as_elements(moves):
    (move,) = moves("screened", Reflector, count=(2, 5))
    best = move.candidates()[0]
    assert best.model.count == 3
    assert best.start["spacing_m"] == pytest.approx(0.11, rel=0.05)


def test_what_is_stated_limits_the_matches(moves):
    (move,) = moves("first_open", Fault, count=5)
    assert {one.model.count for one in move.candidates()} == {5}
    assert not moves("first_open", Fault, parts={"fault": False})
    assert not moves("first_open", Fault, incidence_deg=0)
