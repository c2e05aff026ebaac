import numpy as np
import pytest

from forward.constants import SPEED_OF_LIGHT
from invscat.errors import InputError
from invscat.estimate.interval import Estimate
from invscat.estimate.recipes import (
    polarization_from_matrix,
    polarization_from_rotation,
    spacing_from_period,
    spacing_from_two_views,
)
from invscat.measurement import Measurement

FREQUENCY = np.linspace(1e9, 2e9, 60)
ECHO = np.exp(-(((FREQUENCY - 1.3e9) / 3e8) ** 2) + 9e-9j * FREQUENCY)


def period(spacing, angle_deg):
    return SPEED_OF_LIGHT / (2 * spacing * abs(np.sin(np.radians(angle_deg))))


def test_spacing_from_a_known_angle():
    spacing = spacing_from_period(Estimate(SPEED_OF_LIGHT, 0.8 * SPEED_OF_LIGHT, 1.25 * SPEED_OF_LIGHT), -30)
    assert (spacing.value, spacing.low, spacing.high) == pytest.approx((1, 0.8, 1.25))
    assert "broadside" in spacing_from_period(1e9, 180).reason


def test_at_a_right_angle_both_branches_meet_the_closed_form():
    roots = spacing_from_two_views(7e8, 9e8)
    closed_form = SPEED_OF_LIGHT / 2 * np.hypot(1 / 7e8, 1 / 9e8)
    assert [roots.opposite_sides.spacing_m.value, roots.same_side.spacing_m.value] == pytest.approx([closed_form] * 2)


def test_any_two_views_are_a_root_on_their_own_branch():
    rng = np.random.default_rng(0)
    for first, separation in rng.uniform([-180, 2], [180, 178], (200, 2)):
        roots = spacing_from_two_views(period(0.3, first), period(0.3, first + separation), separation)
        same_side = np.prod(np.sin(np.radians([first, first + separation]))) > 0
        branch = roots.same_side if same_side else roots.opposite_sides
        assert branch.spacing_m.value == pytest.approx(0.3)
        assert branch.normal_deg.value == pytest.approx(-first % 180)


def test_the_two_view_interval_matches_the_scatter():
    rng = np.random.default_rng(1)
    held = 0
    for measured in np.array([period(0.3, -50), period(0.3, 25)]) * rng.normal(1, 0.01, (400, 2)):
        periods = [Estimate(value, value * (1 - 0.0196), value * (1 + 0.0196)) for value in measured]
        spacing = spacing_from_two_views(*periods, 75).opposite_sides.spacing_m
        held += spacing.low <= 0.3 <= spacing.high
    assert 0.92 < held / 400 < 0.98


def test_no_root_says_why():
    assert "along one line" in spacing_from_two_views(7e8, 9e8, 180).opposite_sides.spacing_m.reason
    roots = spacing_from_two_views(period(0.3, -50), period(0.3, 25), 75, one_face=True)
    assert roots.opposite_sides.spacing_m.value == pytest.approx(0.3)
    assert "no root" in roots.same_side.spacing_m.reason
    assert spacing_from_two_views(7e8, Estimate(None, reason="no lobes")).same_side.spacing_m.reason == "no lobes"


def rotated(direction, transmit, receive=None, *, noise=0.03, seed=0, magnitude=False):
    """One measurement for each setting of the antennas."""
    rng = np.random.default_rng(seed)
    for sent, received in zip(transmit, receive or transmit, strict=True):
        field = ECHO * np.cos(np.radians(sent - direction)) * np.cos(np.radians(received - direction))
        field = field + noise * rng.normal(size=(len(ECHO), 2)) @ [1, 1j]
        values = np.abs(field) if magnitude else field
        yield Measurement(values, FREQUENCY, polarization_deg=sent, receive_polarization_deg=received)


def holds(estimate, direction):
    return any(estimate.low <= direction + turn <= estimate.high for turn in (-180, 0, 180))


@pytest.mark.parametrize(
    ("transmit", "receive", "magnitude"),
    [([0, 45, 90, 135], None, False), ([0, 45, 90, 135], None, True), ([0, 0, 90], [0, 90, 90], False)],
)
def test_polarization_intervals_hold_the_truth(transmit, receive, magnitude):
    directions = np.linspace(0, 180, 80)
    estimates = [
        polarization_from_rotation(list(rotated(direction, transmit, receive, seed=seed, magnitude=magnitude)))
        for seed, direction in enumerate(directions)
    ]
    assert np.mean([holds(*pair) for pair in zip(estimates, directions, strict=True)]) >= 0.88
    assert np.median([estimate.high - estimate.low for estimate in estimates]) < 4


def test_an_interval_at_the_seam_runs_past_it():
    estimate = polarization_from_rotation(list(rotated(0.0, range(0, 180, 30))))
    assert estimate.low < 0 or estimate.high > 180
    assert 0 <= estimate.value < 180
    assert estimate.high - estimate.low < 2


@pytest.mark.parametrize(("matrix", "direction"), [((3j, 3**0.5 * 1j, 1j), 30), ((1, -1, 1), 135), ((0, 0, 2), 90)])
def test_polarization_from_three_numbers(matrix, direction):
    assert polarization_from_matrix(*matrix).value == pytest.approx(direction, abs=0.02)


def test_what_cannot_give_a_direction_says_why():
    assert "only one" in polarization_from_rotation(list(rotated(30, [0]))).reason
    assert "ambiguous" in polarization_from_rotation(list(rotated(30, [0, 90]))).reason
    assert "ambiguous" in polarization_from_rotation(list(rotated(30, [0, 0, 90], [0, 90, 90], magnitude=True))).reason
    assert "parallel wires" in polarization_from_matrix(1, 0, 1).reason


@pytest.mark.parametrize(
    "call",
    [
        lambda: spacing_from_period(-1e9, 40),
        lambda: spacing_from_period(1e9, np.nan),
        lambda: spacing_from_two_views(1e9, np.inf),
        lambda: polarization_from_matrix([1, 2], 1, 1),
        lambda: polarization_from_matrix(np.nan, 1, 1),
    ],
)
def test_bad_numbers_are_errors(call):
    with pytest.raises(InputError):
        call()
