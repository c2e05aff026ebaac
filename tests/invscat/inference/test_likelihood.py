"""The likelihood against SciPy's densities. It leaves out factors that no model changes, which are restored here."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import invscat
from invscat.inference import rician
from invscat.inference.likelihood import ErrorModes, match
from invscat.model.channels import Channel

SAMPLES = 24
FREQUENCY = np.linspace(1e9, 2e9, SAMPLES)


def as_real(matrix):
    """The real matrix that acts on (real parts, imaginary parts) as a complex one does."""
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]) if np.iscomplexobj(matrix) else matrix


def stacked(vector):
    return np.concatenate([vector.real, vector.imag]) if np.iscomplexobj(vector) else vector


@pytest.mark.parametrize("kind", ["complex", "transient"])
@pytest.mark.parametrize(("coefficients", "modes"), [(1, 0), (1, 5), (4, 5), (0, 5)])
def test_gaussian_likelihood_is_that_of_the_dense_covariance(kind, coefficients, modes, white_noise):
    random = np.random.default_rng(1)

    def draw(*shape):
        return white_noise(random, *shape) if kind == "complex" else random.standard_normal(shape)

    axis = {"frequency_hz": FREQUENCY} if kind == "complex" else {"time_s": np.arange(SAMPLES) * 1e-10}
    channel = Channel(invscat.Measurement(draw(SAMPLES), **axis))
    errors = ErrorModes(np.linalg.qr(draw(SAMPLES, SAMPLES))[0][:, :modes], random.uniform(0.1, 9, modes))
    designs, noises, sizes = draw(3, coefficients, SAMPLES), np.array([0.05, 0.4, 2.0]), np.array([0.3, 0.0, 1.5])
    found, data = match(channel, errors, designs, noises, sizes), stacked(channel.data)

    for index, (design, noise, size) in enumerate(zip(designs, noises, sizes, strict=True)):
        columns, shapes = as_real(design.T), as_real(errors.shapes * np.sqrt(errors.variances))
        around = noise**2 * np.eye(len(data)) + size**2 * shapes @ shapes.T
        covariance = around + columns @ columns.T
        density = stats.multivariate_normal(cov=covariance).logpdf(data)
        assert found.log_likelihood[index] - len(data) / 2 * np.log(2 * np.pi) == pytest.approx(density, rel=1e-9)
        assert stacked(found.coefficients[index]) == pytest.approx(columns.T @ np.linalg.solve(covariance, data))
        precision = np.eye(columns.shape[1]) + columns.T @ np.linalg.solve(around, columns)
        assert as_real(found.precision[index]) == pytest.approx(precision, abs=1e-6)
        assert np.sum(found.whitened(errors)[index] ** 2) == pytest.approx(data @ np.linalg.solve(covariance, data))


def test_rician_density_is_scipys():
    magnitude, signal = np.meshgrid(np.geomspace(0.01, 30, 40), [0, 0.1, 0.7, 1.4, 3, 10, 25])
    residual, peak = rician.deviance(magnitude, signal)
    expected = stats.rice.logpdf(magnitude, signal)
    assert np.log(magnitude) + peak - residual**2 / 2 == pytest.approx(expected, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("magnitude", [0.3, 1.4, 1.5, 2.5, 8.0, 30.0])
def test_likeliest_signal_is_the_densitys_peak(magnitude):
    bounded = {"bounds": (0, magnitude), "method": "bounded"}
    peak = optimize.minimize_scalar(lambda signal: -stats.rice.logpdf(magnitude, signal), **bounded)
    assert rician.likeliest_signal(np.array(magnitude)) == pytest.approx(peak.x, abs=2e-3)


def test_in_phase_part_is_the_ratio_of_bessel_functions():
    signal = np.geomspace(1e-3, 1e3, 200)
    expected = 2 * special.i1e(2 * signal) / special.i0e(2 * signal)
    assert rician.in_phase_part(np.array(2.0), signal) == pytest.approx(expected, rel=0.01)


def test_magnitudes_of_noise_alone_are_rayleigh(white_noise):
    channel = Channel(invscat.Measurement(np.abs(white_noise(np.random.default_rng(2), SAMPLES)), FREQUENCY))
    noises = np.array([0.3, 0.7, 2.0])
    found = match(channel, ErrorModes.none(channel), np.zeros((3, 0, SAMPLES)), noises, np.zeros(3))
    expected = stats.rayleigh.logpdf(channel.data, scale=noises[:, None]).sum(axis=1)
    assert found.log_likelihood + np.log(channel.data).sum() == pytest.approx(expected)


@pytest.mark.parametrize("noise", [0.05, 0.25])
def test_gain_of_magnitudes_is_integrated_over_positive_values(noise, white_noise):
    shape = 1 + 0.6 * np.sin(np.linspace(0, 9, SAMPLES))
    values = np.abs(shape + noise * white_noise(np.random.default_rng(3), SAMPLES))
    channel = Channel(invscat.Measurement(values, FREQUENCY))
    found = match(channel, ErrorModes.none(channel), shape[None, None], np.array([noise]), np.zeros(1))

    gains = np.linspace(0.5, 1.5, 2001)
    likelihood = stats.rice.logpdf(channel.data, np.outer(gains, shape) / noise, scale=noise).sum(axis=1)
    expected = np.log(integrate.trapezoid(np.exp(likelihood) * stats.norm.pdf(gains), gains))
    assert found.log_likelihood[0] + np.log(channel.data).sum() == pytest.approx(expected, abs=0.05)
