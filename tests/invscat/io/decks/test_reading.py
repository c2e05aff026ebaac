import json
import math
import random
import warnings
from pathlib import Path

import numpy as np
import pytest

import forward
import invscat
from invscat.io.decks.loads import InSeries
from invscat.io.decks.reading import read_quietly
from invscat.io.decks.recognition import holds_design

DATA = Path(__file__).parents[3] / "data"
DIALECTS = DATA / "designs"
EXPECTED = json.loads((DIALECTS / "expected.json").read_text())
ROD = "GW 1 9 0 0 -.25 0 0 .25 .001"
IN_COLUMNS = "GW  1    9                        -0.250                         0.250     0.001"
RUN = "EX 0 1 5 0 1 0|FR 0 1 0 0 290"
DIPOLE = f"{ROD}|GE 0|{RUN}"


def numbers(design):
    """Its wires, gaps and loads at the design frequency."""

    def ohms(load):
        return load(design.frequency_hz[0]) if callable(load) else load

    found = [design.frequency_hz[0] / 1e6, design.count, len(design.ports)]
    for wire in design.wires:
        found += [*wire.start, *wire.end, wire.radius, 1 / wire.conductivity, ohms(wire.load_per_metre)]
        found += [value for gap in wire.gaps for value in (gap.position, ohms(gap.load))]
    return np.array(found, dtype=complex)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_dialect_reads_as_its_plain_form(name):
    design, plain = read_quietly(DIALECTS / name), read_quietly(DIALECTS / "plain" / f"{Path(name).stem}.nec")
    # The plain form has its gauges from a table of three digits.
    np.testing.assert_allclose(numbers(design), numbers(plain), rtol=3e-4 if "gauge" in name else 1e-5, atol=1e-9)
    assert design.wire_length_m == pytest.approx(EXPECTED[name]["wire_length_m"], rel=0.005)
    assert holds_design(DIALECTS / name) and not design.warnings


