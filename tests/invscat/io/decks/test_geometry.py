"""Geometry cards against the segments that nec2c made of them. `scripts/make_data.py designs` runs it again."""

import json
from pathlib import Path

import numpy as np
import pytest

from invscat.io.decks.nec import read_nec_deck
from invscat.io.decks.segments import lengths

STORED = Path(__file__).parents[3] / "data" / "designs" / "nec2c.json"
BENT = "GW 1 2 .1 .2 .3 .5 .7 .4 .002|GW 2 1 .5 .7 .4 .9 .8 1.1 .001"
DECKS = {
    "taper": "GW 1 5 0 0 0 .3 .4 1 0|GC 0 0 1.3 .002 .007",
    "arc": "GA 3 5 .8 -40 200 .001",
    "helix": "GH 1 7 .3 .5 .1 0 .1 .2 .001",
    "left-handed helix": "GH 1 7 .3 -.6 .1 .2 .1 .2 .001",
    "cone": "GH 1 7 -.3 .6 .1 0 .2 0 .001",
    "move": f"{BENT}|GM 5 0 20 -30 70 .1 .2 .3 2",
    "copies": f"GW 0 1 0 0 0 0 0 .2 .001|{BENT}|GM 10 2 15 25 35 .4 .1 -.2 0",
    "copies from a tag on": f"{BENT}|GW 1 1 2 2 2 2 2 3 .001|GM 3 1 0 0 0 0 0 2 2",
    "rotation": f"{BENT}|GR 2 3",
    "reflections": f"{BENT}|GX 2 111",
    "scale": f"{BENT}|GS 0 0 .3048|GW 7 1 1 1 1 1 1 2 .003|GS 0 0 2",
}


def table(cards):
    """Centre, length, radius and tag, as nec2c lists them."""
    segments = read_nec_deck(cards.replace("|", "\n")).segments
    return np.column_stack([segments["ends"].mean(axis=1), lengths(segments), segments["radius"], segments["tag"]])


@pytest.mark.parametrize("name", DECKS)
def test_segments_are_those_of_nec2c(name):
    np.testing.assert_allclose(table(DECKS[name]), json.loads(STORED.read_text())[name], rtol=0, atol=5.1e-5)


@pytest.mark.parametrize(
    ("dialect", "plain"),
    [
        (f"{BENT}|GM 2 1 0 0 0 0 0 1 1 1 1 2", f"{BENT}|GW 3 2 .1 .2 1.3 .5 .7 1.4 .002"),
        (f"{BENT}|GM 2 1 0 0 0 0 0 1 001.001", f"{BENT}|GW 3 2 .1 .2 1.3 .5 .7 1.4 .002"),
        (f"{BENT}|GS 2 2 2", "GW 1 2 .1 .2 .3 .5 .7 .4 .002|GW 2 1 1 1.4 .8 1.8 1.6 2.2 .002"),
        (f"{BENT}|GS 2", f"{BENT}|GS 0 0 .0254"),
        ("GH 1 12 3 .9 .1 .1 .001 .001 0", "GH 1 12 .3 .9 .1 .1 .1 .1 .001"),
        ("GH 1 12 -3 .9 .1 .2 .001 .001 1", "GH 1 12 -.3 .9 .1 .1 .2 .2 .001"),
        ("GH 1 12 .05 0 .1 .1 .2 .2 .001", "GH 1 12 2 0 .1 .2 .001 .001 1"),
        ("GW 1 3 0 0 0 0 0 7 0|GC 1 0 0 .01 .02 1", "GW 1 3 0 0 0 0 0 7 0|GC 0 0 2 .01 .02"),
        ("GW 1 9 0 0 0 0 0 7 0|GC 2 0 0 .01 .02 1 4", "GW 1 3 0 0 0 0 0 7 0|GC 0 0 2 .01 .02"),
    ],
)
def test_later_programs_forms_equal_their_plain_ones(dialect, plain):
    np.testing.assert_allclose(table(dialect), table(plain), atol=1e-9)
