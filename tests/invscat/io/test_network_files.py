"""Touchstone and CITI."""

import pickle

import numpy as np
import pytest
import skrf

from invscat.errors import InputError
from invscat.io import inspect, read

ONE_PORT = "# GHz S RI R 50\n1 0.1 0\n1.5 0 0.01\n2 -0.001 0\n"
TWO_PORT = ["1 -200 0 -20 0 -200 0 -200 0", "1.5 -200 0 -40 90 -200 0 -200 0", "2 -200 0 -60 180 -200 0 -200 0"]
VERSION_2 = "[Version] 2.0\n# GHz S DB\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Number of Frequencies] 3\n"
CITI = "CITIFILE A.01.00\nNAME DATA\nVAR FREQ MAG 3\nDATA S[2,1] {}\n{}\nBEGIN\n{}\nEND\n"
SEGMENTS = "SEG_LIST_BEGIN\nSEG 1000000000 2000000000 3\nSEG_LIST_END"
FILES = {
    "plain.s1p": ONE_PORT,
    "renamed.txt": ONE_PORT,
    "defaults.s1p": "#\n1 0.1 0 ! first\n! Gamma 0 1\n1.5 0.01 90\n2 0.001 180\n",
    "commas.S1P": "! 23 °C\n  # mhz s ma r 50,0\n1000,000 0,1 0\n1500,000 1,0E-2 90\n2000,000 0,001 180\n",
    "one-path.s1p": "# GHz S RI R 50\n1 0 0 0.1 0\n1.5 0 0 0 0.01\n2 0 0 -0.001 0\n",
    "descending.s2p": "\n".join(["# GHz S DB R 50", *reversed(TWO_PORT)]),
    "repeated.s2p": "\n".join(["# GHz S DB R 50", *TWO_PORT, *TWO_PORT]),
    "noise.s2p": "\n".join(["# GHz S DB R 50", *TWO_PORT, "1 0.7 0.6 69 0.4"]),
    "version-2.ts": VERSION_2 + "\n".join(["[Reference]\n50\n50", "[Network Data]", *TWO_PORT, "[End]"]),
    "segments.cti": CITI.format("RI", SEGMENTS, "0.1,0\n0,0.01\n-0.001,0"),
    "list.cti": CITI.format("DBANGLE", "VAR_LIST_BEGIN\n1e9\n1.5e9\n2e9\nVAR_LIST_END", "-20,0\n-40,90\n-60,180"),
}


@pytest.mark.parametrize("name", FILES)
def test_spellings(name, saved, is_sample):
    assert is_sample(read(saved(FILES[name], name)))


def test_the_declared_order_of_two_ports_is_followed(saved, is_sample):
    assert is_sample(read(saved(FILES["version-2.ts"], "a.ts"), trace="S12"))
    assert is_sample(read(saved(FILES["noise.s2p"], "a.s2p"), trace="S21"))


@pytest.mark.parametrize(("ports", "form"), [(1, "db"), (2, "ma"), (3, "ri"), (5, "db")])
def test_files_that_scikit_rf_writes(ports, form, tmp_path):
    matrices = np.random.default_rng(1).normal(size=(4, ports, ports, 2)) @ [1, 1j]
    network = skrf.Network(frequency=skrf.Frequency(1, 2, 4, "GHz"), s=matrices, name="saved")
    network.write_touchstone(dir=tmp_path, form=form)
    for source in (tmp_path / f"saved.s{ports}p", network):
        measurement = read(source, trace=f"S{ports}1")
        np.testing.assert_allclose(measurement.values, matrices[:, -1, 0])
        np.testing.assert_allclose(measurement.frequency_hz, network.f)
        assert len(inspect(source).traces) == ports**2


def test_impedance_becomes_reflection(saved):
    np.testing.assert_allclose(read(saved("# Hz Z RI R 50\n1 3 0\n2 0 1\n", "z.s1p")).values, [0.5, 1j], atol=1e-9)


def test_a_swept_citi_variable_that_is_an_angle(saved):
    text = CITI.format("RI", "VAR_LIST_BEGIN\n10\n20\nVAR_LIST_END\n" + SEGMENTS, "\n".join(f"{n},0" for n in range(6)))
    measurement = read(saved(text.replace("VAR FREQ", "VAR azimuth MAG 2\nVAR FREQ"), "a.cti"))
    assert measurement.azimuth_deg.tolist() == [10, 10, 10, 20, 20, 20]
    assert measurement.values.tolist() == list(range(6))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("cut.s1p", ONE_PORT + "3 0.1", "line 5 has 2 numbers"),
        ("cut.s2p", "\n".join(["# GHz S DB R 50", *TWO_PORT, "3 -200 0 -20 0"]), "line 5 has 5 numbers"),
        ("word.s1p", ONE_PORT.replace("0.01", "oops"), "line 3: 'oops'"),
        ("options.s1p", ONE_PORT.partition("\n")[2], "--columns"),
        ("unit.s1p", ONE_PORT.replace("GHz", "Gz"), "--columns"),
        ("joined.s1p", ONE_PORT + "# MHz S DB R 50\n3000 -20 0", "line 5: a second option line"),
        ("thousands.s1p", "# MHz S RI R 50\n1,000 0.1 0", "line 2.*commas and points"),
        ("empty.s1p", "# GHz S RI R 50\n", "no rows"),
        ("ports.s3p", ONE_PORT, "matrices of 3 ports"),
        ("huge.s999p", ONE_PORT, "limit of 64"),
        ("short.ts", FILES["version-2.ts"].replace(TWO_PORT[2], ""), "declares 3 frequencies but holds 2"),
        ("reference.ts", FILES["version-2.ts"].replace("50\n50", "50"), r"\[Reference\]"),
        ("cut.cti", FILES["list.cti"].removesuffix("END\n"), "ends before END"),
        ("short.cti", FILES["list.cti"].replace("-40,90\n", ""), "block of 3 rows"),
        ("huge.cti", FILES["segments.cti"].replace("000 3", "000 1e12"), "limit"),
    ],
)
def test_damage_is_named(name, content, message, saved):
    with pytest.raises(InputError, match=message):
        read(saved(content, name))


def test_a_pickled_network_is_not_loaded(saved):
    network = skrf.Network(frequency=skrf.Frequency(1, 2, 2, "GHz"), s=[0.1, 0.2])
    with pytest.raises(InputError):
        read(saved(pickle.dumps(network), "pickled.s1p"))
