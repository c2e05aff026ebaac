"""Whatever was measured, as the one set of complex sweeps that an image is made of."""

from collections.abc import Sequence

from invscat.errors import InputError
from invscat.imaging.aperture import require_phase
from invscat.measurement import Measurement
from invscat.prepare.joining import join
from invscat.prepare.scans import scan_spectra
from invscat.prepare.stacks import without_zero_frequency
from invscat.prepare.traces import Traces


def spectra_of(measurements: Measurement | Sequence[Measurement]) -> Measurement:
    """Several measurements are joined, as sharing one gain and range. A scan loses its direct wave."""
    given = [measurements] if isinstance(measurements, Measurement) else measurements
    if not (isinstance(given, list | tuple) and given and all(isinstance(one, Measurement) for one in given)):
        raise InputError("an image takes a Measurement or a list of them; get one with invscat.read(path)")
    for one in given:
        require_phase(one)
    measurement = join(given)
    if not measurement.values.any():
        raise InputError(f"{measurement.name}: there is no image, because every value is zero")
    if measurement.position_m is not None and measurement.position_m.min() < measurement.position_m.max():
        return scan_spectra(measurement)
    return Traces.of(measurement).spectra() if measurement.kind == "transient" else without_zero_frequency(measurement)