@pytest.mark.parametrize(
    "text",
    [
        f"CMfused|CEfused too|{DIPOLE}|EN|GW 2 9 1 0 0 1 0 1 .001",
        f"# a remark|! another|  {ROD} ! and one more|CM late|GE 0 that is all|{RUN}",
        f"GW\t1\t9\t\t0 0 -.25\t0 0 .25\t.001\t|{RUN}",
        f"SY h=.5|GW\t1\t9\t0\t0\th/2 -h\t0\t0\th - .25\t1 mm|{RUN}",
        f"SY h=.5|GW 1 9 0 0 (h/2 - h) 0 0 h / 2 1 mm|{RUN}",
        f"SYh=25cm|GW 1 9 0 0 -h 0 0 h mm|{RUN}",
        f"GW;1;9;0;0;-0,25;0;0;0,25;0,001|{RUN}",
        f'"GW 1,9,0,0,-.25,0,0,.25,.001"|{RUN}',
        f"GW 1 9. 0 0 −.25 0 0 .25 1D-3 the rod|{RUN}",
        f"{ROD}|RP 0 1 1|FR 0 0 0 0 290|Z0 50|EX 0 0 5",
        f"{ROD}|EX 0 1 9/2+.5|FR 0 1 0 0 290|GN 2 0 0 0 13 .005 SOM.NEC|GN -1",
        f"{ROD}|LD 4 1 2 2 50|LD -1|{RUN}|XQ|FR 0 1 0 0 300|XQ",
        f"{IN_COLUMNS}|GS               1.0|GN      -1|EX  0    1    5|FR  0    1    0    0       290.00",
        f"CM Антенна|{DIPOLE}|\x1a".replace("|", "\r\n").encode("cp1251"),
        DIPOLE.replace("|", "\r").encode("utf-16"),
    ],
)
def test_ways_to_write_a_dipole(read, text):
    design = read(text)
    np.testing.assert_allclose(numbers(design), numbers(read(DIPOLE)), atol=1e-12)
    assert not design.warnings


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"My first antenna|{DIPOLE}", "skipped, on line 1"),
        (f"{DIPOLE}|NX|GW 2 9 1 0 0 1 0 1 .001", "up to the NX card on line 5"),
        (f"{DIPOLE}|XQ|LD 4 1 2 2 50|XQ", "LD card on line 6 belongs to a later one"),
        (f"{ROD}|{DIPOLE}", "lies on another"),
        (f"GW 2 1 1 1 1 1 1 1 .001|{DIPOLE}", "tag 2, from the GW card on line 1, was left out"),
        (f"{DIPOLE}|LD 4 7 1 1 50", "names no segment"),
        (f"{ROD}|GE 1|{RUN}", "taken as free space"),
        (f"SY n=int(8.7)|GW 1 n 0 0 -.25 0 0 .25 .001|{RUN}", "int() was rounded"),
        (f"{ROD}|EX 0 1 5|FR 0 1 0 0 290,0", "decimal mark"),
    ],
)
def test_what_is_assumed_is_said(read, text, warning):
    design = read(text)
    np.testing.assert_allclose(numbers(design), numbers(read(DIPOLE)), atol=1e-12)
    assert len(design.warnings) == 1 and warning in design.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{ROD}|SP 0 0 .1 .1 .1 0 0 .01", "deck.nec: SP card on line 2: surface patches"),
        ("CE|GF 0 radials.ngf", "GF card on line 2: it names a file"),
        (f"CE|{DIPOLE}|GN 2 0 0 0 13 .005", "tag 1, from the GW card on line 2, lies in or under the ground"),
        ("GW 1 9 0 0 0 1 0 0 .001|GN 1", "lies in or under the ground"),
        ("GW 1 9 0 0 0 0 0 1", "GW card on line 1: it has 8 of its 9 fields"),
        ("GW 1 9 0 0 0 0 0 1 0|GE", "the radius must be above zero"),
        ("GW 1 9 0 0 0 0 0 top .001", "GW card on line 1: in field 8, no earlier SY card defines 'top'"),
        (f"{ROD}|GV 2 9 0 0 0 0 0 1 .001", "line 2: .* is not a known card"),
        (f"{ROD}|EX 0 1 10", "EX card on line 2: there is no segment 10; tag 1 has 9"),
        (f"{ROD}|EX 0 1 5 0 1e308", "EX card on line 2: a source of 1e.308 is beyond"),
        (f"{ROD}|TL 1 5 2 1 50", "TL card on line 2: no wire has the tag 2"),
        (f"{ROD}|LD 0 1 5 5 0 -1e-6", "LD card on line 2: .* not negative"),
        (f"{ROD}|FR 0 1 0 0 0", "FR card on line 2: the frequency is in MHz"),
        ("CM nothing|EN", "it has no wires"),
        ("GW 1 1e9 0 0 0 0 0 1 .001", "1,000,000,000 segments are more than the limit of 100,000"),
        (f"{ROD}|GM 1 999 0 0 0 1|GM 1 999 0 0 0 0 1", "GM card on line 3: 9,000,000 segments"),
        (f"{ROD}|GR 1 2e9", "GR card on line 2: .* segments are more"),
        (ROD + "|GS 0 0 1" * 2001, "2,001 GM, GR, GX and GS cards"),
        (f"{ROD}|GS 0 0 1e200|GS 0 0 1e200", "has a place or a radius outside"),
        (f"{ROD}|FR 0 1e8 0 0 1 1", "frequencies are more than"),
        (f"{ROD}|SY a={'1+' * 1000}1", "characters in one card"),
    ],
    ids=lambda text: text[:40],
)
def test_refusals_name_the_card_and_its_line(read, text, message):
    with pytest.raises(invscat.InputError, match=message):
        read(text)


def test_ground_and_termination(read, tmp_path):
    text = "GW 1 9 0 0 1e-6 0 0 .25 .001|GE 1|GN 2 0 0 0 13 .005|EX 0 1 1|FR 1 3 0 0 290 2"
    design = read(text)
    assert design.ground == forward.GroundPlane() and design.wires[0].start == (0, 0, 0)
    assert design.frequency_hz == (290e6, 580e6, 1160e6) and design.ports[0].termination == 50
    with pytest.warns(forward.ModelRangeWarning, match="real ground was taken as perfect"):
        assert invscat.read_design(tmp_path / "deck.nec") == design
    with warnings.catch_warnings(action="error"):
        alone = invscat.read_design(tmp_path / "deck.nec", ground="none", termination=75)
    assert alone.ground is None and alone.ports[0].termination == 75


