"""Any bytes give a measurement or a clear error; any spelling of a measurement gives that measurement."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from invscat.errors import InputError
from invscat.io import inspect, read, write
from invscat.measurement import PER_SAMPLE, Measurement

quick = settings(
    max_examples=int(os.environ.get("INVSCAT_EXAMPLES", 100)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
pytestmark = pytest.mark.filterwarnings("error")

HERE = Path(__file__).parent
SEEDS = [(path.name, path.read_bytes()[:420]) for path in sorted(HERE.parents[2].glob("datasets/exports/export-*"))]
SEEDS += [
    ("a.out", (HERE / "samples" / "nec2c-tilted-at-range.out").read_bytes()),
    (
        "a.ts",
        b"[Version] 2.0\n# Hz Z RI R 50\n[Number of Ports] 1\n[Reference] 50\n[Network Data]\n1 2 3\n2 3 4\n[End]",
    ),
    ("a.cti", b"CITIFILE A\nVAR f MAG 2\nDATA S RI\nSEG_LIST_BEGIN\nSEG 1 2 2\nSEG_LIST_END\nBEGIN\n1,2\n3,4\nEND"),
    ("a.csv", b"X,CH1,Start,Increment,\nSequence,Volt,-1e-9,1e-9\n0,0.5,\n1,-1,\n2,2,\n"),
    (
        "a.ffe",
        b"##File Type: Far field\n#Frequency: 1\n#Result Type: RCS\n#Incident Wave Direction: (90, 0)\n"
        b'#"Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)"\n90 0 1 2 3e-9 0\n',
    ),
]
SEPARATORS = st.sampled_from([",", ";", "\t", " ", "|", ", "])
CELLS = [
    "0",
    "1",
    "2",
    "90",
    "-3.5",
    "1,5",
    "1,500",
    "1e308",
    "1e-320",
    "inf",
    "-inf",
    "",
    "nan",
    "1+2i",
    "3 GHz",
    "HH",
    "x",
]
LABELS = [
    "f_hz",
    "f",
    "time_s",
    "real",
    "imag",
    "dB",
    "phase",
    "mag",
    "angle",
    "theta_deg",
    "phi_deg",
    "IWavePhi [deg]",
]
LABELS += ["channel", "relative_noise", "rETheta [V]", "incidence", "pol", "x", "", "HV dB", "30 deg", "field", "gain"]
SPLINTERS = [text.encode() for text in (*CELLS, *'\n\r\t ,;"#![]()-.e\0')] + [b"\xff", b"\xe9\xe9\xe9"]


def gives_a_measurement_or_a_clear_error(path, **options):
    try:
        document = inspect(path, **options).to_dict()
    except InputError as error:
        assert str(error).startswith(f"{path.name}: ")
        assert "\n" not in str(error)
        return
    assert json.loads(json.dumps(document, allow_nan=False))["samples"] >= document["distinct_samples"] > 0
    assert len(read(path, trace=document["trace"], **options)) == document["distinct_samples"]


@pytest.mark.slow
@quick
@given(content=st.binary() | st.lists(st.sampled_from(SPLINTERS)).map(b"".join), name=st.sampled_from(["a", "a.s2p"]))
def test_any_bytes(content, name, saved):
    gives_a_measurement_or_a_clear_error(saved(content, name))


@pytest.mark.slow
@quick
@given(
    seed=st.sampled_from(SEEDS),
    edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(SPLINTERS)), max_size=4),
)
def test_damaged_files(seed, edits, saved):
    name, content = seed
    for share, removed, inserted in edits:
        place = int(share * len(content))
        content = content[:place] + inserted + content[place + removed :]
    gives_a_measurement_or_a_clear_error(saved(content, name))


@pytest.mark.slow
@quick
@given(data=st.data(), separator=SEPARATORS, unit=st.sampled_from([None, "Hz,dB,deg", "s"]))
def test_any_table(data, separator, unit, saved):
    labels = data.draw(st.lists(st.sampled_from(LABELS), min_size=1, max_size=4))
    labels.insert(0, data.draw(st.sampled_from(LABELS[:3])))
    cell = st.sampled_from(CELLS[:5] * 8 + CELLS)
    rows = data.draw(st.lists(st.lists(cell, min_size=len(labels), max_size=len(labels)), min_size=1, max_size=6))
    gives_a_measurement_or_a_clear_error(saved("\n".join(map(separator.join, [labels, *rows]))), unit=unit)


@pytest.mark.slow
@quick
@given(
    seed=st.integers(0, 99),
    separator=SEPARATORS,
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    unit=st.sampled_from([("Hz", 1), ("MHz", 1e6), ("GHz", 1e9)]),
    title=st.sampled_from(["", "Essai 3, 21 °C\n\n", "# 2 3\n", "Points;9\n"]),
    order=st.permutations(range(3)),
    polar=st.booleans(),
    quoted=st.booleans(),
    repeats=st.integers(1, 2),
)
def test_any_spelling(
    seed, separator, mark, encoding, newline, case, unit, title, order, polar, quoted, repeats, saved
):
    random = np.random.default_rng(seed)
    frequency = random.choice(np.arange(1000, 6000), 9, replace=False) * 1e6
    echo = random.normal(size=(9, 2)) @ [1, 1j]
    columns = [(f"Freq({unit[0]})", frequency / unit[1]), ("Real", echo.real), ("Imag", echo.imag)]
    if polar:
        columns[1:] = ("Mag(dB)", 20 * np.log10(abs(echo))), ("Phase(°)", np.angle(echo, deg=True))
    cells = [[case(label), *(f"{x:.10g}".replace(".", mark) for x in values)] for label, values in columns]
    quote = '"{}"'.format if quoted or mark in separator else str
    header, *rows = (separator.join(map(quote, row)) for row in zip(*(cells[index] for index in order), strict=True))
    measurement = read(saved((title + "\n".join([header, *rows * repeats])).replace("\n", newline).encode(encoding)))
    assert measurement.frequency_hz.tolist() == sorted(frequency)
    np.testing.assert_allclose(measurement.values, echo[np.argsort(frequency)], rtol=1e-7)


@pytest.mark.slow
@quick
@given(
    seed=st.integers(0, 99),
    kind=st.sampled_from(["complex", "amplitude", "transient"]),
    angles=st.sampled_from(
        [(), ("incidence_deg",), ("azimuth_deg", "bistatic_deg", "elevation_deg"), ("theta_deg", "phi_deg")]
    ),
    extras=st.sampled_from([(), ("relative_noise",), ("polarization_deg", "receive_polarization_deg")]),
    comment=st.text()
    | st.sampled_from(["azimuth = 3", "Hz S RI R 50", "channel data", 'a,"b\nc', "#File Type: Far field"]),
    gate_s=st.sampled_from([None, (-1e-9, 2.5e-8)]),
)
def test_writing_round_trips(seed, kind, angles, extras, comment, gate_s, tmp_path):
    random = np.random.default_rng(seed)
    values = {"complex": random.normal(size=(4, 2)) @ [1, 1j], "amplitude": [0, *random.random(3)]}.get(
        kind, [1, -2, 0, 1]
    )
    fields = {name: np.repeat(random.uniform(1, 90, 2), 2) for name in (*angles, *extras)}
    fields["time_s" if kind == "transient" else "frequency_hz"] = np.cumsum(random.random(4))
    original = Measurement(values, **fields, gate_s=gate_s)
    write(original, tmp_path / "saved.csv", comment=comment)
    copy = read(tmp_path / "saved.csv")
    assert (copy.kind, copy.gate_s) == (kind, gate_s)
    np.testing.assert_allclose(copy.values, original.values, rtol=1e-14)
    for name in PER_SAMPLE[1:]:
        assert np.array_equal(getattr(copy, name), getattr(original, name))
