"""A quick fit spends much of its time on imports, so it must not import what it does not use."""

import subprocess
import sys

import numpy as np
import pytest

import forward
import invscat

# lmfit, which every fit needs, itself imports pandas, scipy.stats, emcee, h5py and the core of matplotlib.
UNUSED = {
    *("finufft", "jinja2", "loky", "matplotlib.figure", "mpmath", "openpyxl", "plotly", "rich", "SALib", "skrf"),
    *("scipy.io", "scipy.signal"),
    *("invscat.report.charts", "invscat.report.plots", "invscat.simulation", "invscat.study"),
}


@pytest.mark.slow
def test_a_quick_fit_imports_no_library_for_other_formats_plots_or_studies(tmp_path):
    row = forward.LinearArray(count=2, spacing=0.4, half_length=0.15, radius=3e-4, load=50)
    invscat.write(invscat.simulate(row, np.linspace(3e8, 9e8, 61), 40, snr_db=30), tmp_path / "echo.csv")
    code = "import atexit, sys, invscat.cli; atexit.register(lambda: print(*sys.modules)); invscat.cli.main()"
    command = [sys.executable, "-c", code, "characterize", tmp_path / "echo.csv", "--quick", "--json", "--count=2"]

    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout

    imported = set(printed.splitlines()[-1].split())
    assert "invscat.estimate.pipeline" in imported
    assert imported & UNUSED == set()
