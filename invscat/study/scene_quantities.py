"""What a study asks about the parts of a scene, under the names that its tables use."""

from collections.abc import Iterable, Mapping

from forward.constants import RealArray
from invscat.estimate.interval import Estimate
from invscat.estimate.result import Answer
from invscat.model.model import Model
from invscat.model.problem import Problem, Values
from invscat.parts.point import PrintedElement
from invscat.parts.unequal import Unequal

NAMED_ELEMENTS = {
    "faulty": "Every fault named",
    "wrongly_faulty": "No false alarm",
    "driven": "Driven element named",
}
"""A recovery study's quantities that are either right or wrong, with the title of each."""

_LISTS = ("positions_m", "half_lengths_m")


def scene_quantities(problem: Problem, model: Model, values: Values) -> dict[str, RealArray]:
    """The scene's quantities that a result reports, for each member of a batch. Lists read as in positions_m[2]."""
    found: dict[str, RealArray] = {}
    for part in (part for part in model.parts if part.name):
        # The rms of a scatter is not a parameter of the array, and has no bound.
        is_derived = isinstance(part, Unequal | PrintedElement)
        own = {**values, **(part.quantities(problem, model, values) if is_derived else {})}
        names = ("natural_frequency_hz", "natural_q") if isinstance(part, PrintedElement) else part.reported
        found |= {name: own[name] for name in names if name in own}
        if isinstance(part, Unequal):
            places, _ = part.row(model, values)
            own["positions_m"], found["spacing_m"] = places - places[:, :1], values["spacing_m"]
            found |= {f"{name}[{n}]": one for name in _LISTS if name in own for n, one in enumerate(own[name].T, 1)}
            # Places are measured from the first element.
            del found["positions_m[1]"]
    return found


def scene_estimates(result: Answer, count: int) -> dict[str, Estimate]:
    """A fit's estimates of those quantities. Single elements are included only if it found the true `count`."""
    found = {name: estimate for part in result.scene.values() for name, estimate in part.estimates.items()}
    for pole in [pole for pole in result.natural_frequencies if pole.kind == "element"][:1]:
        found |= {"natural_frequency_hz": pole.frequency_hz, "natural_q": pole.q}
    lists: Mapping[str, Iterable[Estimate]] = {name: getattr(result, name) for name in _LISTS}
    numbered = {f"{name}[{n}]": one for name, own in lists.items() for n, one in enumerate(own, 1)}
    return found | (numbered if result.count.value == count else {})
