"""A result's wires as arrays: the form in which older results were saved, and which `result.wires` returns.

| Key | Shape | Holds |
|---|---|---|
| frequency_hz | (frequency,) | Those of the data |
| axis | (3,) | The direction of every wire |
| elements | (element, 5) | x, y, z, half-length and radius |
| load_ohm | (element, frequency) | In series at each feed |
| conductor/NAME | (rod, 6) | The same five for a part's rods, and the ohms at their middles |
| lines | (line, 4) | Its two ends, its ohms (negative if it is crossed) and its length in free space |
| line_loss | (frequency,) | Nepers, one way along any of the lines |
| shunt_siemens | (end, frequency) | Across each end: the elements' feeds, and then bare terminals |
| network_siemens | (frequency, element, element) | In place of lines, any other network |
| ground_m | () | From the elements back to a ground plane |
| looks | (view, 2, 3) | Toward the transmitter and the receiver |
| views | () | How many of those there are |
| faults, left_out | (name,) | The label of any fault; the parts of the fit that the arrays cannot hold |
| simplified | () | Zero. Loads are simplified only where that changes the echo by under 2 % |
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

import forward
from forward.constants import RealArray
from forward.loads import finite_impedance, simplest_load
from forward.target import Connection
from invscat.estimate.outline import bodies
from invscat.estimate.result import Answer
from invscat.report.deck import Wiring
from invscat.report.scene_words import slot_numbers
from invscat.report.stored_targets import n_port

Arrays = Mapping[str, NDArray[Any]]
Result = TypeVar("Result", bound=Answer)

_DECIBELS_PER_NEPER = 20 / np.log(10)
# A conductance beyond these is an open or a short, and no feed.
_FEED_SIEMENS = (1e-7, 1e4)


def with_target(result: Result, wires: Arrays) -> Result:
    """Give a target to a result that was saved without one, from its `wires`, or else its outline or positions."""
    if wires:
        illumination = {name: wires[name] for name in ("frequency_hz", "looks")}
        return replace(result, target=_from_wires(result, wires), illumination=illumination)
    lines = bodies(result.outline)
    if not lines and result.positions_m:
        along = np.array([position.value or 0.0 for position in result.positions_m])
        arms = np.outer([-1, 1], [0, 0, result.half_length_m.value or 0.0])
        lines = {"elements": np.outer(along - along[-1] / 2, [0, 1, 0])[:, None] + arms}
    if "elements" not in lines:
        return result
    ends = lines.pop("elements")
    kind = "point" if result.elements in (None, "unknown") else str(result.elements)
    elements = [_drawn(str(n), kind, own[None]) for n, own in zip(slot_numbers(result, len(ends)), ends, strict=True)]
    depth = result.scene["ground"].estimates["ground_distance_m"].value if "ground" in result.scene else None
    surroundings = [_drawn(name, name, own) for name, own in lines.items()]
    return replace(result, target=forward.Target(elements, surroundings=surroundings, ground=_ground(depth)))


def wire_arrays(result: Answer) -> dict[str, NDArray[Any]]:
    """The arrays of a result whose elements are single, parallel wires; otherwise an empty dictionary."""
    target = result.target
    if target is None or not result.illumination or any(len(element.wires) != 1 for element in target.elements):
        return {}
    frequency, wiring = result.illumination["frequency_hz"], Wiring.of(target, transmitting=False)
    axes = np.array([np.subtract(wire.end, wire.start) / wire.length for wire in target.wires])
    if not np.allclose(axes, axes[0]):
        return {}

    def rows(wires: Sequence[forward.StraightWire]) -> RealArray:
        return np.array([(*wire.at(0.5), wire.length / 2, wire.radius) for wire in wires])

    def ohms(wire: forward.StraightWire) -> NDArray[Any]:
        loads = [load for gap in wire.gaps for load in wiring.in_series(gap)]
        return sum((finite_impedance(load, frequency) for load in loads), 0j * frequency)

    feeds = [element.wires[0] for element in target.elements]
    ends = list(
        dict.fromkeys([*(one.name for one in target.elements), *(n for w in wiring.lines for n in w.terminals)])
    )
    lines = [
        (*map(ends.index, line.terminals), line.line_ohm * (-1) ** line.crossed, line.length / line.velocity_factor)
        for line in wiring.lines
    ]
    losses = (one.length * one.loss_db_per_m * np.sqrt(frequency / one.loss_at_hz) for one in wiring.lines)
    arrays = {
        "axis": axes[0],
        "elements": rows(feeds),
        "load_ohm": np.array(list(map(ohms, feeds))),
        "lines": np.reshape(lines, (-1, 4)),
        "line_loss": next(losses, 0 * frequency) / _DECIBELS_PER_NEPER,
        "shunt_siemens": np.array([wiring.siemens_across(name, frequency) for name in ends]),
        "views": np.array(len(result.illumination["looks"])),
        "faults": np.array([part.label for name, part in result.scene.items() if name == "fault"], dtype=str),
        "left_out": np.array([name for name in result.scene if name in ("strays", "mismatch", "distance")], dtype=str),
        "simplified": np.array(0.0),
    }
    for part in (part for part in wiring.matrices if isinstance(part, forward.FeedNetwork)):
        arrays["network_siemens"] = np.linalg.inv(part.impedances(target, frequency))
    for body in target.surroundings:
        arrays[f"conductor/{body.name}"] = np.column_stack([rows(body.wires), [ohms(w)[0].real for w in body.wires]])
    if target.ground is not None:
        arrays["ground_m"] = target.ground.heights(np.zeros(3))
    return arrays | dict(result.illumination)


def _drawn(name: str, kind: str, lines: RealArray) -> forward.Element:
    return forward.Element(
        name, kind=kind, place=lines.mean(axis=(0, 1)), outline=lines if np.ptp(lines, 1).any() else ()
    )


def _ground(depth: Any) -> forward.GroundPlane | None:
    return None if depth is None else forward.GroundPlane((1, 0, 0), (-float(depth), 0, 0))


def _from_wires(result: Answer, arrays: Arrays) -> forward.Target:
    frequency, count = arrays["frequency_hz"], len(arrays["elements"])
    slots = slot_numbers(result, count)
    names, loads = list(map(str, slots)), [simplest_load(frequency, ohms) for ohms in arrays["load_ohm"]]
    ports, network = _network(arrays, names)
    if not network:
        fed = [result.driven] if result.driven or "unequal" in result.scene else set(slots) - set(result.faulty)
        for index in (index for index, slot in enumerate(slots) if slot in fed):
            ports.append(forward.Port(names[index], drive="current", termination=loads[index]))
            loads[index] = 0.0

    def wire(row: RealArray, gaps: list[forward.Gap]) -> forward.StraightWire:
        arm = row[3] * arrays["axis"]
        return forward.StraightWire(row[:3] - arm, row[:3] + arm, float(row[4]), gaps)

    elements = [
        forward.Element(name, [wire(row, [forward.Gap(name, load=load)])])
        for name, row, load in zip(names, arrays["elements"], loads, strict=True)
    ]
    surroundings = [
        forward.Element(key.partition("/")[2], [wire(r, [forward.Gap(load=float(r[5]))] if r[5] else []) for r in rods])
        for key, rods in arrays.items()
        if key.startswith("conductor/")
    ]
    return forward.Target(elements, ports, network, surroundings=surroundings, ground=_ground(arrays.get("ground_m")))


def _network(arrays: Arrays, names: list[str]) -> tuple[list[forward.Port], list[Connection]]:
    frequency = arrays["frequency_hz"]
    if "network_siemens" in arrays:
        one, scaled = np.eye(len(names)), 50 * arrays["network_siemens"]
        network = n_port(frequency, np.linalg.solve(one + scaled, one - scaled), np.array(50.0))
        return [], [forward.FeedNetwork(names, network)]
    shunts = arrays["shunt_siemens"]
    ends = names + [f"end {number}" for number in range(1, len(shunts) - len(names) + 1)]
    ports: list[forward.Port] = []
    parts: list[Connection] = [
        forward.TransmissionLine(
            (ends[int(one)], ends[int(other)]),
            abs(ohms),
            length,
            crossed=ohms < 0,
            loss_db_per_m=float(arrays["line_loss"][0] * _DECIBELS_PER_NEPER / length),
            loss_at_hz=float(frequency[0]),
        )
        for one, other, ohms, length in arrays["lines"].tolist()
    ]
    for name, siemens in zip(ends, shunts, strict=True):
        if _FEED_SIEMENS[0] < siemens[0].real < _FEED_SIEMENS[1]:
            ports.append(forward.Port(name, termination=simplest_load(frequency, 1 / siemens)))
        elif siemens.all():
            parts.append(forward.Shunt([name], simplest_load(frequency, 1 / siemens)))
    return ports, parts
