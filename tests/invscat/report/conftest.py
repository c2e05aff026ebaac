import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import invscat
from forward import LinearArray
from forward.planar import Dipole, PlanarArray, coupled_backscatter
from forward.ring import RingArray, element_pattern
from forward.transients import Step, transient
from invscat.simulation import add_noise

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture(scope="session")
def chamber():
    """A sampled fit of a calibrated, gated sweep of four wires."""
    return invscat.load(DATA / "results" / "v1")


@pytest.fixture
def saved(tmp_path):
    """A copy of that fit's folder."""
    return Path(shutil.copytree(DATA / "results" / "v1", tmp_path / "saved"))


@pytest.fixture(scope="session")
def fitted(only):
    """A quick fit by name. Most of the truth is stated, as these tests are of what is shown and not of the search."""
    fits = {"transient": _transient, "polarization": _polarization, "noise": _noise, "planar": _planar, "ring": _ring}
    return cache(lambda name: fits[name](only()))


def _transient(parts):
    time = np.linspace(-3e-9, 12e-9, 200)
    field = transient(LinearArray(3, 0.3, 0.06, 3e-4, 200), time, 50, waveform=Step(edge=0.3e-9))
    data = invscat.Measurement(add_noise(field, 30, np.random.default_rng(1)), time_s=time, incidence_deg=50)
    priors = {"spacing_m": (0.29, 0.31), "half_length_m": (0.058, 0.062), "radius_m": 3e-4}
    return invscat.characterize(data, count=3, load=200, priors=priors, parts=parts, quick=True)


def _polarization(parts):
    data = invscat.read(DATA / "recipes" / "polarization-01.csv")
    priors = {"spacing_m": (0.72, 0.75), "half_length_m": 0.386, "radius_m": 8.5e-4}
    return invscat.characterize(data, count=6, load=72, priors=priors, parts=parts, quick=True)


def _noise(parts):
    values = np.random.default_rng(2).standard_normal((64, 2)) @ [1, 1j]
    data = invscat.Measurement(values, frequency_hz=np.linspace(1e9, 3e9, 64), incidence_deg=40)
    return invscat.characterize(data, count=(1, 3), load="short", parts=parts, quick=True)


def _planar(parts):
    theta, phi = (grid.ravel() for grid in np.meshgrid(np.arange(-60.0, 61, 2), [0.0, 90.0]))
    echo = coupled_backscatter(
        PlanarArray(3, 4, 0.08, 0.07, Dipole(0.0235, 1e-4)), 3e9, theta, phi, polarization_deg=-phi
    )
    values = add_noise(echo, 30, np.random.default_rng(1))
    data = invscat.Measurement(values, frequency_hz=3e9, theta_deg=theta, phi_deg=phi)
    priors = {"rows": (2, 5), "columns": (2, 5)}
    return invscat.characterize(data, geometry="planar", load="short", priors=priors, parts=parts, quick=True)


def _ring(_):
    angle = np.arange(-110.0, 111, 2)
    pattern = element_pattern(RingArray(40, 0.095, 0.006, 0.0045, 2.56), 10e9, angle)
    data = invscat.Measurement(add_noise(pattern, 30, np.random.default_rng(1)), frequency_hz=10e9, incidence_deg=angle)
    priors = {"radius_m": 0.095, "aperture_m": 0.006, "cover_thickness_m": (0.003, 0.006), "permittivity": (2, 3)}
    return invscat.characterize(data, geometry="ring", count=40, priors=priors | {"higher_modes": 0}, quick=True)


@pytest.fixture(scope="session")
def turntable(only):
    """A simulated row of four, of which the third is open, on a turntable. Its name holds markup."""
    row = LinearArray(4, 0.09, 0.03, 1.5e-4, [50, 50, np.inf, 50])
    data = invscat.simulate(row, np.linspace(1.5e9, 3.9e9, 25), np.arange(-45.0, 46, 5)[:, None], snr_db=30)
    data = replace(
        data, name='=1+1,"><script>document.title=1</script><b onclick=x> {{ 7*7 }} %{x} 天线 --a_m ' + "x" * 99
    )
    priors = {"spacing_m": (0.085, 0.095), "half_length_m": (0.029, 0.031), "radius_m": 1.5e-4}
    result = invscat.characterize(data, count=4, load=50, priors=priors, parts=only("fault"), quick=True)
    return replace(result, target_draws=result.target_draws[:3])
