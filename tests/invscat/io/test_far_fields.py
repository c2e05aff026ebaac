"""Solvers' far fields. The NEC samples are nec2c's output for two short wires, at y = 0.1 m and 0.3 m."""

import re
from pathlib import Path

import numpy as np
import pytest

import forward
from invscat.errors import InputError
from invscat.io import read

SAMPLES = Path(__file__).parent / "samples"
ROOT_4PI = np.sqrt(4 * np.pi)
HFSS = "Freq [GHz],IWavePhi [deg],IWaveTheta [deg],Phi [deg],Theta [deg],re(rETheta) [mV],im(rETheta) [mV]\n"
CST = (
    "Theta [deg.]  Phi   [deg.]  Abs(RCS )[dB(m^2)]  Abs(Theta)[dB(m^2)]  Phase(Theta)[deg.]  Abs(Phi  )[dB(m^2)]  "
    "Phase(Phi  )[deg.]  Ax.Ratio[dB    ]\n------\n90 10 -20 -20 90 -99 0 40\n90 20 -40 -40 0 -98 0 40\n"
)


def feko(result="RCS", volts=1):
    text = "##File Type: Far field\n##File Format: 7\n** exported\n"
    for phi, field in ((10, 0.1), (20, 0.2)):
        text += (
            f"\n#Frequency: 3.0E+008\n#Result Type: {result}\n#Incident Wave Direction: (90.0, {phi}.0)\n"
            '# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" "RCS(Theta)" "RCS(Phi)" "RCS(Total)"\n'
        )
        rcs = 4 * np.pi * field**2
        text += f"90 {phi} 0 {field * volts} {phi}e-12 0 {rcs} 0 {rcs}\n90 170 {volts} 0 0 0 12.56637 0 12.56637\n"
    return text


def test_nec_output_follows_the_conventions_of_the_wire_model():
    measurement = read(SAMPLES / "nec2c-plane-waves.out")
    assert measurement.incidence_deg.tolist() == [-20, 30, -20, 30]
    assert measurement.frequency_hz.tolist() == [3e8, 3e8, 4e8, 4e8]
    pair = forward.LinearArray(count=2, spacing=0.2, half_length=0.05, radius=3e-4, load=0)
    for frequency, angle, value in zip(measurement.axis, measurement.incidence_deg, measurement.values, strict=True):
        advance = np.exp(4j * np.pi * frequency / 299_792_458 * 0.2 * np.sin(np.radians(angle)))
        ratio = value / (forward.backscatter(pair, frequency, incidence_deg=angle) * advance)
        assert abs(ratio - 1) < 0.2  # Three segments a wire are coarse.
        assert abs(np.angle(ratio, deg=True)) < 1


def test_nec_range_is_removed_and_a_tilted_wave_gives_the_copolar_field():
    upright = read(SAMPLES / "nec2c-plane-waves.out").values[1]
    tilted = read(SAMPLES / "nec2c-tilted-at-range.out")
    np.testing.assert_allclose(tilted.values, upright * np.cos(np.radians(60)) ** 2, rtol=1e-3)
    assert tilted.polarization_deg.tolist() == [150]


def test_wires_that_are_not_along_y_give_an_azimuth(saved):
    text = (SAMPLES / "nec2c-plane-waves.out").read_text().replace("0.0000    0.3000", "0.2000    0.3000")
    assert read(saved(text, "turned.out")).azimuth_deg.tolist() == [-20, 30, -20, 30]


@pytest.mark.parametrize("volts", [1, 5])
def test_feko_keeps_the_copolar_backscatter(volts, saved):
    path = saved(feko(volts=volts), "a.ffe")
    np.testing.assert_allclose(read(path).values, ROOT_4PI * np.array([0.1j, 0.2j]), rtol=1e-6)
    assert read(path).azimuth_deg.tolist() == [10, 20]
    assert read(path, columns="phi=incidence_deg").incidence_deg.tolist() == [10, 20]


def test_hfss_fields_become_root_sigma(saved):
    measurement = read(saved(HFSS + f"1,30,90,-330,90,1,0\n{HFSS}1,30,90,210,90,9,9\n{HFSS}2,30,90,-330,90,0,2\n"))
    np.testing.assert_allclose(measurement.values, ROOT_4PI * np.array([1e-3, 2e-3j]))


