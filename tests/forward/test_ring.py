import mpmath
import numpy as np
import pytest
from scipy.special import h2vp, hankel2, jv, jvp, yv, yvp

from forward.checks import ModelRangeWarning
from forward.constants import SPEED_OF_LIGHT
from forward.ring import (
    RingArray,
    active_admittance,
    active_reflection,
    element_pattern,
    pattern_poles,
    planar_blind_angle,
    ray_pattern,
    surface_wave_poles,
)
from forward.ring.geometry import at_frequency
from forward.ring.sleeve import any_harmonics, evanescent_admittance, whole_harmonics

FREQUENCY = SPEED_OF_LIGHT  # A wavelength of one metre.
CASES = {"A": (50, 0.15), "B": (50, 0.2), "C": (52.5, 0.15)}


def ring(kr=50, thickness=0.15, fill=0.4, permittivity=2.56, count=100):
    return RingArray(count, kr / (2 * np.pi), fill * kr / count, thickness, permittivity)


def decibels(g):
    return 20 * np.log10(np.abs(g))


def literal_harmonic(e, order, functions):
    """y and D from the textbook cross products."""
    j, j_slope, y, y_slope, h, h_slope = functions
    x0, x1 = e.index * e.inner, e.index * e.outer
    value, slope = h(order, e.outer), e.index * h_slope(order, e.outer)
    a, b = value * y_slope(order, x1) - slope * y(order, x1), slope * j(order, x1) - value * j_slope(order, x1)
    u, u_slope = a * j(order, x0) + b * y(order, x0), a * j_slope(order, x0) + b * y_slope(order, x0)
    return -1j * e.index * u / u_slope, np.pi * x1 / 2 * u_slope / e.index


def precise_harmonic(e, order):
    def with_slope(f):
        return f, lambda nu, x: (f(nu - 1, x) - f(nu + 1, x)) / 2

    with mpmath.workdps(90):
        functions = [g for f in (mpmath.besselj, mpmath.bessely, mpmath.hankel2) for g in with_slope(f)]
        modal, d = literal_harmonic(e, mpmath.mpc(order), functions)
        return complex(modal), complex(mpmath.log(d))


@pytest.mark.parametrize(
    ("case", "admittance", "radiated", "levels"),
    [
        ("A", 2.54438 + 2.47957j, 0.716722, [0.131, 0.459, -8.282, -14.676, -32.239, -75.969]),
        ("B", 1.99577 + 1.72355j, 0.664564, [0.405, 0.428, -6.015, -14.274, -33.104, -75.353]),
        ("C", 2.54438 + 2.71102j, 0.709595, [0.218, 1.303, -7.017, -14.750, -32.977, -77.589]),
    ],
)
def test_reference_values(case, admittance, radiated, levels):
    array = ring(*CASES[case])
    assert decibels(element_pattern(array, FREQUENCY, [0, 20, 60, 90, 120, 180])) == pytest.approx(levels, abs=0.002)
    assert active_admittance(array, FREQUENCY, 0) == pytest.approx(admittance, abs=1e-5)
    reflection = active_reflection(array, FREQUENCY, np.arange(100))
    assert abs(reflection[0]) < 1e-14
    assert 1 - np.mean(np.abs(reflection) ** 2) == pytest.approx(radiated, abs=1e-6)


def test_phase_refers_to_the_axis():
    assert element_pattern(ring(), FREQUENCY, 0) == pytest.approx(0.72633 + 0.70935j, abs=1e-5)


@pytest.mark.parametrize(("case", "papers_dip", "level"), [("A", 44.6, -15.55), ("B", 38, -20.21), ("C", 38, -14.81)])
def test_dips(case, papers_dip, level):
    angle = np.arange(25, 55, 0.02)
    narrow = element_pattern(ring(*CASES[case], fill=0.1), FREQUENCY, angle)
    assert angle[np.abs(narrow).argmin()] == pytest.approx(papers_dip, abs=1)
    assert decibels(element_pattern(ring(*CASES[case]), FREQUENCY, angle)).min() == pytest.approx(level, abs=0.01)


