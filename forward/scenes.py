"""Wires as they are built and measured: unequal, anywhere, wired together, over a ground plane, and lit from nearby."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import ComplexArray
from forward.echoes import upright_echo
from forward.geometry import wires_of
from forward.parallel import Scene, check_range
from forward.scene.arrays import TabulatedScene
from forward.views import Views

__all__ = ["Scene", "SceneDerivatives", "scene_derivatives", "scene_echo"]


@dataclass(frozen=True)
class SceneDerivatives:
    """The echo √σ in metres, and its derivatives per metre or ohm.

    A wire parameter's has a last axis over the wires.
    """

    echo: ComplexArray
    x: ComplexArray
    y: ComplexArray
    z: ComplexArray
    half_length: ComplexArray
    radius: ComplexArray
    load: ComplexArray
    ground_distance: ComplexArray | None


def scene_echo(
    scene: Scene,
    frequency_hz: ArrayLike,
    incidence_deg: ArrayLike = 0.0,
    *,
    observation_deg: ArrayLike | None = None,
    elevation_deg: ArrayLike = 0.0,
    distance: float | None = None,
) -> ComplexArray:
    """The co-polar amplitude √σ in metres, with its phase at the origin. Array arguments broadcast together.

    The antennas are polarized in the plane that holds z. The receiver stands with the transmitter unless it has an
    `observation_deg`. At a `distance` (metres) they are short dipoles, and the echo is relative to their field at the
    origin. A ground plane's own specular echo is left out.
    """
    _require_scene(scene)
    views = Views.of(frequency_hz, incidence_deg, elevation_deg, observation_deg, distance=distance)
    return upright_echo(scene, views).reshape(views.shape)[()]


def scene_derivatives(
    scene: Scene,
    frequency_hz: ArrayLike,
    incidence_deg: ArrayLike = 0.0,
    *,
    observation_deg: ArrayLike | None = None,
    elevation_deg: ArrayLike = 0.0,
    distance: float | None = None,
) -> SceneDerivatives:
    """`scene_echo` and its derivatives by every wire's place, size and load and by the ground, from one solve."""
    _require_scene(scene)
    views = Views.of(frequency_hz, incidence_deg, elevation_deg, observation_deg, distance=distance)
    if not views.size:
        raise ValueError("derivatives need at least one frequency and angle")
    if scene.network is not None:
        raise ValueError("scene_derivatives takes no scene with a network; use scattering_derivatives instead")
    check_range(scene, views.distinct_hz[-1], distance)
    tabulated = TabulatedScene.of(scene, views, for_derivatives=True)
    found = tabulated.derivatives() if tabulated else _on_the_mesh(scene, views)
    shaped = {name: rates.reshape(views.shape + rates.shape[1:])[()] for name, rates in found.items()}
    ground = shaped.pop("ground_distance", None)
    return SceneDerivatives(**shaped, ground_distance=None if scene.ground_distance is None else ground)


def _on_the_mesh(scene: Scene, views: Views) -> dict[str, ComplexArray]:
    from forward.moments.derivatives import rates
    from forward.moments.echo import parallel_equations

    found, wires = rates(parallel_equations(scene, views.distinct_hz), views), wires_of(scene.array)
    x, y, z, _, _, _, size, thickness = np.moveaxis(found.motions[:, 1, 1], -1, 0)
    return {
        "echo": found.echo[:, 1, 1],
        "x": x,
        "y": y,
        "z": z,
        "half_length": size / [wire.half_length for wire in wires],
        "radius": thickness / [wire.radius for wire in wires],
        "load": found.loads[:, 1, 1],
        **({} if found.ground is None else {"ground_distance": found.ground[:, 1, 1]}),
    }


def _require_scene(scene: Scene) -> None:
    if not isinstance(scene, Scene):
        raise ValueError(f"expected a Scene, such as Scene(array), not {type(scene).__name__}")