def test_a_fixed_bistatic_angle_gives_the_bisector(saved):
    measurement = read(saved(HFSS + "1,30,90,50,90,1,0\n2,30,90,50,90,0,2\n"), incidence_deg=40)
    assert (measurement.incidence_deg[0], measurement.bistatic_deg[0]) == (40, 20)


def test_a_monostatic_grid_keeps_theta_and_phi(saved):
    rows = "".join(f"1,{phi},{theta},0,0,{-phi - theta}\n" for theta in (10, 20) for phi in (0, 45))
    measurement = read(
        saved("Freq [GHz],IWavePhi [deg],IWaveTheta [deg],Phi [deg],Theta [deg],dB(MonostaticRCSTotal) []\n" + rows)
    )
    assert measurement.theta_deg.tolist() == [10, 10, 20, 20]
    assert measurement.phi_deg.tolist() == [0, 45, 0, 45]


def test_a_cst_cut_reads_once_it_is_declared_monostatic(saved):
    measurement = read(saved(CST), columns="phi=incidence_deg,frequency_ghz=3")
    np.testing.assert_allclose(measurement.values, [0.1j, 0.01], atol=1e-12)
    assert measurement.incidence_deg.tolist() == [10, 20]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (feko("Directivity"), "gain pattern is not backscatter.*RCS"),
        ((SAMPLES / "nec2c-driven.out").read_text(), "gain pattern is not.*EX 1"),
        ("Freq [GHz],Phi [deg],dB(RealizedGainTotal) []\n1,0,2\n1,10,3\n", "gain pattern"),
        (CST.replace("dB(m^2)", "dBi").replace("RCS ", "Dir."), "gain pattern"),
        (CST, "where the wave came from"),
        (HFSS + "1,30,90,30,90,1,0\n1,30,90,60,90,2,0\n", "bistatic: 1 of its 2 rows"),
        (HFSS + "1,30,90,30,90,1,0\n1,30,90,30,90,0,0\n", "two incident polarizations"),
    ],
    ids=range(7),
)
def test_what_is_not_backscatter_says_what_is_needed(text, message, saved):
    with pytest.raises(InputError, match=message):
        read(saved(text))


def test_the_incident_phi_of_a_monostatic_table_answers_to_phi(saved):
    path = saved("Freq [GHz],IWavePhi [deg],dB(MonostaticRCSTotal) []\n1,10,2\n1,20,3\n")
    assert read(path, columns="phi=incidence_deg").incidence_deg.tolist() == [10, 20]


def test_nec_planar_polarization_and_signs_follow_a_short_dipole():
    """Whatever name the observer has for the direction, the echo goes as the square of the field along the wire."""
    measurement = read(SAMPLES / "nec2c-planar.out")
    assert sorted(measurement.polarization_deg) == [0, 0, 0, 60, 90]
    theta, phi, turn = np.radians([measurement.theta_deg, measurement.phi_deg - 30, measurement.polarization_deg])
    along = np.cos(turn) * np.cos(theta) * np.cos(phi) - np.sin(turn) * np.sin(phi)
    strength = measurement.values / along**2
    np.testing.assert_allclose(strength, abs(strength[0]), rtol=0.02)


def test_nec_frequencies_come_from_the_card_and_each_model_is_a_trace(saved):
    path = SAMPLES / "nec2c-fine-two-loads.out"
    with pytest.raises(InputError, match=r"model 1.*model 2"):
        read(path)
    shorted, loaded = (read(path, trace=number) for number in "12")
    assert shorted.frequency_hz.tolist() == loaded.frequency_hz.tolist() == [1.4e9, 1.40002e9, 1.40004e9]
    assert abs(shorted.values[0] - loaded.values[0]) > 0.1 * abs(shorted.values[0])
    text = path.read_text()
    ratios = text.replace("FR   0", "FR   1").replace("2.00000E-02", "1.00001E+00")
    np.testing.assert_allclose(read(saved(ratios), trace="1").frequency_hz, 1.4e9 * 1.00001 ** np.arange(3), rtol=1e-11)
    with pytest.raises(InputError, match="too few digits"):
        read(saved(text.replace(" FR ", " PT ")))


