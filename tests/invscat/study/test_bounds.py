import re

import numpy as np
import pytest
from scipy import integrate, stats

from forward.constants import SPEED_OF_LIGHT
from invscat import InputError, Measurement, run_study
from invscat.inference.objective import Objective
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.problem import Problem, batch
from invscat.parts.gain import FLAT
from invscat.parts.lattice import Lattice
from invscat.parts.mount import Mount
from invscat.parts.point import PointElement
from invscat.parts.view import View
from invscat.search.options import Options
from invscat.study.case import Case
from invscat.study.cramer_rao import Bounds
from invscat.study.information import data_information, rician_factors
from invscat.study.truth import objective_at_truth

SWEEP = {"frequency_hz": "2e8:1.2e9:60", "snr_db": 20}


def bounds(array=(), measurement=SWEEP, **tables):
    study = {"kind": "bounds", "array": dict(array) or {"count": 3}, "measurement": measurement, **tables}
    return run_study(study, workers=1)


def bound(name, *arguments, **tables):
    return bounds(*arguments, **tables).table.set_index("quantity").bound[name]


def test_fisher_matrix_of_point_scatterers_is_the_analytic_one():
    spacing, sine, gain, noise = 0.31, np.sin(np.radians(35)), 0.2 - 0.4j, 0.05
    frequency, places = np.linspace(3e8, 9e8, 50), np.arange(5) - 2
    two_k = 4 * np.pi * frequency / SPEED_OF_LIGHT
    waves = gain * np.exp(1j * np.outer(two_k, places * spacing * sine - 1.5))
    echo = waves.sum(axis=1)
    centre = np.average(two_k, weights=np.abs(echo) ** 2)
    slopes = np.array(
        [1j * two_k * sine * (waves @ places), -1j * (two_k - centre) * echo, echo, 1j * echo * np.pi / 180]
    )
    # Slepian and Bangs' formula, for circular Gaussian noise.
    expected = np.zeros((5, 5))
    expected[:4, :4], expected[4, 4] = 2 / noise**2 * (slopes.conj() @ slopes.T).real, 4 * len(frequency)

    problem = Problem([Channel(Measurement(echo, frequency, incidence_deg=35))], Options())
    point = {"spacing_m": spacing, "range_m": 1.5, "incidence_error_deg": 0.0}
    objective = Objective(problem, Model().with_(PointElement(), Lattice((5,)), View(), Mount(), FLAT), point)
    found = data_information(objective, point, {"spacing_m": 0.3, "range_m": 0.3}, noise)

    assert found.names == ("spacing_m", "range_m", "gain", "gain_phase_deg", "noise")
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(found.matrix / scale, expected / scale, atol=1e-7)
    assert found.bound({"spacing_m": 1}) == pytest.approx(np.sqrt(np.linalg.inv(expected)[0, 0]), rel=1e-7)


