"""Touchstone and CITI."""

import pickle

import numpy as np
import pytest
import skrf
from skrf.networkSet import NetworkSet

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


def touchstone_rows(matrices):
    pairs = np.stack([matrices.real, matrices.imag], axis=-1).reshape(len(matrices), -1)
    return "".join(f"{n + 1} {' '.join(map(repr, row))}\n" for n, row in enumerate(pairs.tolist()))


def every_trace(path):
    return {trace.name: read(path, trace=trace.name).values for trace in inspect(path).traces}


def assert_matrices(path, matrices):
    found = every_trace(path)
    for row, column in np.ndindex(matrices.shape[1:]):
        np.testing.assert_allclose(found[f"S{row + 1}{column + 1}"], matrices[:, row, column], atol=1e-9)


def random_matrices(ports):
    return 0.2 * np.random.default_rng(ports).normal(size=(3, ports, ports, 2)) @ [1, 1j]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("kind", "ports"), [("z", 1), ("y", 1), ("z", 2), ("y", 2), ("h", 2), ("g", 2), ("y", 3)])
def test_other_parameters_give_the_s_that_scikit_rf_derived_them_from(kind, ports, version, saved):
    scattering = random_matrices(ports)
    # Normalised parameters are those of the same network with a reference of one ohm.
    ohms = [1] * ports if version == 1 else [75, 30, 50][:ports]
    network = skrf.Network(frequency=skrf.Frequency(1, 3, 3, "GHz"), s=scattering, z0=np.tile(ohms, (3, 1)))
    matrices = np.linalg.inv(network.h) if kind == "g" else getattr(network, kind)
    text = f"# GHz {kind} RI R 75\n"
    if version == 2:
        text = f"[Version] 2.0\n{text}[Number of Ports] {ports}\n[Reference] {' '.join(map(str, ohms))}\n"
        text += "[Two-Port Data Order] 21_12\n" * (ports == 2) + "[Network Data]\n"
    text += touchstone_rows(matrices.transpose(0, 2, 1) if ports == 2 else matrices)
    text += ("[Noise Data]\n" * (version == 2) + "1 0.7 0.6 69 0.4\n3 0.8 0.5 70 0.3\n") * (ports == 2)
    assert_matrices(saved(text, f"a.s{ports}p"), scattering)


@pytest.mark.parametrize("shape", ["Lower", "Upper"])
@pytest.mark.parametrize(("ports", "order"), [(2, "21_12"), (2, "12_21"), (4, "")])
def test_a_triangle_fills_the_matrix(shape, ports, order, saved):
    matrices = random_matrices(ports) + random_matrices(ports).transpose(0, 2, 1)
    half = np.hstack(
        [matrices[:, row, : row + 1] if shape == "Lower" else matrices[:, row, row:] for row in range(ports)]
    )
    text = f"[Version] 2.0\n# GHz S RI\n[Number of Ports] {ports}\n" + f"[Two-Port Data Order] {order}\n" * bool(order)
    text += f"[Begin Information]\n[Maker] us\n1 2\n[End Information]\n[Matrix Format] {shape}\n[Network Data]\n"
    assert_matrices(saved(text + touchstone_rows(half), "a.ts"), matrices)


def test_mixed_modes_are_named_in_any_order(saved):
    head = "[Version] 2.0\n# GHz {} RI\n[Number of Ports] {}\n[Mixed-Mode Order] {}\n[Network Data]\n"
    matrices = random_matrices(4)
    found = every_trace(saved(head.format("S", 4, "C2,4 D1,3\nD2,4 C1,3") + touchstone_rows(matrices), "a.ts"))
    for name, (row, column) in {"Sdd21": (2, 1), "Scd21": (0, 1), "Sdc12": (1, 0), "Scc11": (3, 3)}.items():
        assert found[name].tolist() == matrices[:, row, column].tolist()
    # A pair of 50 ohm ports is matched by 100 ohms between them and 25 to ground.
    loads = np.array([np.diag([100, 25]), np.diag([300, 75])], complex)
    found = every_trace(saved(head.format("Z", 2, "D1,2 C1,2") + touchstone_rows(loads), "a.ts"))
    np.testing.assert_allclose([found["Sdd11"], found["Scc11"]], [[0, 0.5]] * 2, atol=1e-12)
    with pytest.raises(InputError, match="each of the 2 ports once"):
        read(saved(head.format("S", 2, "D1,2 S2") + touchstone_rows(loads), "a.ts"))


