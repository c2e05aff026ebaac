import csv
import io

import numpy as np
import pandas as pd
import pytest

from invscat.study.tables import records, table_of, write_csv

HOSTILE = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "a;=1", "a\n=1", 'a;"=1', '"=1', "＝1"]


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_no_text_starts_a_formula_whatever_separator_a_spreadsheet_expects(delimiter, tmp_path):
    write_csv(table_of([{"number": 1.5, "text": text} for text in HOSTILE], ["number", "text"]), tmp_path / "t.csv")
    lines = list(csv.reader(io.StringIO((tmp_path / "t.csv").read_text(encoding="utf-8")), delimiter=delimiter))
    assert len(lines) == len(HOSTILE) + 1
    assert not [cell for line in lines for cell in line if cell.strip().startswith(("=", "+", "-", "@", "＝"))]


def test_numbers_and_harmless_text_come_back(tmp_path):
    rows = [{"x": -0.1 / 3, "n": -2, "text": "Ω, a-b = c"}, {"x": np.inf, "n": None, "text": None}]
    table = table_of(rows, ["x", "n", "text"]).astype({"n": "Int64"})
    write_csv(table, tmp_path / "t.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "t.csv", dtype={"n": "Int64"}), table)
    assert records(table) == [rows[0], dict.fromkeys(rows[1])]
