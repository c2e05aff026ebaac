"""The sample files, also as Windows and spreadsheets save them again."""

import csv
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from invscat.io import inspect, read

SAMPLES = Path(__file__).parent / "samples"
TRACES = {
    "anritsu.csv": ["S21", "S11"],
    "cst-curves.txt": ["Cartesian 12 0 0 pw", "Cartesian -12 0 0 pw"],
    "feko.out": ["copolar"],
    "hfss.csv": ["Monostatic Theta t [mm]=0.8", "Monostatic Theta t [mm]=1.6"],
    "lower-mixed-mode.ts": ["Sdd11", "Scd11", "Ssd21", "Sdc11", "Scc11", "Ssc21", "Sds12", "Scs12", "Sss22"],
    "segments.cti": ["S21"],
    "sweeps.mdf": ["S11 load=matched", "S11 load=open"],
    "two-polarizations.ffe": [f"{part} (incident polarization {n})" for n in (1, 2) for part in ("Theta", "Phi")],
}


def through_a_spreadsheet(text, separator, *, split):
    """Each line in one cell or split at its spaces, padded to a rectangle and quoted where a spreadsheet would."""
    rows = [line.split() if split else [line] for line in text.splitlines()]
    width = max(map(len, rows)) + 1
    csv.writer(output := io.StringIO(), delimiter=separator).writerows(row + [""] * (width - len(row)) for row in rows)
    return output.getvalue()


SAVED_AGAIN = {
    "as written": lambda text: text,
    "notepad": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "no last line end": lambda text: text.rstrip(),
}
SPREADSHEETS = {
    "lines as cells": lambda text: through_a_spreadsheet(text, ",", split=False),
    "tabs": lambda text: through_a_spreadsheet(text, "\t", split=True),
    "commas": lambda text: through_a_spreadsheet(text, ",", split=True),
    "decimal commas": lambda text: through_a_spreadsheet(re.sub(r"(?<=\d)\.(?=\d)", ",", text), ";", split=True),
}


@pytest.mark.parametrize("name", TRACES)
@pytest.mark.parametrize("how", SAVED_AGAIN)
def test_each_sweep_has_its_traces_and_the_first_is_right(name, how, saved, is_sample):
    path = saved(SAVED_AGAIN[how]((SAMPLES / name).read_text()), name)
    assert [trace.name for trace in inspect(path).traces] == TRACES[name]
    assert is_sample(measurement := read(path, trace="1"))
    assert not measurement.warnings


@pytest.mark.parametrize("name", ["feko.out", "sweeps.mdf", "two-polarizations.ffe"])
@pytest.mark.parametrize("how", SPREADSHEETS)
def test_files_that_a_spreadsheet_saved(name, how, saved, is_sample):
    measurement = read(saved(SPREADSHEETS[how]((SAMPLES / name).read_text()), name), trace="1")
    assert is_sample(measurement)
    assert measurement.azimuth_deg.tolist() == [30] * 3
    assert not measurement.warnings


@pytest.mark.parametrize("name", ["grid.mat", "grid-compressed.mat", "grid.npz", "grid.h5"])
def test_grids(name, is_sample):
    first, second = read(SAMPLES / name).split()
    assert is_sample(first)
    assert (first.azimuth_deg[0], second.azimuth_deg[0]) == (30, 40)
    np.testing.assert_allclose(second.values, 2 * first.values)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the caps on time and memory are those of POSIX")
def test_mutations_give_a_measurement_or_an_input_error():
    script = Path(__file__).parents[3] / "scripts" / "fuzz_readers.py"
    run = subprocess.run([sys.executable, script, "--cases", "300"], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    read_count, refused, failed = map(int, re.findall(r"\d+", run.stdout)[:3])
    assert (read_count + refused, failed) == (300, 0)
    assert min(read_count, refused) > 50