def test_wires_are_joined_and_split_where_nec_joins_them(read):
    stub, apart = "GW 5 2 0 0 .50001 0 .2 .5 .001", "GW 3 2 0 .01 .25 0 .2 .25 .001"
    design = read(f"GW 7 4 0 0 0 0 0 1 .001|{stub}|{apart}|EX 0 7 4|FR 0 1 0 0 30")
    assert [(element.name, len(element.wires)) for element in design.elements] == [("5", 3), ("3", 1)]
    lower, upper, branch = design.elements[0].wires
    assert lower.end == upper.start == branch.start
    assert upper.gaps == (forward.Gap("7:4", 0.75, 0.5),)


def test_crossed_dipoles_are_one_element_and_a_screen_is_none(read):
    crossed, rods = "GW 2 9 .01 -.25 0 .01 .25 0 .001", "GW 3 9 -.25 -.3 -.3 -.25 -.3 .3 .001|GM 1 6 0 0 0 0 .1 0 3"
    directors = "GW 20 9 .1 0 -.2 .1 0 .2 .001|GM 0 4 0 0 0 .1 0 0 20"
    design = read(f"{ROD}|{crossed}|{rods}|{directors}|{RUN}")
    assert [element.name for element in design.elements] == ["1", "20", "20.2", "20.3", "20.4", "20.5"]
    assert [(screen.name, len(screen.wires)) for screen in design.surroundings] == [("3", 7)]


def test_a_long_number_may_overrun_the_columns_that_the_wires_keep_to(read):
    assert read(f"{IN_COLUMNS}|LD  5    0    0    0    58000000").wires[0].conductivity == pytest.approx(5.8e7)


def test_loads(read):
    cards = "LD 0 1 2 3 5 1e-8|LD 4 0 3 0 1 -2|LD 1 1 5 5 0 0 1e-12|LD 5 0 0 0 4e7|LD 5 1 0 0 4e7|LD 2 1 0 0 3 0 1e-9"
    (wire,) = read(f"{ROD}|{cards}|{RUN}").wires
    coil = forward.SeriesRLC(5, 1e-8)
    assert [gap.load for gap in wire.gaps] == [coil, InSeries((coil, 1 - 2j)), forward.ParallelRLC(capacitance=1e-12)]
    assert wire.conductivity == pytest.approx(1e7)
    assert wire.load_per_metre.capacitance == pytest.approx(1e-9 / 18**2, rel=1e-8, abs=0)


def test_copies_have_the_loads_of_their_original_as_in_nec(read):
    design = read(f"GW 1 9 .3 0 -.25 .3 0 .25 .001|GR 1 3|LD 4 1 2 2 10|LD 4 2 7 7 99|{RUN}")
    assert [[gap.load for gap in wire.gaps if gap.load] for wire in design.wires] == [[10], [10], [10]]
    assert "the original's loads" in design.warnings[0]


@pytest.mark.parametrize("dummy", ["9901 1 2 2 2 2 2 2.03", "9 1 900 900 900 900 900 900.03", "9 1 1 1 1 1 1 1.005"])
def test_lines_and_their_dummy_wires(read, dummy):
    tag = dummy.split()[0]
    cards = f"TL 1 5 2 5 -300 0 0 0 .01 -.02|NT 1 5 {tag} 1 1 2 3 4 5 6|EX 6 {tag} 1 0 0 2|FR 0 1 0 0 290"
    design = read(f"{ROD}|GM 1 1 0 0 0 .3 .4|GW {dummy} .0001|{cards}")
    assert design.count == 2 and design.wire_length_m > sum(wire.length for wire in design.wires)
    assert design.ports == (forward.Port(f"{tag}:1", 2j, drive="current"),)
    assert design.network == (
        forward.TransmissionLine(("1:5", "2:5"), 300, 0.5, crossed=True, shunt_siemens=(0, 0.01 - 0.02j)),
        forward.AdmittanceNetwork(("1:5", f"{tag}:1"), [[1 + 2j, 3 + 4j], [3 + 4j, 5 + 6j]]),
    )


def mmana(wires, sources="1, 0|w1c, 90, 2", loads="0, 0", ground="0, 0, 0, 75, 120, 60, 0", rest=""):
    blocks = f"* Провода *|{wires}|*** Источ. ***|{sources}|*Load*|{loads}|*Seg*|800, 80, 2, 2|*G*|{ground}|{rest}"
    return f"2 el|*|14.15|{blocks}|### Комментарий ###|* 1, 2".replace("|", "\r\n").encode("cp1251")


