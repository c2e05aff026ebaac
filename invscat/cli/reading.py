"""The options of every command that reads a file."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

_READING = "Reading"
_GEOMETRY = "Geometry that the file does not state"

TraceOption = Annotated[
    str | None,
    typer.Option(
        "--trace",
        metavar="NAME",
        help="The trace to read where a file has several, such as S21 or CH2. 'invscat inspect' lists them.",
        rich_help_panel=_READING,
    ),
]
ColumnsOption = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="NAMES",
        help="What each column holds, such as frequency_ghz,db,phase_deg; what one column or saved variable holds, "
        "such as th=azimuth_deg; or the start and step of an axis that the file leaves out, such as position_m=0:0.01.",
        rich_help_panel=_READING,
    ),
]
UnitOption = Annotated[
    str | None,
    typer.Option(
        "--unit",
        metavar="UNITS",
        help="Units that the file leaves out, such as GHz, ns, or MHz,dB,rad.",
        rich_help_panel=_READING,
    ),
]
ConjugateOption = Annotated[
    bool,
    typer.Option("--conjugate", help="The file's phase follows exp(-iωt), not exp(+jωt).", rich_help_panel=_READING),
]
IncidenceOption = Annotated[
    float | None,
    typer.Option("--incidence", metavar="DEG", help="Known angle from the array's normal.", rich_help_panel=_GEOMETRY),
]
AzimuthOption = Annotated[
    float | None,
    typer.Option("--azimuth", metavar="DEG", help="Turntable angle whose zero is unknown.", rich_help_panel=_GEOMETRY),
]
PolarizationOption = Annotated[
    float | None,
    typer.Option(
        "--polarization",
        metavar="DEG",
        help="Rotation of the antennas about the line of sight; H is 0 and V is 90.",
        rich_help_panel=_GEOMETRY,
    ),
]
ChannelsOption = Annotated[
    str | None,
    typer.Option(
        "--channels",
        metavar="NAMES",
        help="The file's channel, transmitter first, such as HV, RL or 45/-45; which of its own to keep, such as "
        "HH,VV; each channel's trace, such as HH=S11,HV=S21; or the antenna at each port, such as 1=H,2=V.",
        rich_help_panel=_READING,
    ),
]
BistaticOption = Annotated[
    float | None,
    typer.Option(
        "--bistatic", metavar="DEG", help="Angle between transmitter and receiver.", rich_help_panel=_GEOMETRY
    ),
]
ElevationOption = Annotated[
    float | None,
    typer.Option(
        "--elevation",
        metavar="DEG",
        help="The antennas' angle above the plane in which incidence or azimuth is measured.",
        rich_help_panel=_GEOMETRY,
    ),
]
VelocityOption = Annotated[
    float | None,
    typer.Option(
        "--velocity",
        metavar="M_PER_S",
        help="The wave's speed in the medium, such as 1.13e8; by default what the file states, or else light's.",
        rich_help_panel=_GEOMETRY,
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


_NAMED_ALIKE = ("trace", "columns", "unit", "conjugate", "channels")
_ANGLES = ("incidence", "azimuth", "polarization", "bistatic", "elevation")


def read_options(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the arguments of `read` out of a command's `locals()`."""
    angles = {f"{name}_deg": flags[name] for name in _ANGLES}
    return (
        {name: flags[name] for name in _NAMED_ALIKE if name in flags} | angles | {"velocity_m_per_s": flags["velocity"]}
    )
