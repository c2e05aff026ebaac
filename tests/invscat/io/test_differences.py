"""Rows and traces that differ in anything but a repeat's number are never averaged."""

import numpy as np
import pytest

from invscat.errors import InputError
from invscat.io import inspect, read

OTHER, WANTED = ["1,-1", "1.5,-2", "2,-3"], ["1,-20", "1.5,-40", "2,-60"]


def block(header, rows, separator=","):
    return "\n".join([header, *(row.replace(",", separator) for row in rows), ""])


def swept(label, first="1", second="2", other=OTHER):
    rows = [f"{first},{row}" for row in other] + [f"{second},{row}" for row in WANTED]
    return block(f'"{label}","Freq [GHz]","dB(S(1,1)) []"', rows)


def curves(first, second):
    headers = (f"   Frequency / GHz        {name}\n-------" for name in (first, second))
    return "\n".join(block(header, rows, "      ") for header, rows in zip(headers, (OTHER, WANTED), strict=True))


def runs(first, second):
    header = '#Parameters = {{{}}}\n#"Frequency / GHz"\t"S1,1 [Magnitude / dB]"\n#---'
    return block(header.format(first), OTHER, "\t") + block(header.format(second), WANTED, "\t")


def remarked(first, second):
    return block(f"f (GHz),dB\n{first}", OTHER) + block(second, WANTED)


VARIABLES = ["t [mm]", "t []", "t [ns]", "f [GHz]", "f [um]", "load [ohm]", "temp [cel]", "Phase [deg]", "amp [mm]"]
VARIABLES += ["Sample", "gain", "Level (dBm)", "element no", "ID", "tilt [deg]", "sigma []", "az [mm]", "ratio []"]
VARIABLES += ["s []", "ns []"]
MANY = "; ".join(f"parameter_{n}={n}" for n in range(300))
TWO_TRACES = {label: swept(label) for label in VARIABLES} | {
    "a comment column": swept("Comment", "open", "short"),
    "a named run": swept("Run", "open", "short"),
    "other frequencies": swept("h [mm]", other=["1.1,-1", "1.7,-2", "1.9,-3"]),
    "only the ends shared": swept("h [mm]", other=["1,-1", "1.2,-1", "1.4,-2", "1.6,-2", "1.8,-4", "1.9,-4", "2,-3"]),
    "a level after the echo": block(
        "f (GHz),S21 (dB),Power level (dBm)", [f"{row},0" for row in OTHER] + [f"{row},5" for row in WANTED]
    ),
    "merged cells": "Load,f (GHz),dB\nopen,1,-1\n,1.5,-2\n,2,-3\nshort,1,-20\n,1.5,-40\n,2,-60\n",
    "names": curves("S1,1_open/abs,dB", "S1,1_short/abs,dB"),
    "signs": curves("Probe (1 0 0)/abs,dB", "Probe (-1 0 0)/abs,dB"),
    "words that are understood": curves("RCS/abs,dB", "Field/abs,dB"),
    "punctuation": curves("S1,1 [a+b]/abs,dB", "S1,1 [a*b]/abs,dB"),
    "the last of many parameters": runs(f"{MANY}; h=1", f"{MANY}; h=2"),
    "comments": remarked("# open", "# short"),
    "a comment above the second only": remarked("", "# with the array"),
    "settings in comments": remarked("# bias: 1 V", "# bias: 2 V"),
    "a stated angle beside a column": "".join(
        block(f"# azimuth = {angle}\nf (GHz),dB,incidence_deg", [f"{row},5" for row in rows])
        for angle, rows in ((10, OTHER), (20, WANTED))
    ),
    "touchstone sweeps": "".join(
        block(f"! {name}\n# GHz S DB R 50", [f"{row},0" for row in rows], " ")
        for name, rows in (("empty room", OTHER), ("target", WANTED))
    ),
}


@pytest.mark.parametrize("name", TWO_TRACES)
def test_what_differs_gives_a_trace_each(name, saved):
    path = saved(TWO_TRACES[name])
    with pytest.raises(InputError, match="2 traces hold data"):
        read(path)
    second = read(path, trace="2")
    assert second.frequency_hz.tolist() == [1e9, 1.5e9, 2e9]
    np.testing.assert_allclose(abs(second.values), [0.1, 0.01, 0.001])
    assert second.kind == ("complex" if name.startswith("touchstone") else "amplitude")


def test_runs_are_named_by_what_differs_and_each_finds_its_phase(saved, is_sample):
    header = '#Parameters = {{a=1; h={}}}\n#"Frequency / GHz"\t"S1,1 [{}]"\n#---'
    levels = [block(header.format(h, "Magnitude / dB"), WANTED if h == -1.5 else OTHER, "\t") for h in (15, -1.5, 1.5)]
    phases = [block(header.format(h, "Phase / deg"), ["1,0", "1.5,90", "2,180"], "\t") for h in (15, -1.5, 1.5)]
    path = saved("".join(levels + phases))
    assert [trace.name for trace in inspect(path).traces] == ["S11 (h=15)", "S11 (h=-1.5)", "S11 (h=1.5)"]
    assert is_sample(read(path, trace="h=-1.5"))


@pytest.mark.parametrize(
    "text",
    [
        remarked("# 2024-05-01 10:00:02", "# 2024-05-01 10:03:10"),
        remarked("# sweep 1 of 2", "# sweep 2 of 2"),
        remarked("# same", "# same"),
        swept("Sweep"),
        swept("Time (s)"),
        swept("Timestamp", "10:00", "10:03"),
    ],
)
def test_true_repeats_are_averaged(text, saved):
    np.testing.assert_allclose(read(saved(text)).values[0], np.sqrt((10**-0.1 + 10**-2) / 2))


def test_remarks_between_views_split_nothing(saved):
    text = "azimuth_deg,f (GHz),dB\n" + "".join(
        block(f"# turned to stop {n}", [f"{10 * n},{row}" for row in WANTED]) for n in (1, 2)
    )
    assert read(saved(text)).azimuth_deg.tolist() == [10] * 3 + [20] * 3


def test_a_setting_that_cannot_be_separated_is_warned_of(saved):
    rows = [f"1,{angle},-20,a" for angle in range(10, 30)] + ["1,10,-20.1,b"]
    assert "differ in column 'mount'" in read(saved(block("f (GHz),azimuth_deg,dB,mount", rows))).warnings[0]


def test_an_empty_cell_among_the_settings_merges_nothing(saved, is_sample):
    assert is_sample(read(saved(swept("h [mm]").replace("1,1.5,-2", ",1.5,-2")), trace="h [mm]=2"), phase=False)


def test_a_unit_that_changes_between_blocks_is_followed(saved, is_sample):
    assert is_sample(read(saved("! FREQ UNIT GHz\nFreq,dB\n1,-20\n! FREQ UNIT MHz\n1500,-40\n2000,-60\n")), phase=False)


def test_a_phase_on_other_frequencies_is_warned_of(saved):
    text = curves("S1,1/arg,degrees", "S1,1/abs,dB").replace("1.5      -2", "1.6      -2")
    assert "belongs to no magnitude" in read(saved(text), trace="2").warnings[0]
