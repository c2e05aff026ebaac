"""`invscat simulate`: write a native file from a forward model."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from invscat.cli.designs import DesignOption, GroundOption
from invscat.cli.reading import JsonOption
from invscat.errors import InputError, model_errors_as_input_errors

_ARRAY, _SAMPLES, _INSTRUMENT = "Array (metres)", "Samples (a value, a list A,B,C or START:STOP:COUNT)", "Instrument"
_DIPOLES, _PLANAR, _RING, _BOUND = "--geometry dipoles", "--geometry planar", "--geometry ring", "--geometry bound"
_GENERAL = ("file", "geometry", "ground", "amplitude_only", "gain", "range_m", "snr", "seed", "overwrite", "as_json")
_DISTORTION = ("leakage_db", "imbalance_db", "imbalance_deg")
_SAMPLED = (
    "slant",
    "frequency",
    "time",
    "incidence",
    "azimuth",
    "elevation",
    "theta",
    "phi",
    "polarization",
    "receive_polarization",
)

_Number = float | None
_Whole = int | None
_Text = str | None


def _option(help_text: str, panel: str, *names: str) -> Any:
    return typer.Option(*names, help=help_text, rich_help_panel=panel)


def simulate(
    file: Annotated[Path, typer.Argument(help="The CSV file to write.")],
    design: DesignOption = None,
    ground: GroundOption = None,
    geometry: Annotated[
        _Text, _option("linear (the default), dipoles (slanted), planar, ring, or bound (behind a network).", _ARRAY)
    ] = None,
    count: Annotated[_Whole, _option("Number of elements; by default 8, or 100 in a ring.", _ARRAY)] = None,
    spacing: Annotated[
        _Number, _option("Distance between neighbours; by default 0.3, or 0.4 in a plane.", _ARRAY)
    ] = None,
    half_length: Annotated[_Number, _option("Half-length of each wire; by default 0.15.", _ARRAY)] = None,
    radius: Annotated[
        _Number, _option("Radius of each wire (by default 1/500 of the half-length) or of the ring (0.24).", _ARRAY)
    ] = None,
    load: Annotated[
        _Text,
        _option(
            "Ohms (by default 72, or 50 on a design's sources), short, open, series(R=,L=,C=) or parallel(...).", _ARRAY
        ),
    ] = None,
    wire_direction: Annotated[
        _Number, _option("The wires' tilt in degrees, in the frame of --polarization.", _ARRAY)
    ] = None,
    model: Annotated[_Text, _option("wire or sledge (two terms); in a plane, factorised or coupled.", _ARRAY)] = None,
    scene: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="A part or a defect, such as ground_distance_m=0.15, cable, faulty=3 or missing=2,5. Repeatable.",
            rich_help_panel=_ARRAY,
        ),
    ] = None,
    slant: Annotated[
        _Text, _option("Degrees from H toward V; give two for crossed dipoles, as in 45,135.", _DIPOLES)
    ] = None,
    crossed_half_length: Annotated[
        _Number, _option("Half-length of the second dipole, if it differs.", _DIPOLES)
    ] = None,
    rows: Annotated[_Whole, _option("Number of rows; by default 4.", _PLANAR)] = None,
    columns: Annotated[_Whole, _option("Dipoles in a row, end to end along x; by default 6.", _PLANAR)] = None,
    spacing_x: Annotated[_Number, _option("Spacing along a row; by default --spacing.", _PLANAR)] = None,
    spacing_y: Annotated[_Number, _option("Spacing between rows; by default --spacing.", _PLANAR)] = None,
    reflection: Annotated[_Text, _option("Instead of --load: each element's Γ, such as 0.2.", _PLANAR)] = None,
    aperture: Annotated[_Number, _option("Aperture of each guide; by default 0.4 of the pitch.", _RING)] = None,
    cover_thickness: Annotated[_Number, _option("Thickness of the cover; by default 0.3 of the pitch.", _RING)] = None,
    permittivity: Annotated[_Number, _option("Relative permittivity of the cover; by default 2.56.", _RING)] = None,
    network: Annotated[
        _Text,
        _option("Loads (0,1j,open) or a matrix (0,1j;1j,0) in radiation resistances; by default the optimum.", _BOUND),
    ] = None,
    tuned: Annotated[
        _Number, _option("The incidence that the optimum is tuned for; by default each in turn.", _BOUND)
    ] = None,
    element: Annotated[_Text, _option("dipole (half-wave) or isotropic.", _BOUND)] = None,
    frequency: Annotated[_Text, _option("Hz; by default a sweep or one that suits the array.", _SAMPLES)] = None,
    time: Annotated[_Text, _option("Seconds: simulate a transient instead.", _SAMPLES)] = None,
    incidence: Annotated[_Text, _option("Degrees from the normal; by default -40, or a pattern.", _SAMPLES)] = None,
    azimuth: Annotated[
        _Text, _option("Instead of --incidence: turntable degrees, whose zero a fit must find.", _SAMPLES)
    ] = None,
    elevation: Annotated[
        _Text, _option("Degrees out of the plane of --incidence, toward the wires' axis.", _SAMPLES)
    ] = None,
    theta: Annotated[_Text, _option("Degrees from a plane's normal; by default -90:90:361.", _SAMPLES)] = None,
    phi: Annotated[_Text, _option("Degrees about the normal, from the rows; by default 0,90.", _SAMPLES)] = None,
    polarization: Annotated[
        _Text, _option("Rotations of the antennas, in degrees; or names, as for --channels.", _SAMPLES)
    ] = None,
    channels: Annotated[_Text, _option("Transmitter first: HH,HV,VV or RR,RL or 45/45,45/-45.", _SAMPLES)] = None,
    receive_polarization: Annotated[_Text, _option("The receiver's rotations, if they differ.", _SAMPLES)] = None,
    bistatic: Annotated[_Number, _option("Degrees between transmitter and receiver.", _INSTRUMENT)] = None,
    excitation: Annotated[
        _Text, _option("The waveform of a transient: step (the default) or pulse.", _INSTRUMENT)
    ] = None,
    edge: Annotated[
        _Number, _option("Seconds: a step's 10-90 % rise, or a pulse's width at half height.", _INSTRUMENT)
    ] = None,
    amplitude_only: Annotated[bool, _option("Drop the phase.", _INSTRUMENT, "--amplitude-only")] = False,
    gain: Annotated[str, _option("A factor on the field, such as 0.01 or 0.3+0.1j.", _INSTRUMENT)] = "1",
    range_m: Annotated[float, _option("Metres to the array's centre.", _INSTRUMENT, "--range")] = 0.0,
    leakage_db: Annotated[_Number, _option("Leakage between the H and V ports, such as -25.", _INSTRUMENT)] = None,
    imbalance_db: Annotated[_Number, _option("The V port's gain over the H port's, each way.", _INSTRUMENT)] = None,
    imbalance_deg: Annotated[_Number, _option("The V port's phase minus the H port's, each way.", _INSTRUMENT)] = None,
    snr: Annotated[_Number, _option("Signal-to-noise ratio in dB; by default no noise.", _INSTRUMENT)] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds noise, scatter and strays.", rich_help_panel=_INSTRUMENT)] = 0,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write a simulated measurement of a design, a row of wires, a planar or ring array, or a row at its bound."""
    flags = {name: value for name, value in locals().items() if value is not None and name not in _GENERAL}
    import invscat
    from invscat.simulation.flags import from_flags, parse_complex, parse_scene
    from invscat.simulation.input_mistakes import refuse_input_mistakes
    from invscat.text.samples import parse_samples

    if file.is_dir():
        raise InputError(f"{file} is a folder; name a file, such as {file / 'sweep.csv'}")
    if file.suffix.lower() not in ("", ".csv", ".txt", ".dat"):
        raise InputError(f"simulate writes a CSV file; name it {file.with_suffix('.csv')}")
    if file.exists() and not overwrite:
        raise InputError(f"{file} exists; choose another name, or pass --overwrite")
    if design is not None:
        if geometry is not None:
            raise InputError("--design takes the place of --geometry; give one")
        geometry, flags["design"] = "design", invscat.read_design(design, ground=ground)
    elif ground is not None:
        raise InputError("--ground is for --design; put a row before a ground plane with --scene ground")
    if polarization and polarization.strip()[:1].isalpha() and channels is None:
        flags["channels"] = flags.pop("polarization")
    distortion = {name: flags.pop(name) for name in _DISTORTION if name in flags}
    for name in (name for name in _SAMPLED if name in flags):
        flags[name] = parse_samples(f"--{name.replace('_', '-')}", flags[name])
    if azimuth is not None:
        if incidence is not None:
            raise InputError("give --incidence (known angles) or --azimuth (zero unknown), not both")
        flags["incidence"] = flags.pop("azimuth")
    if given := flags.pop("scene", None):
        flags["scene"] = parse_scene(given)
    geometry = geometry or ("linear" if slant is None else "dipoles")
    with model_errors_as_input_errors():
        array, arguments = from_flags(geometry, flags)
    refuse_input_mistakes(array, arguments, range_m)
    arguments |= distortion
    if azimuth is not None:
        arguments["azimuth_deg"] = arguments.pop("incidence_deg")
    factor = parse_complex("--gain", gain)
    measurement = invscat.simulate(
        array, **arguments, amplitude_only=amplitude_only, gain=factor, range_m=range_m, snr_db=snr, seed=seed
    )
    solver = f" ({arguments['model']} model)" if arguments.get("model") else ""
    within = f", in the scene {flags['scene']} with seed {seed}" if given else ""
    within += "".join(f", {name} {value:g}" for name, value in distortion.items())
    described = array.name if geometry == "dipoles" else array
    invscat.write(measurement, file, comment=f"Simulated by invscat{solver}: {described}{within}")
    if as_json:
        typer.echo(json.dumps({"format_version": 1, "file": str(file), "samples": len(measurement)}, indent=1))
    else:
        typer.echo(f"Wrote {len(measurement)} simulated samples to {file}")