def test_power_is_conserved_for_any_ring():
    rng = np.random.default_rng(0)
    for _ in range(60):
        count = int(rng.choice([1, 2, 7, 32, 100, 301]))
        thickness, permittivity = 10 ** rng.uniform(-4, 0.5), rng.uniform(1, 12)
        array = ring(count * rng.uniform(0.2, 0.8), thickness, rng.uniform(0.02, 0.6), permittivity, count)
        g = element_pattern(array, FREQUENCY, np.arange(1024) * 360 / 1024)
        reflected = np.mean(np.abs(active_reflection(array, FREQUENCY, np.arange(count))) ** 2)
        assert 2 * np.pi * array.pitch * np.mean(np.abs(g) ** 2) + reflected == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize(("thickness", "permittivity"), [(0.15, 2.56), (1e-3, 12), (1.5, 4)])
def test_recurrences_match_scipy(thickness, permittivity):
    e = at_frequency(ring(thickness=thickness, permittivity=permittivity), FREQUENCY)
    modal, d = literal_harmonic(e, np.arange(200), (jv, jvp, yv, yvp, hankel2, h2vp))
    ours, inverse = whole_harmonics(e, 500)
    assert ours[:200] == pytest.approx(modal, rel=1e-8)
    assert inverse[:200] * d == pytest.approx(1, rel=1e-8)
    far = np.arange(int(e.asymptotic_order), 501)
    assert evanescent_admittance(e, far.astype(float)) == pytest.approx(ours[far], rel=1e-7)


@pytest.mark.parametrize("order", [55.2 - 5.4j, -50 + 16j, 3.3 - 20j, 38.1 + 7.3j, 140.5 - 18j, 60.71 - 0.003j])
def test_complex_orders_match_mpmath(order):
    e = at_frequency(ring(), FREQUENCY)
    modal, log_d = precise_harmonic(e, order)
    ours, our_log = any_harmonics(e, np.array([order]))
    assert ours[0] == pytest.approx(modal, rel=1e-6)
    assert np.exp(our_log[0] + 0.5j * np.pi * order - log_d) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(("fill", "thickness"), [(0.03, 0.15), (0.4, 0.001), (0.77, 0.15), (0.99, 0.01), (1, 0.15)])
def test_the_tail_matches_summing_every_term(fill, thickness):
    array = ring(10, thickness, fill, 6, 20)
    e = at_frequency(array, FREQUENCY)
    modal = np.concatenate([whole_harmonics(e, 999)[0], evanescent_admittance(e, np.arange(1000.0, 400_000))])
    order = np.arange(1 - modal.size, modal.size)
    summed = np.bincount(order % 20, e.spectrum(order) ** 2 * modal[np.abs(order)].imag)
    assert active_admittance(array, FREQUENCY, np.arange(20)).imag == pytest.approx(summed, abs=3e-5)


def test_admittance_is_even_periodic_and_continuous_between_whole_orders():
    values = active_admittance(ring(), FREQUENCY, [17, -17, 117, 17.00001, -83.00001])
    assert values == pytest.approx(values[0], rel=1e-5)


def test_no_cover_is_a_cover_of_air():
    angle = np.arange(0, 181, 15)
    bare = element_pattern(ring(thickness=0, permittivity=9), FREQUENCY, angle)
    assert element_pattern(ring(thickness=0.7, permittivity=1), FREQUENCY, angle) == pytest.approx(bare, abs=1e-7)


def test_the_pattern_is_smooth_where_the_series_changes_length():
    step = (210 / 2.2 / (50 + 0.3 * np.pi)) ** 2
    permittivities = step + 1e-5 * np.array([-1.5, -0.5, 0.5, 1.5])
    assert at_frequency(ring(permittivity=step), FREQUENCY).asymptotic_order == pytest.approx(250)
    g = [element_pattern(ring(permittivity=p), FREQUENCY, np.arange(91)) for p in permittivities]
    assert np.abs(np.diff(g, 3, axis=0)).max() < 1e-7


