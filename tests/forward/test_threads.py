"""Solving pieces on several threads."""

import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from forward.macro.shapes import DIPOLE
from forward.macro.system import Antenna, System
from forward.macro.tables import Table
from forward.threads import solve_pieces, threads_for_pieces


def thread_of(piece):
    return threading.get_ident()


@pytest.fixture
def two_threads():
    with threadpool_limits(2):
        if min(one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas") < 2:
            pytest.skip("NumPy may use only one thread here")
        yield


def test_a_limit_of_one_thread_keeps_every_piece_on_the_callers():
    with threadpool_limits(1), threads_for_pieces():
        assert set(solve_pieces(thread_of, range(4))) == {threading.get_ident()}


def test_only_long_pieces_go_to_other_threads(two_threads):
    with threads_for_pieces():
        assert threading.get_ident() not in set(solve_pieces(thread_of, range(4)))
        assert set(solve_pieces(thread_of, range(4), work=10)) == {threading.get_ident()}
        assert {one["num_threads"] for one in threadpool_info()} == {1}


def test_pieces_keep_their_order_and_the_callers_error_state_and_may_have_pieces(two_threads):
    def solve(piece):
        return np.geterr()["divide"], list(solve_pieces(lambda inner: piece + inner, [10, 20]))

    with threads_for_pieces(), np.errstate(divide="ignore"):
        assert list(solve_pieces(solve, range(5))) == [("ignore", [n + 10, n + 20]) for n in range(5)]


def test_an_echo_and_its_changes_have_the_same_digits_on_two_threads(two_threads):
    random, count, k = np.random.default_rng(0), 24, np.linspace(4, 10, 12)
    pose = np.zeros((count, 7))
    pose[:, :2], pose[:, 5:] = random.uniform(-4, 4, (count, 2)), (0.24, 1e-3)
    angles = np.radians(np.arange(0, 360, 30))[None]
    antenna = Antenna(
        np.array([np.cos(angles), np.sin(angles), 0 * angles]), np.array([0 * angles] * 2 + [1 + 0 * angles])
    )
    tables, load = (Table.reaching(DIPOLE, 3, True, False),) * count, np.full((count, len(k)), 50 + 0j)

    def echoes(threads):
        moved = pose + 1e-7 * np.array([1, 1, 0, 0, 0, 1, 1])
        system, nearby = (System(tables, one, load, k, [antenna]) for one in (pose, moved))
        with threadpool_limits(threads), threads_for_pieces():
            assert threads == 1 or threading.get_ident() not in set(solve_pieces(thread_of, range(2), system.work))
            return system.echoes([nearby])

    assert np.array_equal(echoes(1), echoes(2))
