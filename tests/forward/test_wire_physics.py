"""Laws that any solution must obey, on seeded random arrays. Half-lengths are near 1 m."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from numpy.testing import assert_allclose

import forward
from forward import OPEN, LinearArray, SeriesRLC, Wire, WireArray
from forward.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT

HZ = SPEED_OF_LIGHT / (2 * np.pi)
"""The frequency at which β is 1 rad/m."""
SEEDS = range(4)


def random_wires(random, resistance=200):
    places = [(random.uniform(-1, 1), y + random.uniform(-0.2, 0.2), random.uniform(-1, 1)) for y in (-1.2, 0, 1.1)]
    loads = random.uniform(0, resistance, 3) + 1j * random.uniform(-300, 300, 3)
    return WireArray(
        [
            Wire(random.uniform(0.6, 1.2), 10 ** random.uniform(-4, -2), load, *place)
            for load, place in zip(loads, places, strict=True)
        ]
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_transmitter_and_receiver_may_trade_places(seed):
    random = np.random.default_rng(seed)
    array, frequency = random_wires(random), random.uniform(0.4, 5, 3) * HZ

    def echo(source, observer):
        return forward.bistatic(
            array,
            frequency,
            source[0],
            observer[0],
            elevation_deg=source[1],
            observation_elevation_deg=observer[1],
            polarization_deg=source[2],
            receive_polarization_deg=observer[2],
        )

    one, other = random.uniform([-180, -80, -80], [180, 80, 80], (2, 3))
    assert_allclose(echo(one, other), echo(other, one), rtol=1e-7)


@pytest.mark.parametrize("resistance", [0, 200])
@pytest.mark.parametrize("seed", SEEDS)
def test_extinction_is_scattering_plus_absorption(seed, resistance):
    random = np.random.default_rng(seed)
    array, wavenumber = random_wires(random, resistance), random.uniform(1, 4)
    angle, elevation = random.uniform(-60, 60, 2)

    def toward(observation, rise):
        views = {"elevation_deg": elevation, "observation_elevation_deg": rise}
        return forward.bistatic(array, wavenumber * HZ, angle, observation, **views)

    sines, weights = leggauss(24)
    scattered = (
        np.mean(np.abs(toward(np.arange(0, 360, 7.5)[:, None], np.degrees(np.arcsin(sines)))) ** 2 @ weights) / 2
    )
    across_gap = np.linspace(-0.025, 0.025, 41)[1::2]
    amperes = forward.currents(array, wavenumber * HZ, angle, heights=across_gap, elevation_deg=elevation).mean(axis=1)
    absorbed = FREE_SPACE_IMPEDANCE * np.abs(amperes) ** 2 @ [wire.load.real for wire in array.wires]
    extinction = -np.sqrt(4 * np.pi) / wavenumber * toward(angle + 180, -elevation).imag
    assert scattered + absorbed == pytest.approx(extinction, rel=2e-4)
    assert (absorbed > 0.02 * extinction) == (resistance > 0)


@pytest.mark.parametrize(
    "load",
    [
        pytest.param(0, marks=pytest.mark.slow),
        600,
        pytest.param(SeriesRLC(20, 1e-6), marks=pytest.mark.slow),
        pytest.param(OPEN, marks=pytest.mark.slow),
    ],
)
def test_the_mesh_converges(load):
    array, frequency = LinearArray(3, 2, 1, 0.002, load), np.linspace(0.4, 4, 10) * HZ
    plain, double, finest = (forward.backscatter(array, frequency, -40, refinement=r) for r in (1, 2, 4))
    errors = [np.linalg.norm(echo - finest) / np.linalg.norm(finest) for echo in (plain, double)]
    assert errors[0] < 0.005
    assert errors[1] < errors[0] / 2


@pytest.mark.parametrize("seed", SEEDS)
def test_moving_the_array_only_delays_its_echo_and_scaling_it_scales_the_echo(seed):
    random = np.random.default_rng(seed)
    array, wavenumber, shift = random_wires(random), random.uniform(0.5, 4), random.uniform(-9, 9, 3)
    angle, rise = random.uniform(-1, 1, 2)
    moved = [replace(w, x=w.x + shift[0], y=w.y + shift[1], z=w.z + shift[2]) for w in array.wires]
    small = [Wire(w.half_length / 1e3, w.radius / 1e3, w.load, w.x / 1e3, w.y / 1e3, w.z / 1e3) for w in array.wires]

    def echo(wires, beta):
        return forward.backscatter(WireArray(wires), beta * HZ, np.degrees(angle), elevation_deg=np.degrees(rise))

    nearer = shift @ [np.cos(rise) * np.cos(angle), np.cos(rise) * np.sin(angle), np.sin(rise)]
    original = echo(array.wires, wavenumber)
    assert echo(moved[::-1], wavenumber) == pytest.approx(original * np.exp(2j * wavenumber * nearer), rel=1e-7)
    assert echo(small, 1e3 * wavenumber) == pytest.approx(original / 1e3, rel=1e-7)


def test_a_short_wire_has_the_static_polarizability():
    # Landau and Lifshitz's thin rod, to the order after the leading logarithm.
    radius, wavenumber = 1e-5, np.array([1e-3, 1e-2])
    expected = np.sqrt(4 * np.pi) * wavenumber**2 / (3 * (np.log(4 / radius) - 7 / 3))
    for target in (Wire(1, radius), LinearArray(1, 1, 1, radius)):
        assert_allclose(forward.backscatter(target, wavenumber * HZ), expected, rtol=0.005)


def test_a_shorted_wire_peaks_at_0_85_square_wavelengths():
    x = np.linspace(1.4, 1.6, 41)
    sigma = forward.rcs(Wire(1, 0.002), x * HZ)
    assert x[sigma.argmax()] == pytest.approx(1.49, abs=0.011)
    assert sigma.max() * (x[sigma.argmax()] / (2 * np.pi)) ** 2 == pytest.approx(0.85, abs=0.01)


def test_the_co_polar_echo_goes_as_cosine_squared():
    turn = np.array([0, 30, 60, 90, 135])
    echo = forward.backscatter(LinearArray(3, 2, 1, 0.002), 1.5 * HZ, 20, polarization_deg=turn)
    assert_allclose(echo, echo[0] * np.cos(np.radians(turn)) ** 2, atol=1e-12)


@pytest.mark.parametrize("element", [0, 2])
def test_a_load_divides_the_current_as_thevenin_says(element):
    array, frequency = random_wires(np.random.default_rng(7)), 1.7 * HZ

    def amperes(load):
        wires = [replace(wire, load=load) if i == element else wire for i, wire in enumerate(array.wires)]
        heights = np.linspace(-0.025, 0.025, 401)[1::2]
        return forward.currents(WireArray(wires), frequency, 30, heights=heights)[element].mean()

    impedance = forward.input_impedance(array, frequency, element=element)
    assert amperes(80 - 40j) / amperes(0) == pytest.approx(impedance / (impedance + 80 - 40j), rel=1e-4)
    assert abs(amperes(OPEN)) < 1e-4 * abs(amperes(0))