def test_frequency_broadcasts_and_the_pattern_scales():
    doubled = RingArray(100, 2 * ring().radius, 2 * ring().aperture, 0.3, 2.56)
    grid = element_pattern(doubled, FREQUENCY * np.array([[0.6], [0.5]]), [-40, 40, 400])
    assert grid.shape == (2, 3)
    assert grid[1] == pytest.approx(element_pattern(ring(), FREQUENCY, [40, 40, 40]))


@pytest.mark.slow
def test_poles():
    poles = pattern_poles(ring(), FREQUENCY, max_attenuation=20)
    expected = [55.187 - 5.432j, 61.895 - 7.287j, 58.057 - 10.478j, 59.904 - 14.614j, 61.503 - 18.072j]
    assert [pole.order for pole in poles] == pytest.approx(expected, abs=1e-3)
    assert [pole.kind for pole in poles] == ["creeping", "leaky", "creeping", "creeping", "creeping"]
    thicker = pattern_poles(ring(thickness=0.2), FREQUENCY, max_attenuation=11)
    assert [p.order for p in thicker] == pytest.approx([54.567 - 5.314j, 68.18 - 8.82j, 57.277 - 10.095j], abs=1e-3)


def test_the_surface_wave_blinds_the_array():
    (pole,) = surface_wave_poles(ring(), FREQUENCY)
    assert pole == pytest.approx(60.7103 - 0.0026j, abs=1e-4)
    assert active_reflection(ring(), FREQUENCY, 100 - pole.real) == pytest.approx(-1, abs=0.01)
    assert surface_wave_poles(ring(thickness=0), FREQUENCY).size == 0


def test_planar_blind_angle():
    angles = [planar_blind_angle(ring(*case), FREQUENCY) for case in CASES.values()]
    assert angles == pytest.approx([53.68, 44.04, 45.28], abs=0.01)
    assert planar_blind_angle(ring(kr=30), FREQUENCY) is None


@pytest.mark.parametrize("case", ["A", pytest.param("B", marks=pytest.mark.slow)])
def test_rays_add_up_to_the_series(case):
    array, angle = ring(*CASES[case]), np.arange(181.0)
    rays, series = ray_pattern(array, FREQUENCY, angle), element_pattern(array, FREQUENCY, angle)
    error = np.abs(decibels(rays.total / series))
    assert error[rays.region == "lit"].max() < 0.7
    assert error[rays.region == "boundary"].max() < 1.5
    assert np.abs(rays.total - series).max() < 0.05
    assert rays.total[110:] == pytest.approx(series[110:], rel=3e-3)
    assert rays.total[150] == pytest.approx(series[150], rel=3e-6)
    assert np.abs(decibels(rays.space_wave[:60] / series[:60])).max() > 10


@pytest.mark.slow
def test_waves_that_circle_a_thick_cover_many_times_fill_the_shadow():
    array = ring(thickness=1, permittivity=4)
    rays = ray_pattern(array, FREQUENCY, -150)
    assert rays.region == "shadow"
    assert rays.total == pytest.approx(element_pattern(array, FREQUENCY, 150), rel=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ring(fill=1.1), "pitch"),
        (lambda: ring(thickness=-1), "cover_thickness"),
        (lambda: ring(permittivity=0.5), "permittivity"),
        (lambda: ring(permittivity=2 - 0.1j), "real"),
        (lambda: element_pattern(ring(), 0, 0), "frequency_hz"),
        (lambda: element_pattern(ring(), FREQUENCY * 1e6, 0), "units"),
        (lambda: element_pattern(ring(), FREQUENCY, np.nan), "angle_deg"),
        (lambda: active_admittance(ring(), [1e8, 2e8], 0), "one frequency"),
        (lambda: pattern_poles(ring(), FREQUENCY, max_attenuation=-1), "max_attenuation"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_multimode_aperture_warns():
    with pytest.warns(ModelRangeWarning, match="half a wavelength"):
        element_pattern(ring(kr=80, fill=0.9), FREQUENCY, 0)
