"""Angles, polarizations and repeats."""

import numpy as np
import pytest

from invscat.errors import InputError
from invscat.io import inspect, read

VIEWS = {
    "long": "frequency_ghz,azimuth_deg,dBsm\n1,10,0\n2,10,20\n1,40,40\n2,40,60\n",
    "bare angle": "frequency_ghz,dBsm,Angle (deg)\n1,0,10\n2,20,10\n1,40,40\n2,60,40\n",
    "wide": "frequency_ghz,RCS (dBsm) @ 10°,RCS (dBsm) @ 40°\n1,0,40\n2,20,60\n",
    "wide in frequency": "azimuth_deg,RCS @ 1 GHz (dBsm),RCS @ 2 GHz (dBsm)\n10,0,20\n40,40,60\n",
    "blocks": "# azimuth = 10\nfrequency_ghz,dBsm\n1,0\n2,20\n# azimuth = 40\n1,40\n2,60\n",
    "merged cells": "azimuth_deg,frequency_ghz,dBsm\n10,1,0\n,2,20\n40,1,40\n,2,60\n",
    "descending": "frequency_ghz,azimuth_deg,dBsm\n2,40,60\n1,40,40\n2,10,20\n1,10,0\n",
    "hfss families": "Freq [GHz],\"dB(MonostaticRCSTheta) [] - IWavePhi='10deg' IWaveTheta='90deg'\","
    "\"dB(MonostaticRCSTheta) [] - IWavePhi='40deg' IWaveTheta='90deg'\"\n1,0,40\n2,20,60\n",
}


@pytest.mark.parametrize("name", VIEWS)
def test_layouts_of_two_views(name, saved):
    measurement = read(saved(VIEWS[name]))
    if name == "wide in frequency":
        measurement = measurement.select(np.array([0, 2, 1, 3]))
    assert measurement.azimuth_deg.tolist() == [10, 10, 40, 40]
    assert measurement.frequency_hz.tolist() == [1e9, 2e9, 1e9, 2e9]
    np.testing.assert_allclose(measurement.values, [1, 10, 100, 1000])


@pytest.mark.parametrize(
    "text",
    [
        "frequency_hz,channel,real,imag\n1,HH,1,0\n2,HH,2,0\n1,hv,3,0\n2,HV,4,0\n1,VV,5,0\n2,VV,6,0\n",
        "frequency_hz,HH_re,HH_im,HV_re,HV_im,VV_re,VV_im\n1,1,0,3,0,5,0\n2,2,0,4,0,6,0\n",
        "f (Hz),HH,,HV,,VV,\n,re,im,re,im,re,im\n1,1,0,3,0,5,0\n2,2,0,4,0,6,0\n",
    ],
)
def test_polarization_channels_become_one_measurement(text, saved):
    measurement = read(saved(text))
    assert measurement.values.tolist() == [1, 2, 3, 4, 5, 6]
    assert measurement.polarization_deg.tolist() == [0, 0, 0, 0, 90, 90]
    assert measurement.receive_polarization_deg.tolist() == [0, 0, 90, 90, 90, 90]
    assert inspect(saved(text)).determinable["polarization"].possible
    alone = read(saved(text), trace="vv")
    assert alone.values.tolist() == [5, 6]
    assert alone.receive_polarization_deg is None


def test_a_full_turn_keeps_both_ends_and_takes_its_frequency_from_a_comment_or_a_flag(saved):
    rows = "azimuth_deg,rcs_dbsm\n0,-20\n180,-30\n360,-21\n"
    for measurement in (read(saved("# Frequency: 5.12 GHz\n" + rows)), read(saved(rows), columns="frequency_ghz=5.12")):
        assert measurement.azimuth_deg.tolist() == [0, 180, 360]
        assert measurement.frequency_hz.tolist() == [5.12e9] * 3


def test_an_angle_argument_fills_a_gap_but_never_overrules_the_file(saved):
    path = saved("frequency_hz,incidence_deg,rcs_dbsm\n0,-40,1\n2,-40,2\n")
    measurement = read(path, incidence_deg=320, polarization_deg=30)
    assert (measurement.incidence_deg[0], measurement.polarization_deg[0], measurement.axis[0]) == (-40, 30, 0)
    for angles in ({"incidence_deg": 40}, {"azimuth_deg": -40}):
        with pytest.raises(InputError, match="contradicts the file's incidence of -40°"):
            read(path, **angles)
    with pytest.raises(InputError, match="contradicts the file's azimuth of 10° to 40°"):
        read(saved(VIEWS["long"]), incidence_deg=10)
    with pytest.raises(InputError, match="--bistatic is nan"):
        read(path, bistatic_deg=np.nan)


def test_unequal_repeats_weigh_their_samples():
    measurement = read({"frequency_hz": [1, 2, 1, 1, 1], "S11": np.array([0.9, 9, 1.1, 1.2, 0.8], complex)})
    np.testing.assert_allclose(measurement.values, [1, 9])
    assert measurement.relative_noise.tolist() == [0.5, 1]
    assert "averaged" in measurement.notes[-1]


def test_repeats_without_phase_average_in_power():
    measurement = read({"frequency_hz": [1, 2, 1, 2], "linear": [1, 100, 7, 100]})
    np.testing.assert_allclose(measurement.values, [5, 100])


def test_different_sweeps_taken_for_repeats_are_warned_of():
    frequency = np.linspace(1, 2, 50)
    echoes = np.concatenate([np.exp(-30j * frequency), np.exp(-50j * frequency)])
    assert "different measurements" in read((np.tile(frequency, 2), echoes)).warnings[0]


def test_an_elevation_comes_from_a_column_a_comment_or_an_argument(saved):
    rows = "frequency_ghz,dBsm\n1,0\n2,20\n"
    assert read(saved(rows), elevation_deg=12).elevation_deg.tolist() == [12, 12]
    assert read(saved("# Elevation: -8 deg\n" + rows)).elevation_deg.tolist() == [-8, -8]
    path = saved("Az (deg),El (deg),frequency_ghz,dBsm\n5,0,1,0\n5,10,1,20\n")
    assert (read(path).elevation_deg.tolist(), read(path).values.tolist()) == ([0, 10], [1, 10])
    with pytest.raises(InputError, match="contradicts the file's elevation"):
        read(path, elevation_deg=10)