def test_mmana_with_tapers_loads_height_and_metal(read):
    wires = "3|0, -5, 0, 0, 5, 0, -0.001, -1|2, 0, -10, 2, 0, -5, -0.002, -1|0, 5, 0, 0, 6, 0, 0, -1"
    tapers = "$$$|2|-0.001, 0, 2, .015, 3, .012, 99999.9, .01|-0.002, 1, 1, .02, 99999.9, .005"
    loads = "3, 1|w2b, 0, 2, 0, 100|w1с, 1, 5, -7|w2c, 0, 1, 50, 0"
    design = read(mmana(wires, loads=loads, ground="1, 10, 1, 75, 120, 60, 0", rest=tapers), "model.txt")
    dipole, vertical = design.elements
    tubes = [(wire.length, wire.radius) for wire in design.wires]
    np.testing.assert_allclose(tubes, [(1, 0.01), (3, 0.012), (2, 0.015), (3, 0.012), (1, 0.01), (1, 0.02), (4, 0.005)])
    assert dipole.centre == pytest.approx((0, 0, 10)) and vertical.wires[0].start == (2, 0, 0)
    (feed,), (coil,), (trap,) = dipole.wires[2].gaps, vertical.wires[0].gaps, vertical.wires[1].gaps
    assert (feed.name, feed.load, design.ports[0].source) == ("1:50%", 5 - 7j, pytest.approx(2j))
    assert coil.position == 0 and coil.load(14.15e6) == pytest.approx(2 * math.pi * 14.15 * 2 * (0.01 + 1j))
    assert trap.position == pytest.approx(0.375) and trap.load(1e6).imag == pytest.approx(6.2956, 1e-4)
    assert (design.reference_ohm, design.wires[0].conductivity, design.warnings) == (75, 5.8e7, ())


def test_mmana_stacks_and_loads_that_are_switched_off(read):
    design = read(mmana("1, 1, 2, 7, 6, 0|0, -5, 0, 0, 5, 0, .001, -1", loads="1, 0|w1c, 1, 5, 0"), "a.maa")
    assert [element.centre for element in design.elements] == [(0, 0, -3), (0, 0, 3)]
    assert len(design.ports) == len(design.warnings) == 2 and not design.wires[0].gaps[0].load


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"wires": "2|0, 0, 0, 0, 5, 0, .001, -1"}, "line 5: it announces 2 wires, but 1 follow"),
        ({"wires": "1|0, 0, 0, 0, 5, 0, -.001, -1"}, "line 6: .* tapered wire"),
        ({"sources": "1, 0|w2c, 0, 1"}, "line 9: there is no wire 2"),
        ({"loads": "1, 1|w1c, 2, 1, 1"}, "line 12: a load in Laplace form"),
    ],
)
def test_mmana_refusals(read, parts, message):
    with pytest.raises(invscat.InputError, match=message):
        read(mmana(**{"wires": "1|0, 0, 0, 0, 5, 0, .001, -1", **parts}), "a.maa")


@pytest.mark.parametrize("name", ["01-symbols.nec", "06-commas-short.nec", "13-mmana.maa"])
@pytest.mark.parametrize("reader", [invscat.read, invscat.load_measurements])
def test_a_design_is_not_taken_for_data(name, reader):
    with pytest.raises(invscat.InputError, match="an antenna's design, not a measurement"):
        reader(DIALECTS / name)


def test_data_are_not_taken_for_a_design():
    files = [path for path in (DATA.parents[1] / "datasets" / "exports").rglob("*") if path.is_file()]
    assert files and not any(map(holds_design, files))


@pytest.mark.slow
def test_damaged_files_are_read_or_refused(read):
    """`scripts/fuzz_designs.py` does this at length, under caps on memory and time."""
    texts, rng, outcomes = [(DIALECTS / name).read_text() for name in EXPECTED], random.Random(1), set()
    for _ in range(400):
        words = rng.choice(texts).replace("\n", " \n ").replace("\t", " \t ").split(" ")
        for _ in range(rng.randint(1, 3)):
            words[rng.randrange(len(words))] = rng.choice(["", "0", "-1", "1e300", "1e-300", "(", "%", "\n", *words])
        try:
            outcomes.add(type(read(" ".join(words))))
        except invscat.InputError as error:
            outcomes.add(type(error))
    assert {invscat.Design, invscat.InputError} <= outcomes
