"""The example exports, workbooks, Python objects and limits."""

import hashlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from invscat.errors import InputError
from invscat.io import limits, read

EXPORTS = Path(__file__).parents[3] / "datasets" / "exports"
FREQUENCY, ECHO = np.array([1e9, 1.5e9, 2e9]), np.array([0.1, 0.01j, -0.001])
TABLE = "frequency_hz,real,imag\n1,2,3\n2,3,4\n3,4,5\n"


@pytest.mark.parametrize(
    "name",
    ["comma.s1p", "two-port.S2P", "pna.csv", "handheld.csv", "semicolon.csv", "cst.txt", "hfss.csv", "spreadsheet.txt"],
)
def test_the_exported_sweeps_agree(name):
    frequency, real, imag = np.loadtxt(EXPORTS / "export-semicolon.csv", delimiter=";", skiprows=1, usecols=(0, 1, 2)).T
    measurement = read(EXPORTS / f"export-{name}")
    expected = np.hypot(real, imag) if name in ("handheld.csv", "cst.txt") else real + 1j * imag
    assert (measurement.frequency_hz == frequency).all()
    np.testing.assert_allclose(measurement.values, expected, rtol=2e-4)


def test_the_exported_transients_agree():
    above, beside = (read(EXPORTS / f"export-scope-{name}") for name in ("header.txt", "side.csv"))
    assert len(above) == 1000
    np.testing.assert_allclose(above.values, beside.values, atol=6e-6)
    np.testing.assert_allclose(above.time_s + 2e-9, beside.time_s, atol=1e-20)


def test_a_file_is_recorded_and_calibrated_only_on_request(saved):
    path = saved(TABLE)
    measurement = read(str(path), conjugate=True)
    assert (measurement.name, measurement.values[0], measurement.calibrated) == ("sweep.csv", 2 - 3j, False)
    assert measurement.sources[0].sha256 == hashlib.sha256(TABLE.encode()).hexdigest()
    assert read(path, calibrated=True).calibrated


def test_a_workbook_gives_each_sheet_of_data_as_a_trace(tmp_path, is_sample):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the run"])
    for name, gain in (("Empty room", 0.5), ("Target", 1)):
        sheet = book.create_sheet(name)
        for row in (["Run 3"], [], [None, "Frequency\n(GHz)", "Real", "Imag"]):
            sheet.append(row)
        for frequency, echo in zip(FREQUENCY / 1e9, gain * ECHO, strict=True):
            sheet.append([None, frequency, echo.real, str(echo.imag)])
    book.save(tmp_path / "run.xlsx")
    with pytest.raises(InputError, match="'Empty room', Target"):
        read(tmp_path / "run.xlsx")
    assert is_sample(read(tmp_path / "run.xlsx", trace="target"))


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ((FREQUENCY, ECHO), {}),
        ([list(FREQUENCY / 1e9), list(ECHO)], {"unit": "GHz"}),
        (np.column_stack([FREQUENCY, ECHO.real, ECHO.imag, ECHO.real])[:, :3].repeat(2, 0), {"columns": "f_hz,re,im"}),
        ({"frequency_hz": FREQUENCY, "values": ECHO, "incidence_deg": 30, "channel": "VV"}, {}),
        (np.rec.fromarrays([FREQUENCY, ECHO], names="frequency_hz,S11"), {}),
        (pd.DataFrame({"Freq (GHz)": ["1", "1.5", "2"], "Re": ECHO.real, "Im": ECHO.imag}), {}),
        (pd.DataFrame({"S21": ECHO}, index=pd.Index(FREQUENCY, name="frequency_hz")), {}),
        (pd.DataFrame({"frequency_hz": pd.array([None, *FREQUENCY], "Float64"), "S21": [1, *ECHO]}), {}),
    ],
)
def test_python_objects(source, options, is_sample):
    assert is_sample(read(source, **options))


def test_masked_samples_are_left_out():
    assert read((FREQUENCY, np.ma.masked_array(ECHO, [0, 1, 0]))).frequency_hz.tolist() == [1e9, 2e9]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ((FREQUENCY, ECHO.real), "ambiguous"),
        ((FREQUENCY, ECHO[:2]), r"\[2, 3\] values"),
        ({"frequency_hz": np.ones((2, 2))}, "one-dimensional"),
        ({}, "at least one"),
        (42, "cannot read a"),
        ("no-such-file.csv", "No such file"),
        (EXPORTS, "folder"),
    ],
)
def test_unusable_sources(source, message):
    with pytest.raises(InputError, match=message):
        read(source)


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_LINE_CHARACTERS", "MAX_CELLS"])
def test_limits_are_enforced(limit, saved, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="more than the limit of 2"):
        read(saved(TABLE))


def test_plain_files_need_no_heavy_library():
    paths = [str(EXPORTS / name) for name in ("export-pna.csv", "export-two-port.S2P")]
    code = f"import sys, invscat.io; [*map(invscat.io.read, {paths})]; print({{'pandas', 'skrf'}} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"
