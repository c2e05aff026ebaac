"""`invscat simulate`: write a native file from a forward model."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from invscat.errors import InputError, model_errors_as_input_errors

if TYPE_CHECKING:
    from forward.constants import RealArray

_ARRAY, _SAMPLES, _INSTRUMENT = "Array (metres)", "Samples (a value, a list A,B,C or START:STOP:COUNT)", "Instrument"


def _option(help_text: str, panel: str, *names: str) -> Any:
    return typer.Option(*names, help=help_text, rich_help_panel=panel)


def simulate(
    file: Annotated[Path, typer.Argument(help="The CSV file to write.")],
    count: Annotated[int, _option("Number of wires.", _ARRAY)] = 8,
    spacing: Annotated[float, _option("Between neighbouring wires.", _ARRAY)] = 0.3,
    half_length: Annotated[float, _option("Of each wire.", _ARRAY)] = 0.15,
    radius: Annotated[float | None, _option("Of each wire; by default 1/500 of the half-length.", _ARRAY)] = None,
    load: Annotated[str, _option("Ohms, short, open, series(R=,L=,C=) or parallel(R=,L=,C=).", _ARRAY)] = "72",
    wire_direction: Annotated[float, _option("Degrees, in the frame of --polarization.", _ARRAY)] = 0.0,
    model: Annotated[str, _option("wire (converged) or sledge (two terms).", _ARRAY)] = "wire",
    frequency: Annotated[str | None, _option("Hz; by default 401 points over 0.4 ≤ βh ≤ 4.", _SAMPLES)] = None,
    time: Annotated[str | None, _option("Seconds: simulate a transient instead.", _SAMPLES)] = None,
    incidence: Annotated[str, _option("Degrees from the array's normal.", _SAMPLES)] = "-40",
    polarization: Annotated[str | None, _option("Rotations of the antennas, in degrees.", _SAMPLES)] = None,
    bistatic: Annotated[float | None, _option("Degrees between transmitter and receiver.", _INSTRUMENT)] = None,
    excitation: Annotated[str, _option("Of a transient: step or pulse.", _INSTRUMENT)] = "step",
    edge: Annotated[float | None, _option("Its Gaussian's standard deviation in seconds.", _INSTRUMENT)] = None,
    amplitude_only: Annotated[bool, _option("Drop the phase.", _INSTRUMENT, "--amplitude-only")] = False,
    gain: Annotated[str, _option("A factor on the field, such as 0.01 or 0.3+0.1j.", _INSTRUMENT)] = "1",
    range_m: Annotated[float, _option("Metres to the array's centre.", _INSTRUMENT, "--range")] = 0.0,
    snr: Annotated[float | None, _option("Signal-to-noise ratio in dB; by default no noise.", _INSTRUMENT)] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the noise.", rich_help_panel=_INSTRUMENT)] = 0,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a simulated measurement of a row of wires."""
    import numpy as np

    import forward
    import invscat
    from forward.constants import SPEED_OF_LIGHT
    from invscat.load_text import parse_load

    if file.exists() and not overwrite:
        raise InputError(f"{file} exists; choose another name, or pass --overwrite")
    if excitation not in ("step", "pulse"):
        raise InputError(f"--excitation is step or pulse, not {excitation!r}")
    with model_errors_as_input_errors():
        radius = half_length / 500 if radius is None else radius
        array = forward.LinearArray(count, spacing, half_length, radius, parse_load(load))
        width = half_length / (2 * SPEED_OF_LIGHT) if edge is None else edge
        waveform = forward.Step(width) if excitation == "step" else forward.GaussianPulse(width)
    try:
        factor = complex(gain.replace(" ", ""))
    except ValueError:
        raise InputError(f"--gain takes a number such as 0.01 or 0.3+0.1j, not {gain!r}") from None
    usual = None if time else np.linspace(0.4, 4, 401) * SPEED_OF_LIGHT / (2 * np.pi * half_length)
    measurement = invscat.simulate(
        array,
        parse_samples("--frequency", frequency) if frequency else usual,
        parse_samples("--incidence", incidence),
        time_s=parse_samples("--time", time) if time else None,
        waveform=waveform,
        bistatic_deg=bistatic,
        polarization_deg=parse_samples("--polarization", polarization) if polarization else None,
        wire_direction_deg=wire_direction,
        model=model,  # type: ignore[arg-type]
        amplitude_only=amplitude_only,
        gain=factor,
        range_m=range_m,
        snr_db=snr,
        seed=seed,
    )
    invscat.write(measurement, file, comment=f"Simulated by invscat ({model} model): {array}")
    typer.echo(f"Wrote {len(measurement)} simulated samples to {file}")


def parse_samples(flag: str, text: str) -> "RealArray":
    """One value, a list A,B,C, or COUNT values evenly spaced in START:STOP:COUNT."""
    import numpy as np

    try:
        if ":" in text:
            start, stop, count = text.split(":")
            if 0 < int(count) <= 10_000_000:
                return np.linspace(float(start), float(stop), int(count))
        return np.array([float(item) for item in text.split(",")])
    except ValueError:
        raise InputError(f"{flag} takes a value, a list A,B,C or START:STOP:COUNT, not {text!r}") from None
