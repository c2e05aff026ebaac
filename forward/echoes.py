"""The echo of any target, by the fastest solver that applies to it.

The solvers that need SciPy are imported when they are used, so that `import forward` stays quick.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import frequency_array, require_refinement
from forward.constants import ComplexArray, RealArray
from forward.geometry import WireArray, Wires, wires_of
from forward.parallel import AnyTarget, Scene, as_parallel, as_row, as_target, check_range, parts_of
from forward.scene.arrays import MOST_WIRES, TabulatedScene
from forward.views import Views

_VIEWS_FOR_ERROR = 24


def scattering_matrix(
    target: AnyTarget,
    frequency_hz: ArrayLike,
    incidence_deg: ArrayLike,
    *,
    elevation_deg: ArrayLike = 0.0,
    observation_deg: ArrayLike | None = None,
    observation_elevation_deg: ArrayLike | None = None,
    distance: float | None = None,
    refinement: float | None = None,
) -> ComplexArray:
    """Complex √σ in metres as (..., 2, 2): received by transmitted, H then V. Array arguments broadcast together.

    At an azimuth φ, H is (-sin φ, cos φ, 0) and V points upward across the line of sight, for transmitter and receiver
    alike. The phase is at the origin. Every port is closed by its termination. A ground plane's own echo is left out,
    and nothing is seen from behind it.

    Args:
        target: A `Target`, `Scene`, `LinearArray`, `WireArray` or `Wire`.
        frequency_hz: Each distinct frequency is solved once, for all its directions.
        incidence_deg: The transmitter's azimuth, from x toward y.
        elevation_deg: Its elevation, from the x-y plane toward z.
        observation_deg: The receiver's azimuth, if that is not the transmitter's.
        observation_elevation_deg: The receiver's elevation, if that is not the transmitter's.
        distance: Metres from the origin to both antennas, which are then short dipoles. The echo is relative to their
            field at the origin.
        refinement: Solve on the whole mesh, made finer by this factor, from 1 to 8.
    """
    require_refinement(refinement)
    views = Views.of(frequency_hz, incidence_deg, elevation_deg, observation_deg, observation_elevation_deg, distance)
    parallel = as_parallel(target, views.frequency_hz.max(initial=0))
    result = np.zeros((views.size, 2, 2), dtype=complex)
    # Only a nearby H antenna has a field along z.
    if parallel is not None and distance is None:
        result[:, 1, 1] = upright_echo(parallel, views, refinement)
    elif views.size:
        from forward.moments.echo import equations_for, scattering_matrices

        result = scattering_matrices(equations_for(as_target(target), views.distinct_hz, refinement), views)
    return result.reshape(*views.shape, 2, 2)


def upright_echo(scene: Scene | Wires, views: Views, refinement: float | None = None) -> ComplexArray:
    """The VV echo at each sample of wires along z: from tabulated currents, on a lattice, or on the whole mesh."""
    if not views.size:
        return np.zeros(0, dtype=complex)
    array, ground, network = parts_of(scene)
    if isinstance(array, WireArray) and array.count > MOST_WIRES:
        scene = replace(scene, array=as_row(array)) if isinstance(scene, Scene) else as_row(array)
    check_range(scene, views.distinct_hz[-1], views.distance)
    if refinement is None and (tabulated := TabulatedScene.of(scene, views)):
        return tabulated.echo()
    if ground is None and network is None and views.distance is None:
        from forward.lattice.solver import Lattice

        arrivals = len(views.angles[0]) // len(views.distinct_hz)
        if lattice := Lattice.of(wires_of(array), arrivals):
            return lattice.echo(views, refinement or 1.0)
    from forward.moments.echo import parallel_equations, scattering_matrices

    return scattering_matrices(parallel_equations(scene, views.distinct_hz, refinement), views)[:, 1, 1].copy()


def mesh_error(target: AnyTarget, frequency_hz: ArrayLike) -> RealArray:
    """The solver's estimate of its own relative error at each frequency, for a sweep of these frequencies.

    It is the rms change of the scattering matrix, seen from all sides, when the mesh is made twice as fine. It does not
    include what thin wires leave out of the real antenna.
    """
    from forward.moments.antennas import spread_angles

    frequency, (azimuth, elevation) = frequency_array(frequency_hz)[..., None], spread_angles(_VIEWS_FOR_ERROR).T
    usual, fine = (
        scattering_matrix(target, frequency, azimuth, elevation_deg=elevation, refinement=refinement)
        for refinement in (None, 2)
    )
    change, size = (np.sum(np.abs(echo) ** 2, axis=(-3, -2, -1)) for echo in (usual - fine, fine))
    return np.sqrt(change / size)
