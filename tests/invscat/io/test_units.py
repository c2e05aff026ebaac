"""Units that change a level, signs that depend on the encoding, and axes that cannot be what they claim."""

import numpy as np
import pytest

from invscat.errors import InputError
from invscat.io import read

ECHO = np.array([0.1, 0.01, 0.001])
SIGMA, WAVELENGTH = ECHO**2, 299_792_458 / np.array([1e9, 1.5e9, 2e9])
LEVELS = {
    "RCS [dB(mm^2)]": 10 * np.log10(SIGMA / 1e-6),
    "Abs(RCS)[dB(cm²)]": 10 * np.log10(SIGMA / 1e-4),
    "RCS (dBmm2)": 10 * np.log10(SIGMA / 1e-6),
    "RCS [dB(m^2)]": 10 * np.log10(SIGMA),
    "RCS (dB re 1 in^2)": 10 * np.log10(SIGMA / 0.0254**2),
    "RCS [dB(λ²)]": 10 * np.log10(SIGMA / WAVELENGTH**2),
    "RCS (dBsw)": 10 * np.log10(SIGMA / WAVELENGTH**2),
    "RCS / lambda^2": SIGMA / WAVELENGTH**2,
    "MonostaticRCSTotal [mm2]": SIGMA / 1e-6,
    "dB10(MonostaticRCSTotal) []": 10 * np.log10(SIGMA),
    "dB20(MonostaticRCSTotal) []": 20 * np.log10(SIGMA),
    "dB(ComplexMonostaticRCSPhi) []": 20 * np.log10(ECHO),
    "dB10(S(1,1)) []": 10 * np.log10(ECHO),
    "mag(ComplexMonostaticRCSPhi) []": ECHO,
    "mag(ComplexMonostaticRCSPhi) [meter]": ECHO,
    "mag(ComplexMonostaticRCSPhi) [cm]": ECHO / 1e-2,
    "sqrt(RCS) (m)": ECHO,
    "RCS probe/abs,linear": SIGMA,
    "S2,1/abs,linear": ECHO,
}


def table(header, *columns, separator=","):
    return "\n".join([header, *(separator.join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize("label", LEVELS)
@pytest.mark.parametrize("separator", [",", "\t", "     "])
def test_levels(label, separator, saved, is_sample):
    text = table(f"Freq [GHz]{separator}{label}", [1, 1.5, 2], LEVELS[label], separator=separator)
    assert is_sample(read(saved(text)), phase=False)


@pytest.mark.parametrize(("above", "unit"), [("# RCS unit: dB(mm^2)\n", None), ("", "dB(mm2)")])
def test_an_area_in_a_comment_or_a_flag(above, unit, saved, is_sample):
    text = table(f"{above}f (GHz),RCS", [1, 1.5, 2], LEVELS["RCS [dB(mm^2)]"])
    assert is_sample(read(saved(text), unit=unit), phase=False)


@pytest.mark.parametrize(
    ("parts", "columns"),
    [
        ("dB({0}) [],cang_deg({0}) [deg]", ([-20, -40, -60], [0, 90, 180])),
        ("mag({0}) [],ang_rad({0}) [rad]", (ECHO, [0, np.pi / 2, np.pi])),
        ("re({0}) [mm],im({0}) [mm]", ([100, 0, -1], [0, 10, 0])),
    ],
)
def test_a_complex_rcs_keeps_its_phase(parts, columns, saved, is_sample):
    assert is_sample(read(saved(table("Freq [GHz]," + parts.format("ComplexMonostaticRCSPhi"), [1, 1.5, 2], *columns))))


@pytest.mark.parametrize("page", ["gbk", "cp932", "cp949", "big5", "cp1252", "cp850", "mac_roman", "utf-8"])
def test_signs_in_any_code_page(page, saved, is_sample):
    micro = "µ" if page in ("cp1252", "cp850", "mac_roman") else "μ"
    record = read(saved(f"Time ({micro}s),CH1 (V)\n0,1\n2,3\n".encode(page)))
    assert record.time_s.tolist() == [0, 2e-6]
    assert is_sample(read(saved("f (GHz),dB,Phase (°)\n1,-20,0\n1.5,-40,90\n2,-60,180\n".encode(page))))


@pytest.mark.parametrize(
    ("page", "header"), [("gbk", "频率（GHz）,幅度（dB）,相位（°）"), ("cp932", "周波数 (GHz),振幅 (dB),位相 (度)")]
)
def test_headers_in_chinese_and_japanese(page, header, saved, is_sample):
    assert is_sample(read(saved(f"{header}\n1,-20,0\n1.5,-40,90\n2,-60,180\n".encode(page))))


@pytest.mark.parametrize("lost", ["?", "\ufffd"])
def test_a_lost_prefix_does_not_leave_seconds(lost, saved):
    with pytest.raises(InputError, match="states no unit"):
        read(saved(f"Time ({lost}s),CH1 (V)\n0,1\n2,3\n"))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("f (GHz),dB\n2e9,1\n3e9,2\n", "frequency is 3e+18 Hz"),
        ("f (GHz),dB\n2000,1\n3000,2\n", "unit is wrong"),
        ("# kHz S RI R 50\n2e9 1 0\n3e9 2 0\n", "unit is wrong"),
        ("Time (s),CH1 (V)\n0,1\n0.5,2\n", "time step is 0.5 s"),
        ("Time (ns),CH1 (V)\n0,1\n2,2\n4,3\n1,4\n3,5\n", "time steps back at line 5"),
        ("Time (ns),CH1 (V)\n0,1\n1,2\n2,3\n1,2\n2,3\n3,4\n", "time steps back at line 5"),
        ("# convention: exp(-i omega t)\nf (GHz),re,im\n1,1,2\n2,3,4\n", "--conjugate"),
        ("CH1,Start,Increment\nVolt,0,1e-9\n1\n2\n\n3\n", "line 5 holds no sample"),
    ],
)
def test_what_cannot_be_is_warned_of(text, warning, saved):
    assert warning in read(saved(text)).warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "f (THz),dB\n2,1\n3,2\n",
        "Time (ns),CH1 (V)\n2,1\n1,2\n0,3\n",
        "Time (ns),CH1 (V)\n0,1\n1,2\n0,1\n1,2\n",
        "azimuth_deg,Time (ns),CH1 (V)\n20,0,1\n20,1,2\n10,0.5,1\n10,1.5,2\n",
    ],
)
def test_what_can_be_is_not(text, saved):
    assert not read(saved(text)).warnings
