"""A fit carried over to another lattice."""

from dataclasses import replace

import numpy as np

from invscat.model.moves import Candidate, Fitted, LayoutChange, followed
from invscat.model.problem import batch
from invscat.parts.lattice import Lattice, lattice_of


def rearranged(
    fitted: Fitted, layout: Lattice, stretch: tuple[float, ...] = (), first: tuple[int, ...] = ()
) -> Candidate:
    """A candidate that is the fit in another lattice, with each spacing multiplied by its `stretch`.

    Along an axis for which `first` gives the new number of the old first slot, the elements stay where they are.
    """
    problem, old, start = fitted.problem, lattice_of(fitted.model), dict(fitted.point)
    shift, values = np.zeros(3), batch(fitted.point)
    for axis, names in enumerate(layout.axes):
        pitch = float(old.pitch(axis, values)[0]) or 0.6 * problem.shortest_wavelength
        factor = stretch[axis] if stretch else 1.0
        start[names.spacing if layout.counts[axis] else names.width] = pitch * factor
        start |= {name: value * factor for name, value in start.items() if name.startswith("projected_spacing_m")}
        if first:
            shift[1 + axis] = pitch * (((layout.counts[axis] or 1) - (old.counts[axis] or 1)) / 2 - first[axis])
    slots = {}
    for slot in range(old.slots) if first else ():
        place = np.add(np.unravel_index(slot, [count or 1 for count in old.counts], order="F"), first)
        shape = [count or 1 for count in layout.counts]
        if ((place >= 0) & (place < shape)).all():
            slots[slot] = int(np.ravel_multi_index(tuple(place), shape, order="F"))
    missing = {*layout.missing, *(slots[slot] for slot in old.missing if slot in slots)}
    model = fitted.model.with_(replace(layout, missing=tuple(sorted(missing))))
    return followed(fitted, LayoutChange(model, start, shift, slots))
