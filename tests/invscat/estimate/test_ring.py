"""The ring fit, on patterns from mode matching and rays, which it does not fit, and from its own series."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import invscat
from forward.constants import SPEED_OF_LIGHT
from forward.ring import RingArray, element_pattern, ray_pattern
from forward.ring.geometry import ElectricalRing
from forward.ring.guides import guide_coefficients
from forward.ring.series import cosine_coefficients
from invscat.simulation import add_noise

DATA = Path(__file__).parents[2] / "data/ring"
CASE_A = RingArray(100, 50 / (2 * np.pi), 0.2, 0.15, 2.56)
SMALL = RingArray(32, 16 / (2 * np.pi), 0.2, 0.25, 3.0)
ANGLES = np.arange(-110.0, 111, 2)


def stored(name):
    path = DATA / f"{name}.csv"
    count, *sizes = re.findall(r"=([\d.e-]+)", path.read_text().splitlines()[0])
    return invscat.read(path), RingArray(int(count), *map(float, sizes))


def measured(field, snr_db, **angles):
    values = add_noise(field, snr_db, np.random.default_rng(0))
    return invscat.Measurement(values, frequency_hz=SPEED_OF_LIGHT, **(angles or {"incidence_deg": ANGLES}))


def fit(data, ring, quick=True, **priors):
    priors = {"radius_m": ring.radius, "aperture_m": ring.aperture} | priors
    return invscat.characterize(
        data, geometry="ring", count=ring.count, priors=priors, quick=quick, effective_samples=100
    )


def assert_cover(found, ring, width):
    for estimate, value in ((found.cover_thickness_m, ring.cover_thickness), (found.permittivity, ring.permittivity)):
        assert estimate.low <= value <= estimate.high
        assert estimate.high - estimate.low < width * value


@pytest.mark.slow
def test_rays_give_the_papers_cover_and_thickness_trades_against_permittivity():
    data = measured(ray_pattern(CASE_A, SPEED_OF_LIGHT, ANGLES).total, 30)
    found = fit(data, CASE_A, higher_modes=0)
    assert_cover(found, CASE_A, 0.4)
    assert np.corrcoef(found.samples["cover_thickness_m"], found.samples["permittivity"])[0, 1] < -0.9
    assert any("trade against" in warning for warning in found.warnings)


@pytest.mark.slow
def test_real_guides_under_a_lossy_cover():
    data, ring = stored("modes-6")
    found = fit(data, ring)
    assert "open guides" in found.explanations[0].label
    assert found.cover_thickness_m.value == pytest.approx(ring.cover_thickness, rel=0.01)
    assert found.permittivity.value == pytest.approx(ring.permittivity, rel=0.01)


@pytest.mark.slow
def test_intervals_span_covers_that_fit_alike():
    data, ring = stored("modes-3")
    found = fit(data, ring)
    assert_cover(found, ring, 0.5)
    assert found.permittivity.low < 0.85 * ring.permittivity
    assert any("higher_modes" in warning for warning in found.warnings)


@pytest.mark.slow
def test_a_cover_beyond_the_search_is_not_taken_for_its_alias():
    found = fit(*stored("thick-3"), higher_modes=0)
    assert (found.verdict, found.cover_thickness_m.value, found.permittivity.value) == ("unexplained", None, None)


def test_sampling_with_the_turntables_zero_unknown():
    data = measured(element_pattern(SMALL, SPEED_OF_LIGHT, ANGLES), 35, azimuth_deg=ANGLES + 47)
    found = fit(replace(data, values=np.abs(data.values)), SMALL, quick=False, higher_modes=0)
    assert_cover(found, SMALL, 0.2)
    assert found.effective_samples >= 100


def test_no_cover_has_no_permittivity():
    bare = replace(SMALL, cover_thickness=0)
    found = fit(measured(element_pattern(bare, SPEED_OF_LIGHT, ANGLES), 35), bare, higher_modes=0)
    assert (found.cover_thickness_m.value, found.permittivity.value) == (0, None)


def test_noise_is_none():
    found = fit(measured(np.ones(len(ANGLES), dtype=complex), -60), SMALL, higher_modes=0)
    assert (found.verdict, found.cover_thickness_m.value) == ("none", None)


def test_a_batch_of_rings_equals_each_alone():
    sizes = np.array([[50, 51, 0.4, 1.6], [40, 43, 0.1, 2.5], [55, 55, 1.0, 1.0]])
    for row, together in zip(sizes, cosine_coefficients(ElectricalRing(100, *sizes.T[:, :, None])), strict=True):
        alone = cosine_coefficients(ElectricalRing(100, *row.tolist()))
        np.testing.assert_allclose(together[:60], alone[:60], atol=1e-4 * np.abs(alone).max())


def test_higher_modes_agree_with_the_stored_mode_matching():
    data, ring = stored("modes-6")
    k, pitch = 2 * np.pi * data.frequency_hz[0] / SPEED_OF_LIGHT, 2 * np.pi * ring.radius / ring.count
    sizes = k * ring.radius, k * (ring.radius + ring.cover_thickness), ring.aperture / pitch, ring.permittivity**0.5
    series = guide_coefficients(ElectricalRing(ring.count, *np.reshape(sizes, (4, 1, 1))))[0]
    pattern = np.polynomial.chebyshev.chebval(np.cos(np.radians(data.incidence_deg)), series)
    residual = data.values - pattern * np.vdot(pattern, data.values) / np.vdot(pattern, pattern)
    assert np.linalg.norm(residual) < 0.06 * np.linalg.norm(data.values)  # The noise is 0.045.


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "--count 100.*radius_m"),
        ({"count": 32, "priors": {"radius_m": 2500}}, "in metres"),
        ({"count": 32, "priors": {"radius_m": 2.5, "aperture_m": 1}}, "pitch"),
        ({"count": 32, "priors": {"radius_m": 2.5, "permittivity": 0.5}}, "relative to free space"),
        ({"count": 32, "priors": {"radius_m": 2.5, "higher_modes": 3}}, "higher_modes is 1"),
    ],
)
def test_what_cannot_be_fitted_is_refused(options, cause):
    with pytest.raises(invscat.InputError, match=cause):
        invscat.characterize(invscat.simulate(SMALL, SPEED_OF_LIGHT, ANGLES), geometry="ring", **options)
