import mpmath
import numpy as np
import pytest

from forward.constants import SPEED_OF_LIGHT
from forward.sphere import sphere_backscatter


def unit_sphere(size, **angles):
    """A sphere of radius 1 m, whose wavenumber is then its size."""
    return sphere_backscatter(2, np.asarray(size) * SPEED_OF_LIGHT / (2 * np.pi), **angles)


@pytest.mark.parametrize("size", [1e-7, 1e-4, 1e-2])
def test_rayleigh_limit_is_positive_real(size):
    assert unit_sphere(size) / (3 * np.sqrt(np.pi) * size**2) == pytest.approx(1, rel=1e-4)


def test_optical_limit_is_a_mirror_at_the_front():
    assert unit_sphere(500) == pytest.approx(-np.sqrt(np.pi) * np.exp(1000j), rel=3e-3)


def test_first_peak_and_dip():
    size = np.linspace(0.5, 2.1, 1601)
    ratio = np.abs(unit_sphere(size)) ** 2 / np.pi
    assert (size[ratio.argmax()], ratio.max()) == pytest.approx((1.03, 3.65), abs=0.01)
    assert ratio[size > 1].min() == pytest.approx(0.285, abs=0.005)


@pytest.mark.parametrize("size", [0.3, 2, 15])
def test_optical_theorem(size):
    cosine, weight = np.polynomial.legendre.leggauss(80)
    pattern = unit_sphere(size, bistatic_deg=np.degrees(np.arccos(cosine)), polarization_deg=[[0], [90]])
    scattered = (np.abs(pattern) ** 2 @ weight).sum() / 4
    assert -2 * np.sqrt(np.pi) / size * unit_sphere(size, bistatic_deg=180).imag == pytest.approx(scattered, rel=1e-8)


def test_small_sphere_is_two_dipoles():
    angle = np.array([0, 40, 90, 120])
    cosine, scale = np.cos(np.radians(angle)), 2 * np.sqrt(np.pi) * 1e-6
    assert unit_sphere(1e-3, bistatic_deg=angle) / scale == pytest.approx(1 + cosine / 2, abs=1e-4)
    assert unit_sphere(1e-3, bistatic_deg=angle, polarization_deg=0) / scale == pytest.approx(cosine + 0.5, abs=1e-4)


@pytest.mark.parametrize("size", [0.7, 9.6])
def test_agrees_with_the_wronskian_form_in_high_precision(size):
    def wave(order):
        return mpmath.sqrt(mpmath.pi * size / 2) * mpmath.hankel2(order + 0.5, size)

    total = sum((-1) ** (n + 1) * (2 * n + 1) / (wave(n) * (wave(n - 1) - n * wave(n) / size)) for n in range(1, 35))
    assert unit_sphere(size) == pytest.approx(complex(total) * np.sqrt(np.pi) / size, rel=1e-9)


@pytest.mark.parametrize(("diameter", "frequency"), [(0, 1e9), (0.1, 0), (0.1, np.nan), (152.4, 4e10)])
def test_bad_input(diameter, frequency):
    with pytest.raises(ValueError, match=r"diameter|frequency_hz"):
        sphere_backscatter(diameter, frequency)