@pytest.mark.parametrize("signal", [0.3, 1.5, 12.0])
def test_information_in_a_magnitude_is_that_of_scipys_rice_density(signal):
    y, step = np.linspace(1e-6, signal + 9, 20001), 1e-5

    def log_density(a, log_sigma):
        return stats.rice.logpdf(y, a / np.exp(log_sigma), scale=np.exp(log_sigma))

    scores = (
        np.array([log_density(signal + a, s) - log_density(signal - a, -s) for a, s in step * np.eye(2)]) / 2 / step
    )
    expected = integrate.simpson(scores[:, None] * scores * np.exp(log_density(signal, 0)), x=y)
    (a,), (b,), (c,) = rician_factors(np.array([signal]))
    np.testing.assert_allclose([[a * a, a * b], [a * b, b * b + c * c]], expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("geometry", "settings", "name"),
    [
        ("linear", {"count": 3, "frequency_hz": "2e8:1.2e9:60"}, "spacing_m"),
        ("linear", {"count": 3, "frequency_hz": "2e8:1.2e9:60", "amplitude_only": True}, "half_length_m"),
        ("linear", {"count": 3, "frequency_hz": "2e8:9e8:60", "ground_distance_m": 0.16}, "ground_distance_m"),
        ("linear", {"count": 3, "frequency_hz": "2e8:9e8:60", "stray_offsets_m": [0.3, -2.0]}, "spacing_m"),
        ("linear", {"count": 3, "frequency_hz": "2e8:9e8:60", "scatter": True}, "spacing_m"),
        ("linear", {"count": 3, "frequency_hz": "2e8:9e8:30", "cable_reflection": 0.6}, "cable_delay_s"),
        ("linear", {"count": 3, "frequency_hz": "2e8:9e8:30", "fault_reactance_ohm": 40.0}, "fault_reactance_ohm"),
        ("ring", {"count": 40, "radius_m": 0.1}, "cover_thickness_m"),
    ],
)
def test_bound_with_priors_is_the_curvature_of_the_fitters_objective(geometry, settings, name):
    case = Case(geometry, settings | {"snr_db": 50.0}, {})
    clean = case.measure()
    objective, truth = objective_at_truth(case, clean, "flat")
    z = objective.locate(truth.point | {"noise": np.sqrt(np.mean(np.abs(clean.values) ** 2) / 2e5)})
    # A bound takes the model as exact.
    held = np.array(objective.names) == "length_error"
    slopes = objective.jacobian(z, free := ~(objective.is_noise | held))
    steps = 1e-4 * np.eye(len(z))[free]
    gradient = (objective.values(z + steps)[name] - objective.values(z - steps)[name]) / 2e-4
    deviation = np.sqrt(gradient @ np.linalg.solve(slopes.T @ slopes, gradient))
    assert Bounds(case).assumed.bound({name: 1}) == pytest.approx(deviation, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_less_knowledge_never_sharpens_a_bound(seed):
    random = np.random.default_rng(seed)
    array = {"count": random.integers(2, 7), "spacing_m": random.uniform(0.2, 0.5), "load": random.uniform(5, 300)}
    sweep = SWEEP | {"incidence_deg": random.uniform(15, 75)}
    table = bounds(array, sweep, grid={"amplitude_only": [False, True]}).table
    assert (table.bound_alone <= table.bound * (1 + 1e-9)).all()
    assert (table.bound_with_priors <= table.bound * (1 + 1e-9)).all()
    with_phase, without = table[table.quantity == "spacing_m"].bound
    assert with_phase < without
    assert with_phase < bound("spacing_m", array, sweep, bounds={"response": "smooth"})
    assert with_phase > bound("spacing_m", array, sweep | {"calibrated": True})
    assert with_phase > bound("spacing_m", array, sweep, fit={"load": "known"})


def test_a_long_sweep_keeps_all_its_information():
    short, long = (bound("spacing_m", (), SWEEP | {"frequency_hz": f"2e8:1.2e9:{n}"}) for n in (400, 1600))
    assert short / long == pytest.approx(2, rel=0.01)


def test_doubt_about_the_angle_limits_the_spacing_as_d_sin_phi_says():
    sweep = SWEEP | {"incidence_deg": 40, "snr_db": 10}
    result = bounds({"count": 8, "spacing_m": 0.9}, sweep, fit={"priors": {"incidence_error_deg": "0+-0.1"}})
    spacing = result.table.set_index("quantity").loc["spacing_m"]
    from_angle = 0.9 * np.radians(0.1) / np.tan(np.radians(40))
    assert spacing.limited_by == "incidence_error_deg"
    assert spacing.bound == pytest.approx(np.hypot(from_angle, spacing.bound_if_known), rel=0.1)
    pairs = result.tables["correlations"].set_index(["quantity", "other"]).correlation
    assert pairs["spacing_m", "incidence_error_deg"] < -0.8


def test_one_cut_sets_no_bound_on_the_other_spacing():
    result = bounds({"geometry": "planar"}, {"phi_deg": 0, "theta_deg": "-60:60:61", "snr_db": 20})
    found = result.table.set_index("quantity").bound
    assert found["spacing_y_m"] == np.inf
    assert found["spacing_x_m"] < 0.01
    assert list(result.tables["combinations"].query("inflation == inf").parameter) == ["spacing_y_m"]
    assert "no bound" in str(result)


def test_a_rings_thickness_trades_against_its_permittivity():
    weakest = bounds({"geometry": "ring"}, {"snr_db": 30}).tables["combinations"].head(2)
    assert set(weakest.parameter) == {"cover_thickness_m", "permittivity"}
    assert weakest.change.prod() < 0


def test_one_frequency_and_angle_cannot_separate_a_circuits_parts():
    array = {"count": 3, "load": "series(R=30,L=2e-8,C=5e-12)"}
    result = bounds(array, {"frequency_hz": 5e8, "incidence_deg": "-60:60:41", "snr_db": 20})
    unseen = result.tables["combinations"].query("inflation == inf")
    assert set(unseen.parameter) == {"inductance_h", "capacitance_f"}


def test_a_constant_reactance_must_be_known():
    with pytest.raises(InputError, match='load = "known"'):
        bounds({"load": "50+20j"})
    assert bound("spacing_m", {"load": "50+20j"}, fit={"load": "known"}) < 1e-3


def test_a_bistatic_pair_sees_the_spacing_foreshortened():
    """The phase step goes as sin φ cos(β/2). Coupling, which does not, is weak between wires so far apart."""

    def spacing(incidence_deg, bistatic_deg):
        sweep = {"frequency_hz": "3e8:7e8:200", "incidence_deg": incidence_deg, "bistatic_deg": bistatic_deg}
        return bound("spacing_m", {"count": 8, "spacing_m": 2.0, "load": 2000}, sweep | {"snr_db": 20})

    bistatic = spacing(30, 120)
    assert bistatic == pytest.approx(spacing(np.degrees(np.arcsin(0.25)), 0), rel=0.05)
    assert bistatic > 1.5 * spacing(30, 0)


@pytest.mark.parametrize(
    ("geometry", "settings"),
    [
        ("linear", {"bistatic_deg": 50.0, "elevation_deg": [0, 20], "range_m": 2.0}),
        ("linear", {"azimuth_deg": [10, 70], "orientation_deg": 25.0, "mast_y_m": 0.1, "distance_m": 3.0}),
        ("linear", {"azimuth_deg": 40, "elevation_deg": 15, "load": "parallel(R=200,C=1e-12)", "faulty": 1}),
        ("linear", {"polarization_deg": [0, 50], "wire_direction_deg": 20.0, "scatter": True, "missing": 3}),
        (
            "planar",
            {"rows": 2, "columns": 2, "theta_deg": 30, "phi_deg": 20, "polarization_deg": [0, 60], "ground": True},
        ),
        ("linear", {"count": 3, "feed": True, "faulty": 2}),
        ("linear", {"count": 3, "taper_ratio": 0.9, "feeder": True}),
        ("linear", {"positions_m": [0, 0.2, 0.3], "driven": 2, "azimuth_deg": 50}),
        ("linear", {"count": 3, "incidence_deg": "-40:40:7", "printed": True, "board": True}),
        ("planar", {"rows": 2, "columns": 2, "theta_deg": 30, "reflection": 0.2, "model": "coupled"}),
        ("planar", {"rows": 2, "columns": 3, "theta_deg": 30, "phi_deg": 40}),
        ("ring", {"count": 24, "radius_m": 0.06, "frequency_hz": 9e9, "incidence_deg": "-90:90:31"}),
    ],
)
def test_the_objective_at_the_truth_gives_the_simulated_data(geometry, settings):
    case = Case(geometry, {"frequency_hz": "3e8:6e8:16", **settings}, {})
    objective, truth = objective_at_truth(case, case.measure(seed=5), "flat", seed=5)
    for channel, design in zip(objective.channels, objective.designs(batch(truth.point)), strict=True):
        error = design.columns[0, 0] * design.level[0] / channel.scale - channel.data
        assert np.sqrt(np.mean(np.abs(error) ** 2)) < 0.005


def test_a_part_of_the_scene_has_a_bound_and_can_be_varied():
    scene, grid = {"ground_distance_m": 0.15}, {"ground": [False, True], "snr_db": [20, 40]}
    depth = bounds(scene=scene, grid=grid).table.query("quantity == 'ground_distance_m'")
    assert depth[["ground", "role", "truth"]].values.tolist() == [[True, "target", 0.15]] * 2
    assert depth.bound.iloc[0] / depth.bound.iloc[1] == pytest.approx(10, rel=0.1)


@pytest.mark.slow
def test_a_grid_swept_in_frequency_has_a_bound_on_its_resonance():
    array = {"geometry": "planar", "rows": 2, "columns": 2, "model": "coupled"}
    sweep = {"frequency_hz": "3e8:7e8:20", "theta_deg": 35, "snr_db": 20}
    assert bound("resonance_hz", array, sweep, fit={"load": "known"}) < bound("resonance_hz", array, sweep) < 2e7


def test_the_printout_leads_with_the_best_point_and_gives_each_point_one_row():
    result = bounds(grid={"incidence_deg": [10, 60], "snr_db": [10, 30]})
    head, answer, points, _ = str(result).split("\n\n")
    assert re.search(r"Spacing can be known to ±\S+ µm at best \(incidence_deg = 60, snr_db = 30\)", head)
    assert answer.splitlines()[2].startswith("Spacing")
    assert "incidence_deg = 60, snr_db = 30" in answer.splitlines()[2]
    assert len(points.splitlines()) == 2 + 4


def test_a_ring_at_several_frequencies_has_a_gain_named_after_each():
    ring, pattern = {"geometry": "ring", "count": 24, "radius_m": 0.06}, {"incidence_deg": "-90:90:31", "snr_db": 30}
    table = bounds(ring, pattern | {"frequency_hz": [8e9, 1e10]}).table
    each = ("centre_x_m", "centre_y_m", "gain", "gain_phase_deg", "noise")
    assert set(table.query("role == 'nuisance'").quantity) == {f"{n}[at {f} GHz]" for n in each for f in (8, 10)}
    one = bounds(ring, pattern | {"frequency_hz": 8e9}).table.set_index("quantity")
    assert one.bound_alone["gain"] == pytest.approx(10 ** (-30 / 20) / np.sqrt(2 * 31), rel=0.01)


def test_a_yagi_has_a_bound_for_each_element_and_prints_the_worst():
    scene = {"positions_m": [0, 0.12, 0.3], "half_lengths_m": [0.16, 0.15, 0.14], "driven": 2}
    result = bounds(measurement={"frequency_hz": "3e8:9e8:30", "snr_db": 30}, scene=scene)
    found = result.table.query("role == 'target'").set_index("quantity")
    assert list(found.truth.filter(like="[")) == pytest.approx([0.12, 0.3, 0.16, 0.15, 0.14])
    # The last element is two mean spacings from the first.
    assert found.bound["positions_m[3]"] == pytest.approx(2 * found.bound["spacing_m"], rel=1e-4)
    assert np.isfinite(found.bound).all()
    assert "resonance_hz" not in found.index
    assert str(result).count("Half-length (worst element)") == 1


def test_wired_elements_have_no_load_to_know():
    with pytest.raises(InputError, match="cable has no lumped load"):
        bounds(scene={"cable": True}, fit={"load": "known"})
