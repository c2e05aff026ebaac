"""nec2c's own output, for the tests of reading and writing NEC's files."""

import tempfile
from pathlib import Path

import invscat
from cases import nec
from stored.files import names_in, place, write_entries

# Four right-handed turns above four radials, laid along +x.
_HELIX = """\
GH 1 64 0.068 0.272 0.048 0.048 0.048 0.048 0.001
GW 2 3 0.048 0 0 0.048 0 -0.015 0.001
GW 3 5 0.048 0 -0.015 0.128 0 -0.015 0.001
GW 4 5 0.048 0 -0.015 -0.032 0 -0.015 0.001
GW 5 5 0.048 0 -0.015 0.048 0.08 -0.015 0.001
GW 6 5 0.048 0 -0.015 0.048 -0.08 -0.015 0.001
GM 0 0 0 90 0 0 0 0 0
GE 0
FR 0 1 0 0 1000 0
PT -1"""


def decks(root: Path) -> None:
    """tests/data/decks/nec2c.json: the echoes of the decks that invscat exports."""
    test, entries = names_in("invscat/report/test_nec_deck.py"), {}
    for name in test["SCENES"]:
        deck = invscat.export_nec(test["scene"](name)[0])
        with tempfile.TemporaryDirectory() as folder:
            echo = test["run_nec2c"](deck, Path(folder)).round(7)
        entries[name] = {"cards": test["cards"](deck), "real": echo.real.tolist(), "imag": echo.imag.tolist()}
    write_entries(place(root, "tests/data/decks/nec2c.json"), entries)


def designs(root: Path) -> None:
    """tests/data/designs/nec2c.json: each segment's centre, length, radius and tag, for decks of geometry cards."""
    entries = {}
    for name, cards in names_in("invscat/io/decks/test_geometry.py")["DECKS"].items():
        table = nec.run([*cards.split("|"), "GE"]).split("SEGMENTATION DATA")[1].split("DATA CARD")[0]
        rows = [words for words in map(str.split, table.splitlines()) if len(words) == 12 and words[0].isdigit()]
        entries[name] = [[float(row[column]) for column in (1, 2, 3, 4, 7, 11)] for row in rows]
    write_entries(place(root, "tests/data/designs/nec2c.json"), entries)


def helix(root: Path) -> None:
    """tests/data/helix: the output for a helix that transmits, and for its echo, shorted and open."""
    look = "RP 0 1 1 1000 90 0 0 0"
    waves = ["EX 1 1 1 0 90 0 90", look, "EX 1 1 1 0 90 0 180", look]
    for name, cards in {
        "transmit": ["EX 0 2 2 0 1 0", look],
        "short": waves,
        "open": ["LD 4 2 2 2 1e9 0", *waves],
    }.items():
        output = nec.run([_HELIX, *cards])
        results = [line.rstrip() for line in output[output.index("  DATA CARD") :].splitlines() if line.strip()]
        text = "\n".join(["NUMERICAL ELECTROMAGNETICS CODE (nec2c)", *results, ""])
        place(root, f"tests/data/helix/{name}.out").write_text(text, "ascii")
