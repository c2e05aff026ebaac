"""What the user knows and wants, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from numbers import Integral

from forward.loads import require_load
from invscat.errors import InputError, model_errors_as_input_errors
from invscat.io.decks.offered import offered_designs
from invscat.model.part import Part
from invscat.model.priors import Prior, as_prior
from invscat.model.statements import LOAD_FAMILIES, Statements
from invscat.parts.custom import CustomModel
from invscat.prepare.toml_tables import suggestion
from invscat.search.catalogue import GEOMETRIES, MAY_BE_ZERO

MOST_ELEMENTS = 256
_TOLERANCES = 1e-4, 0.1


@dataclass(frozen=True)
class Options(Statements):
    """The user's statements, checked against each other and against the available parts."""

    def __post_init__(self) -> None:
        if self.geometry is not None:
            _require_choice("geometry", self.geometry, tuple(GEOMETRIES))
        if not isinstance(self.model, CustomModel | str | None):
            raise InputError(f"model must be an invscat.CustomModel, not {type(self.model).__name__}")
        _require_choice("excitation", self.excitation, ("step", "pulse"))
        for name, least in (("seed", 0), ("effective_samples", 1)):
            if not isinstance(number := getattr(self, name), Integral) or int(number) < least:
                raise InputError(f"{name} must be a whole number of at least {least}, not {number!r}")
        if isinstance(self.count, list):
            object.__setattr__(self, "count", tuple(self.count))
        self._check_count()
        object.__setattr__(self, "priors", {name: self._prior(name, given) for name, given in self.priors.items()})
        self._check_load()
        self._check_sizes()
        self._check_parts()
        self._check_design()

    def _check_design(self) -> None:
        object.__setattr__(self, "design", offered_designs(self.design))
        object.__setattr__(self, "tolerance", _tolerance(self.tolerance))
        if self.up is not None:
            _require_choice("the axis that is up", self.up, ("x", "y", "z", "-x", "-y", "-z"))
        if self.design and (self.model or self.geometry == "ring"):
            raise InputError("a design cannot be weighed against a ring or a model of your own; give one or the other")
        if self.design and isinstance(self.load, str) and self.load not in ("short", "open"):
            raise InputError(
                f"with a design, load closes its ports: give ohms, a circuit, short or open; not {self.load}"
            )

    @property
    def _kinds(self) -> list[type[Part]]:
        """The kinds of part in the chosen geometry; if none is chosen yet, those of rows and grids."""
        names = [self.geometry] if self.geometry else ["linear", "planar"]
        return [kind for name in names for kind in GEOMETRIES[name].parts]

    @cached_property
    def stated_parts(self) -> set[str]:
        """The optional parts that the user named, or gave a prior for."""
        named = super().stated_parts
        owners = [[k.name for k in self._kinds if k.name and p in vars(k).get("takes_priors", ())] for p in self.priors]
        # A prior on a parameter that several parts share implies the first, unless another is already stated.
        for names in sorted(filter(None, owners), key=len):
            named |= set() if named & set(names) else {names[0]}
        return named

    def _check_parts(self) -> None:
        roles = {kind.name: kind.role for kind in self._kinds if kind.name}
        if not isinstance(self.parts, Mapping) or not all(isinstance(given, bool) for given in self.parts.values()):
            raise InputError('parts maps names to True or False, such as {"ground": True, "mast": False}')
        for name, is_there in self.parts.items():
            _require_choice("a part of this geometry", name, tuple(roles))
            if not is_there and name in self.stated_parts:
                raise InputError(f"{name} is forbidden, but one of its parameters is stated; drop one or the other")
        for one, other in combinations(sorted(self.stated_parts), 2):
            if roles[one] == roles[other]:
                raise InputError(f"a target has {one} or {other}, not both")

    def _check_count(self) -> None:
        try:
            usable = len(self.counts) > 0 and self.counts[0] >= 1 and self.counts[-1] <= MOST_ELEMENTS
        except (TypeError, ValueError):
            usable = False
        if not usable:
            raise InputError(f"count must be a number or a (low, high) pair from 1 to {MOST_ELEMENTS}: {self.count!r}")

    def _prior(self, name: str, given: object) -> Prior:
        """The user's prior for a parameter, with its name and sign checked."""
        names = (
            GEOMETRIES[self.geometry].parameters
            if self.geometry
            else GEOMETRIES["linear"].parameters + GEOMETRIES["planar"].parameters
        )
        _require_choice("a parameter", name, tuple(dict.fromkeys(names)))
        prior = as_prior(name, given)
        lowest = prior.value(-5.0)
        if all(name not in kind.signed for kind in self._kinds) and (
            lowest < 0 or (lowest == 0 and name not in MAY_BE_ZERO)
        ):
            raise InputError(f"{name} must be above zero, but {prior} reaches {lowest:g}; bound it or use lognormal")
        return prior

    def _check_load(self) -> None:
        if isinstance(self.load, str):
            _require_choice("load", self.load, LOAD_FAMILIES)
        elif self.load is not None:
            with model_errors_as_input_errors():
                require_load(self.load)
        if not self.load_families:
            raise InputError(f"the load {self.load!r} has no such part as the priors name; choose another or drop them")

    def _check_sizes(self) -> None:
        if "radius_m" in self.priors:
            radius = self.priors["radius_m"].value(-5.0)
            for name in ("spacing_m", "half_length_m"):
                if name in self.priors and self.priors[name].value(5.0) <= 2 * radius:
                    raise InputError(f"impossible geometry: {name} must be more than twice radius_m ({radius:g} m)")


def require_design(options: Statements, has_one: bool) -> None:
    """Refuse options that mean nothing without a design or a good unit."""
    if not has_one and (stated := [name for name in ("tolerance", "up") if getattr(options, name) is not None]):
        raise InputError(f"{stated[0]} is stated against a design; give its deck with --design (design=), or drop it")


def _tolerance(given: object) -> float | None:
    """A share of an element's length, from a number or from text such as "1%"."""
    if given is None:
        return None
    try:
        share = float((text := str(given).strip()).removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = 0.0
    if not _TOLERANCES[0] <= share <= _TOLERANCES[1]:
        raise InputError(
            f"tolerance is a share of an element's length from 0.01% to 10%, such as 1% or 0.01; not {given}"
        )
    return share


def _require_choice(what: str, given: str, choices: tuple[str, ...]) -> None:
    if given not in choices:
        raise InputError(f"{given!r} is not known as {what}; {suggestion(str(given), choices)}")