def test_a_component_keeps_its_sign_under_another_name_for_the_direction(saved):
    hfss = read(saved(HFSS + "1,0,-30,180,30,-1,-2\n1,0,30,0,30,1,2\n"))
    np.testing.assert_allclose(hfss.values, ROOT_4PI * (1e-3 + 2e-3j))
    ffe = read(saved(feko().replace("(90.0, 20.0)", "(-90.0, 200.0)"), "a.ffe"))
    np.testing.assert_allclose(ffe.values, ROOT_4PI * np.array([0.1j, -0.2j]), rtol=1e-6)


def with_header(lines, text=None):
    return (text or feko()).replace("#Result Type", f"{lines}\n#Result Type")


def test_feko_configurations_and_other_header_lines_keep_sweeps_apart(saved):
    for key in ("Configuration Name", "Request Name", "Characteristic Mode Index"):
        path = saved(with_header(f"#{key}: one") + with_header(f"#{key}: two", feko(volts=3).replace("0.6", "0.9")))
        with pytest.raises(InputError, match=r"2 traces.*one.*two"):
            read(path)


def test_a_feko_workplane_is_converted_or_reported(saved):
    plain = read(saved(feko()))
    assert not read(saved(with_header("#Origin: (0, 0, 0)\n#U-Vector: (2, 0, 0)\n#V-Vector: (0, 1, 0)"))).warnings
    assert "Origin is (0, 0.5, 0) m" in read(saved(with_header("#Origin: (0.0, 0.5, 0.0)"))).warnings[0]
    # Turned half a turn about x, the workplane has phi, θ̂ and φ̂ reversed.
    flipped = feko().replace("90 10 0 0.1", "90 -10 0 -0.1").replace("90 20 0 0.2", "90 -20 0 -0.2")
    turned = read(saved(with_header("#U-Vector: (1, 0, 0)\n#V-Vector: (0, -1, 0)", flipped)))
    np.testing.assert_allclose(turned.values, plain.values)
    assert turned.azimuth_deg.tolist() == [10, 20]
    assert "U-Vector" in turned.warnings[0]
    with pytest.raises(InputError, match=r"U-Vector.*none of its rows"):
        read(saved(with_header("#U-Vector: (0, 1, 0)\n#V-Vector: (-1, 0, 0)")))


FEKO_OUTPUT = (SAMPLES / "feko.out").read_text()


def test_feko_output_joins_polarizations_and_separates_solutions(saved, is_sample):
    # The same echo for a wave along φ̂ = (-1/2, √3/2, 0).
    across = FEKO_OUTPUT.replace("|E0Z| =  2.0", "|E0Z| =  0.0")
    across = across.replace("0.00000E+00   ARG(E0X) =     0.00", "1.00000E+00   ARG(E0X) =    90.00")
    across = across.replace("0.00000E+00   ARG(E0Y) =     0.00", "1.73205E+00   ARG(E0Y) =   -90.00")
    across = re.sub(r"(?m)^(   90.00 +\S+) +(\S+ +\S+) +(\S+ +\S+)", r"\1 \3 \2", across)
    horizontal, vertical = read(saved(FEKO_OUTPUT + across, "a.out")).split()
    assert (horizontal.polarization_deg[0], vertical.polarization_deg[0]) == (0, 90)
    assert is_sample(horizontal)
    assert is_sample(vertical)
    with pytest.raises(InputError, match=r"solution 1.*solution 2"):
        read(saved(FEKO_OUTPUT * 2, "a.out"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("INCIDENT PLANE ELECTROMAGNETIC WAVE", "VOLTAGE SOURCE AT A SEGMENT", "gain pattern is not backscatter"),
        ("Polarisation:                  LINEAR", "Polarisation: ELLIPTIC LEFT", "elliptically"),
        ("WAVE\n", "WAVE\n Excitation index: 2\n EXCITATION BY INCIDENT PLANE WAVE\n", "several sources"),
        ("THETA =   90.00", "THETA =   50.00", "not linear and across"),
        ("VALUES OF", "VALUES 0F", "heading above"),
        ("FREQ =", "", "lacks its FREQ"),
        ("0.000E+00    0.00  ", "*********    0.00  ", "line 23.*damaged"),
    ],
)
def test_feko_output_that_cannot_be_used(old, new, message, saved):
    with pytest.raises(InputError, match=message):
        read(saved(FEKO_OUTPUT.replace(old, new), "a.out"))
