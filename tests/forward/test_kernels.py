"""Each compiled kernel against its plain NumPy version, and the recursions against LAPACK."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from forward.scene import kernels, loops, plain

# Less than a tile, and two tiles and a part.
SWEEPS = pytest.mark.parametrize("count", [9, 70])
# Falling back to NumPy warns, and would compare it with itself.
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def random():
    return np.random.default_rng(0)


def numbers(random, *shape):
    return random.normal(size=(*shape, 2)) @ [1, 1j]


def assert_same(value, reference):
    assert value.shape == reference.shape
    assert_allclose(value, reference, rtol=0, atol=1e-12 * np.abs(reference).max())


def test_every_loop_compiles():
    assert loops.TILE == kernels.TILE
    assert all(kernels.compiled(name) for name in loops.SIGNATURES)


def test_phasor(random):
    phase = np.append(random.uniform(-300, 300, 1000), np.pi * np.arange(-4, 5)).reshape(-1, 1)[::-1]
    assert_same(kernels.phasor(phase), plain.phasor(phase))


@pytest.mark.parametrize(("functions", "pairs"), [(1, 1), (3, 5)])
def test_loaded_currents(random, functions, pairs):
    tables, fields = (
        random.normal(size=(3, 20, 2 + 2 * pairs * (1 + functions))),
        random.normal(size=(functions, pairs)),
    )
    arguments = tables, fields, np.linspace(0, 19, 45).reshape(3, 15), numbers(random, 3, 15)
    for ours, theirs in zip(kernels.loaded_currents(*arguments), plain.loaded_currents(*arguments), strict=True):
        assert_same(ours, theirs)


@SWEEPS
@pytest.mark.parametrize(("lowers", "shared"), [(1, False), (3, True), (6, False)])
def test_couple(random, count, lowers, shared):
    left, right = numbers(random, 2, 3, 3, 4, count), numbers(random, 2, 2, 2, lowers, count)
    weights = random.normal(size=(2, 2, 5, *((1, 1) if shared else (2, 2)), 4, lowers))
    odd, pairings = (np.array([0, 0, 1]), np.array([0, 1])), np.array([[2, 0, 1, 3], [1, 1, 3, 4]])
    arguments = left, right, odd, weights, pairings, random.normal(size=(5, 2, 4, 2, 5)), np.linspace(1, 30, count)
    assert_same(kernels.couple(*arguments), plain.couple(*arguments))


@SWEEPS
@pytest.mark.parametrize(("size", "sign"), [(1, 0), (6, 0), (7, -1)])
def test_symmetric_systems(random, count, size, sign):
    entries, v = numbers(random, 2, 12, count), numbers(random, 2, size, 3, count)
    index = np.tril(random.integers(1, 12, (1 + abs(sign), size, size)), -1)
    index += index.swapaxes(1, 2)
    entries[:, 0] += 30
    index[1:] += np.eye(size, dtype=int)
    expected = plain.solve_symmetric(entries, index, sign, v)
    assert_same(kernels.solve_symmetric(entries, index, sign, v), expected)
    assert_same(kernels.react_symmetric(entries, index, sign, v), (v * expected).sum(axis=1))


@SWEEPS
@pytest.mark.parametrize(("wires", "size", "waves"), [(1, 2, 1), (7, 1, 2), (6, 2, 1), (5, 3, 2)])
def test_toeplitz_systems(random, count, wires, size, waves):
    blocks = numbers(random, 2, wires, size, size, count)
    blocks += blocks.swapaxes(2, 3)
    blocks[:, 0] += 40 * np.eye(size)[..., None]
    first, shift = numbers(random, 2, 3, waves, size, count), np.exp(1j * random.normal(size=(2, 3, waves, count)))
    v = np.einsum("bvsmf,wbvsf->sbwmvf", first, [shift**wire for wire in range(wires)]).reshape(waves, 2, -1, 3, count)
    wire, function = np.divmod(np.arange(wires * size), size)
    index = (np.abs(wire[:, None] - wire) * size + function[:, None]) * size + function
    x = plain.solve_symmetric(blocks.reshape(2, -1, count), index[None], 0, v[0])
    for module in (kernels, plain):
        assert_same(module.solve_toeplitz(blocks, v[0]), x)
        assert_same(module.react_toeplitz(blocks, first, shift), (v[-1] * x).sum(axis=1))
