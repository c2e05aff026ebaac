"""Runs the layout, the part and the reader that CONTRIBUTING.md walks through."""

import inspect
import re
import textwrap
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import forward
import invscat
from invscat.io import sources
from invscat.model.problem import batch
from invscat.parts import rules
from invscat.parts.mismatch import Mismatch
from invscat.search import free_rules
from invscat.search.catalogue import ARRAY_PARTS, GEOMETRIES

GUIDE = (Path(__file__).parents[1] / "CONTRIBUTING.md").read_text(encoding="utf-8")


def code_under(heading):
    section = GUIDE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"^```py\n(.*?)^```$", section, re.MULTILINE | re.DOTALL)


def defined_by(*blocks, within=None):
    """The names that the code defines, as if it stood in the module `within`."""
    names = dict(vars(within)) if within else {"__name__": "builtins"}
    for code in blocks:
        exec(code, names)
    return names


@pytest.fixture
def corner():
    return defined_by(*code_under("Adding a layout"), within=rules)["Corner"]


@pytest.mark.parametrize("direction_deg", [10, 130, 250])
def test_the_example_layout_matches_its_own_places(corner, direction_deg):
    values = batch({"x_m": 0.3, "y_m": -0.2, "spacing_m": 0.5, "direction_deg": direction_deg})
    places = np.random.default_rng(0).permutation(corner(5).places(values)[0])
    misses = [abs(one.rule.places(batch(one.values))[0] - places[one.order]).max() for one in corner.matches(places)]
    assert min(misses) < 1e-9


@pytest.mark.slow
def test_the_example_layout_is_found(corner, monkeypatch):
    monkeypatch.setattr(free_rules, "RULES", (corner, *rules.RULES))
    places = [(1.4, 0), (0.7, 0), (0, 0), (0, 0.7), (0, 1.4)]
    station = forward.WireArray([forward.Wire(0.238, 1e-3, 50, x - 0.4, y - 0.4) for x, y in places])
    run = invscat.simulate(station, np.linspace(180e6, 420e6, 16), np.arange(0, 360, 8), snr_db=30)

    result = invscat.characterize(replace(run, incidence_deg=None, azimuth_deg=run.incidence_deg), quick=True)

    (group,) = result.groups
    assert (group.layout, group.count) == ("corner", 5)
    assert group.spacing_m.value == pytest.approx(0.7, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("depth", [0.7, 0])
def test_the_example_part_passes_its_own_test(depth, monkeypatch):
    names = defined_by(*code_under("Adding a part"))
    place = ARRAY_PARTS.index(Mismatch) + 1
    parts = (*ARRAY_PARTS[:place], names["Notch"], *ARRAY_PARTS[place:])
    monkeypatch.setitem(GEOMETRIES, "linear", replace(GEOMETRIES["linear"], parts=parts))
    names["test_a_notch_is_found_only_where_there_is_one"](depth)


def test_the_example_reader_passes_its_own_test(tmp_path, monkeypatch):
    reader, entry, test = code_under("Adding a reader")
    anchor = "    refuse_design(text)\n"
    parse = inspect.getsource(sources._parse).replace(anchor, textwrap.indent(entry, "    ") + anchor)
    monkeypatch.setattr(sources, "_parse", defined_by(reader, parse, within=sources)["_parse"])
    defined_by(test)["test_an_iq_log_is_read_and_a_cut_one_is_refused"](tmp_path)