MDIF = {
    "touchstone style": "VAR Vg = -1\nBEGIN ACDATA\n! note\n# GHz S DB R 50\n%F n11x n11y\n"
    "1 -20 0\n1.5 -40 90\n2 -60 180\nEND\nBEGIN NDATA\n# GHz S MA R 50\n%F nfmin n11x n11y rn\n1 1 0.5 10 0.2\nEND\n",
    "bracketed options": "BEGIN ACDATA\n# AC ( MHZ S MA R 50 FC 1 )\n% F n11x n11y\n"
    "1000 .1 0\n1500 .01 90\n2000 .001 180\nEND",
    "no heading": "begin acdata\n# GHz S RI R 50\n1 0.1 0\n1.5 0 0.01\n2 -0.001 0\nend\n",
    "real columns": "BEGIN x\n%freq(real) s21_db(real) \\\n s21_deg(real)\n1e9 -20 0\n1.5e9 -40 90\n2e9 -60 180\nEND\n",
    "numbered types": "VAR n(0) = 1\nBEGIN x\n% freq(1) S(2,1)(3)\n1e9 0.1 0\n1.5e9 0 0.01\n2e9 -0.001 0\nEND\n",
    "frequency as a variable": "".join(
        f"VAR freq = {f} GHz\nBEGIN x\n% azimuth(real) S11(complex)\n30 {pair}\nEND\n"
        for f, pair in ((1, "0.1 0"), (1.5, "0 0.01"), (2, "-0.001 0"))
    ),
    "ohms": "BEGIN x\n% freq(real) Z[1,1](complex)\n1e9 61.111111 0\n1.5e9 49.990001 0.9999\n2e9 49.9000999 0\nEND\n",
}


@pytest.mark.parametrize("name", MDIF)
def test_mdif_spellings(name, saved, is_sample):
    assert is_sample(read(saved(MDIF[name], "a.mdf")))


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
def test_mdif_that_scikit_rf_writes(ports, tmp_path):
    frequency, matrices = skrf.Frequency(1, 3, 3, "GHz"), random_matrices(ports)
    networks = [skrf.Network(frequency=frequency, s=n * matrices, name="a", params={"theta": 10 * n}) for n in (1, 2)]
    NetworkSet(networks).write_mdif(str(tmp_path / "a.mdf"))
    measurement = read(tmp_path / "a.mdf", trace=f"S{ports}1")
    assert measurement.azimuth_deg.tolist() == [10] * 3 + [20] * 3
    np.testing.assert_allclose(measurement.values, np.outer([1, 2], matrices[:, -1, 0]).ravel())


@pytest.mark.parametrize("variable", ["t", "phase", "temp", "mag"])
def test_a_variable_of_any_name_gives_traces(variable, saved, is_sample):
    rows = "1e9 0.1 0\n1.5e9 0 0.01\n2e9 -0.001 0"
    block = f"VAR {variable}(real) = {{}}\nBEGIN x\n% freq(real) S[1,1](complex)\n{{}}\nEND\n"
    assert is_sample(read(saved(block.format(1, "3e9 1 1\n4e9 2 2") + block.format(2, rows)), trace=f"{variable}=2"))
    text = CITI.format(
        "RI", "VAR_LIST_BEGIN\n1\n2\nVAR_LIST_END\n" + SEGMENTS, "1,1\n2,2\n3,3\n0.1,0\n0,0.01\n-0.001,0"
    )
    assert is_sample(read(saved(text.replace("VAR FREQ", f"VAR {variable} MAG 2\nVAR FREQ")), trace=f"{variable}=2"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("cut.mdf", MDIF["no heading"].removesuffix("end\n"), "no END"),
        ("short.mdf", MDIF["numbered types"].replace("0 0.01", "0.01"), "line 5 has 2 numbers"),
        ("word.mdf", MDIF["numbered types"].replace("0.01", "x"), "line 5: 'x'"),
        ("hybrid.s1p", ONE_PORT.replace(" S ", " H "), "two ports"),
        ("format.ts", VERSION_2 + "[Matrix Format] Diagonal\n" + "\n".join(TWO_PORT), "full, lower, upper"),
        ("twice.ts", FILES["version-2.ts"] + "\n" + FILES["version-2.ts"], "second time"),
    ],
)
def test_other_damage_is_named(name, content, message, saved):
    with pytest.raises(InputError, match=message):
        read(saved(content, name))
