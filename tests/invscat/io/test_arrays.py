"""MATLAB, HDF5 and NumPy files, and xarray objects."""

import io
import re
import struct
import tracemalloc
import zipfile
import zlib
from dataclasses import replace

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import xarray as xr

from invscat.errors import InputError
from invscat.io import hdf5, inspect, read, sources
from invscat.io.hdf5_contents import arrays_in

FREQUENCY, AZIMUTH = np.array([1e9, 2e9, 3e9, 4e9]), np.array([-10.0, 20.0, 50.0])


def echo_at(frequency_hz, azimuth_deg):
    return frequency_hz / 1e9 + 1j * azimuth_deg


ECHO = echo_at(FREQUENCY, AZIMUTH[:, None])
AXES = {"frequency_hz": FREQUENCY, "azimuth_deg": AZIMUTH}


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            values = np.asarray(values)
            file[name] = values.astype(h5py.string_dtype()) if values.dtype.kind == "U" else values


def save_matlab_73(path, arrays):
    """As MATLAB does: at least two dimensions, in reverse, with complex numbers as records and text as numbers."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, given in arrays.items():
            values, kind = np.atleast_2d(given).T, "double"
            if values.dtype.kind == "U":
                values, kind = np.array([list(map(ord, word)) for word in values.flat], "u2").T, "char"
            elif values.dtype.kind == "c":
                values = np.rec.fromarrays([values.real, values.imag], names="real,imag")
            file[name] = values
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "a.mat": scipy.io.savemat,
    "b.mat": lambda path, arrays: scipy.io.savemat(path, {"run": arrays}, do_compression=True, oned_as="column"),
    "c.mat": save_matlab_73,
    "a.h5": save_hdf5,
    "a.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
}
LAYOUTS = {
    "angles by frequencies": AXES | {"S21": ECHO},
    "frequencies by angles": AXES | {"S": ECHO.T},
    "any name": {"freqs_GHz": FREQUENCY / 1e9, "angles_deg": AZIMUTH, "data": ECHO.astype("c8")},
    "parts": AXES | {"S21_re": ECHO.real, "S21_im": ECHO.imag},
    "decibels and phase": AXES | {"rcs_dbsm": 20 * np.log10(abs(ECHO)), "phase_deg": np.angle(ECHO, deg=True)},
    "meshgrid": dict(zip(AXES, np.meshgrid(FREQUENCY, AZIMUTH), strict=True)) | {"S11": ECHO},
    "columns": {"f_hz": np.tile(FREQUENCY, 3), "az_deg": np.repeat(AZIMUTH, 4), "S11": ECHO.ravel()},
    "a unit as text": {"freq": FREQUENCY / 1e6, "freq_unit": "MHz", "az": AZIMUTH.astype("i2"), "S11": ECHO},
    "among other things": AXES | {"S21": ECHO[None], "fs": 1e9, "t": 3, "f0": 2e9, "who": "V", "window": np.ones(4)},
}


def is_grid(measurement, samples=12):
    assert len(measurement) == samples
    np.testing.assert_allclose(measurement.values, echo_at(measurement.frequency_hz, measurement.azimuth_deg))
    return not measurement.warnings and measurement.polarization_deg is None


@pytest.fixture(params=WRITERS)
def stored(request, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "read_hdf5", arrays_in)  # These many files need no process each.

    def store(arrays):
        WRITERS[request.param](tmp_path / request.param, arrays)
        return tmp_path / request.param

    return store


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, stored):
    assert is_grid(read(stored(LAYOUTS[layout])))


def test_a_square_matrix_is_not_guessed(stored):
    path = stored({"frequency_hz": FREQUENCY[:3], "azimuth_deg": AZIMUTH, "S21": ECHO[:, :3]})
    with pytest.raises(InputError, match="2 traces hold data"):
        read(path)
    (name,) = (trace.name for trace in inspect(path).traces if "azimuth_deg by frequency_hz" in trace.name)
    assert is_grid(read(path, trace=name), 9)


def test_a_third_axis_is_a_coordinate_or_gives_traces(stored):
    cube = np.stack([2 * ECHO, ECHO], axis=-1)
    both = read(stored(AXES | {"S21": cube, "pol": ["HH", "VV"]}))
    assert is_grid(replace(both.select(both.polarization_deg == 90), polarization_deg=None))
    for extra, name in (({"bias": [0, 5]}, "bias=5"), ({}, "index=2")):
        with pytest.raises(InputError, match="2 traces hold data"):
            read(path := stored(AXES | {"S21": cube} | extra))
        assert is_grid(read(path, trace=name))


def test_scalars_state_a_frequency_or_an_angle(stored):
    pattern = read(stored({"frequency_ghz": 2, "azimuth_deg": AZIMUTH, "elevation_deg": 7, "S21": ECHO[:, 1]}))
    assert is_grid(pattern, 3)
    assert pattern.elevation_deg.tolist() == [7] * 3


def test_transients_and_bare_tables(stored):
    record = read(stored({"time_ns": [0, 1, 2, 3], "azimuth_deg": AZIMUTH, "scope": ECHO.real - ECHO.imag}))
    np.testing.assert_allclose(record.values, record.time_s * 1e9 + 1 - record.azimuth_deg)
    path = stored({"M": np.c_[FREQUENCY, ECHO[1].real, ECHO[1].imag]})
    assert is_grid(read(path, columns="frequency_hz,real,imag", azimuth_deg=20), 4)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"frequency_hz": FREQUENCY, "azimuth_deg": AZIMUTH[:2], "S21": ECHO}, r"azimuth_deg' of shape \(2,\)"),
        ({"frequency_hz": FREQUENCY, "azimuth_deg": [1, 2, 3, 4], "S21": ECHO}, "does not fit"),
        ({"freq": FREQUENCY, "azimuth_deg": AZIMUTH, "S21": ECHO}, "--unit GHz"),
        (AXES, "no array of values"),
    ],
)
def test_refusals(arrays, message, stored):
    with pytest.raises(InputError, match=message):
        read(stored(arrays))


def test_a_cut_file_is_refused(stored):
    path = stored(AXES | {"S21": ECHO})
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="damaged"):
        read(path)


def test_hdf5_scales_groups_and_attributes(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.attrs["bistatic_deg"], file.attrs["polarization"] = 12, "VV"
        file["data/real"], file["data/imag"] = (ECHO[:, :3].real * 4).astype("i2"), ECHO[:, :3].imag
        file["data/real"].attrs["scale_factor"] = 0.25
        for axis, (name, values, unit) in enumerate([("az", np.radians(AZIMUTH), "rad"), ("f", [1, 2, 3], "GHz")]):
            scale = file.create_dataset(f"axes/{name}", data=values)
            scale.attrs["units"] = unit
            scale.make_scale()
            for part in file["data"].values():
                part.dims[axis].attach_scale(scale)
        file["data/loop"] = file["/"]
    assert is_grid(replace(measurement := read(path), polarization_deg=None), 9)
    assert (measurement.bistatic_deg.tolist(), measurement.polarization_deg.tolist()) == ([12] * 9, [90] * 9)


@pytest.mark.parametrize(
    "way", ["link", *(pytest.param(way, marks=pytest.mark.slow) for way in ("soft link", "virtual", "raw"))]
)
def test_nothing_outside_an_hdf5_file_is_read(way, tmp_path):
    save_hdf5(other := tmp_path / "other.h5", {"S21": ECHO})
    save_hdf5(path := tmp_path / "a.h5", AXES)
    (tmp_path / "raw").write_bytes(ECHO.tobytes())
    with h5py.File(path, "a") as file:
        if way == "link":
            file["S21"] = h5py.ExternalLink(str(other), "S21")
        elif way == "soft link":
            file["door"], file["S21"] = h5py.ExternalLink(str(other), "/"), h5py.SoftLink("/door/S21")
        elif way == "virtual":
            layout = h5py.VirtualLayout(ECHO.shape, complex)
            layout[:] = h5py.VirtualSource(str(other), "S21", ECHO.shape)
            file.create_virtual_dataset("S21", layout)
        else:
            file.create_dataset("S21", ECHO.shape, complex, external=[(str(tmp_path / "raw"), 0, ECHO.nbytes)])
    with pytest.raises(InputError, match="'S21' is a link to another file"):
        read(path)


def test_an_hdf5_library_that_crashes_or_hangs_is_one_error(tmp_path, monkeypatch):
    save_hdf5(path := tmp_path / "a.h5", AXES | {"S21": ECHO})
    (tmp_path / "h5py.py").write_text("import os; os._exit(139)")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"damaged.*crashed"):
        read(path)
    monkeypatch.setattr(hdf5, "_PATIENCE_S", 0)
    with pytest.raises(InputError, match=r"damaged.*had not ended"):
        read(path)


def test_flags_and_dates_are_only_remarks(tmp_path):
    np.savez(tmp_path / "a.npz", **AXES, S21=ECHO, phase_corrected=True, time=np.datetime64("2024-05-01"))
    assert is_grid(read(tmp_path / "a.npz"))


def test_a_long_compressed_matlab_variable(tmp_path):
    frequency = np.linspace(1e9, 2e9, 5001)
    arrays = {"frequency_hz": frequency, "azimuth_deg": AZIMUTH, "S21": echo_at(frequency, AZIMUTH[:, None])}
    WRITERS["b.mat"](tmp_path / "a.mat", arrays)
    assert is_grid(read(tmp_path / "a.mat"), 15003)


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    np.savez(path := tmp_path / "a.npz", **AXES, S21=np.array([Marker()]))
    with pytest.raises(InputError, match="not unpickled"):
        read(path)
    np.savez(path, **AXES, S21=ECHO, settings=np.array([Marker()]))
    assert "'settings' holds Python objects" in read(path).warnings[0]
    assert not (tmp_path / "unpickled").exists()


def test_matlab_cells_structure_arrays_and_sparse_matrices(tmp_path):
    runs = np.array([(2 * ECHO,), (ECHO,)], dtype=[("S21", object)])
    scipy.io.savemat(path := tmp_path / "a.mat", AXES | {"run": runs, "names": np.array(["a", 1], object)})
    assert is_grid(read(path, trace="2"))
    scipy.io.savemat(path, AXES | {"S21": scipy.sparse.csc_array(ECHO)})
    with pytest.raises(InputError, match="sparse"):
        read(path)


def test_a_big_endian_matlab_file_whose_doubles_are_stored_as_bytes(saved):
    def variable(name, values):
        head = struct.pack(">8I", 6, 8, 6, 0, 5, 8, 1, len(values))
        body = struct.pack(">2I8s2H4s", 1, len(name), name, len(values), 2, bytes(values))
        return struct.pack(">2I", 14, len(head + body)) + head + body

    content = (
        b"MATLAB 5.0".ljust(124) + b"\x01\x00MI" + variable(b"time_ns", [0, 1, 2]) + variable(b"field", [7, 200, 9])
    )
    assert read(saved(content, "a.mat")).values.tolist() == [7, 200, 9]


def declares_too_much(path):
    if path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file.create_dataset("S21", (10**5, 10**5), complex, chunks=(10, 10))
    elif path.suffix == ".npz":
        np.lib.format.write_array_header_1_0(
            header := io.BytesIO(), {"descr": "<c16", "fortran_order": False, "shape": (10**5, 10**5)}
        )
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("S21.npy", header.getvalue())
    else:
        scipy.io.savemat(path, {"run": {"S21": ECHO}})
        content = path.read_bytes().replace(struct.pack("<2i", *ECHO.shape), struct.pack("<2i", 10**5, 10**5))
        # Tags that promise the zeros after them, which must not be unpacked.
        for start in (match.start() for match in re.finditer(b"\x0e\0\0\0", content)):
            content = content[: start + 4] + struct.pack("<I", 3 * 10**7 - start) + content[start + 8 :]
        packed = zlib.compress(content[128:] + bytes(3 * 10**7 + 8 - len(content)), 1)
        path.write_bytes(content[:128] + struct.pack("<2I", 15, len(packed)) + packed)


@pytest.mark.parametrize("name", ["a.h5", "a.npz", "a.mat"])
def test_a_declared_size_is_refused_before_it_is_allocated(name, tmp_path):
    declares_too_much(tmp_path / name)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"10,000,000,000 values in .*S21' are more than the limit"):
            read(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def test_xarray_names_its_axes():
    coordinates = {"az": ("az", AZIMUTH, {"units": "degrees"}), "freq": ("freq", [1, 2, 3], {"units": "GHz"})}
    array = xr.DataArray(ECHO[:, :3], coordinates, ("az", "freq"))
    for source in (array, array.T, array.to_dataset(name="S21"), array.stack(sample=("az", "freq"))):
        assert is_grid(read(source), 9)
    assert is_grid(read(array.sel(az=20)), 3)
    levels = (20 * np.log10(abs(array))).assign_attrs(units="dBsm")
    np.testing.assert_allclose(read(levels).values, abs(ECHO[:, :3]).ravel())
    loads = xr.concat([2 * array, array], "load").assign_coords(load=["open", "short"])
    assert is_grid(read(loads, trace="load=short"), 9)
    assert is_grid(read(xr.concat([0.99 * array, 1.01 * array], "repeat")), 9)


def test_a_mapping_may_hold_a_matrix():
    assert is_grid(read(AXES | {"S21": ECHO}))


def test_a_phase_historys_th_and_phi_are_the_azimuth_and_the_elevation(stored):
    path = stored({"freq_hz": FREQUENCY, "th": AZIMUTH, "phi": [30, 30.1, 30.2], "fp": ECHO.T, "x": [5, 6, 8]})
    guessed, stated = read(path), read(path, columns="th=azimuth_deg,phi=elevation_deg,x=skip")
    assert is_grid(stated)
    assert is_grid(replace(guessed, warnings=()))
    assert guessed.elevation_deg.tolist() == stated.elevation_deg.tolist() == np.repeat([30, 30.1, 30.2], 4).tolist()
    assert re.search(r"th' and .*th=theta.*x', whose length fits an axis", " ".join(guessed.warnings))
    assert read(path, columns="th=theta").theta_deg.max() == 50


def test_a_height_along_a_scan_is_no_elevation_angle():
    scan = read({"time_ns": [0, 1, 2, 3], "position_m": AZIMUTH, "elev": [12.0, 12.1, 12.3], "data": ECHO.real})
    assert (len(scan), scan.elevation_deg, "height" in scan.warnings[0]) == (12, None, True)


def test_columns_reaches_any_variable(stored):
    path = stored({"a": FREQUENCY / 1e9, "b": AZIMUTH, "c": ECHO.real, "d": ECHO.imag, "level": [1, 2, 3, 4]})
    assert is_grid(read(path, columns="a=frequency_ghz,b=azimuth_deg,c=real,d=imag,level=skip"))
    with pytest.raises(InputError, match=r"renames 'e', which is none of the variables .*c'"):
        read(path, columns="e=field")


@pytest.mark.parametrize("setting", [[0, 0, 0], [1, 2, 4], [1, 2], [1, 2, 3, 5]])
def test_a_vector_of_settings_is_not_the_echo(setting, stored):
    record = read(stored({"time_ns": [0, 1, 2, 3], "azim": AZIMUTH, "data": ECHO.real, "trig_level": setting}))
    np.testing.assert_allclose(record.values, record.time_s * 1e9 + 1)
    assert record.azimuth_deg.max() == 50


def test_a_named_record_is_read_beside_a_matrix_with_a_warning():
    record = read({"time_ns": [0, 1, 2, 3], "ch1_voltage": [5, 1, 7, 2], "bias": AZIMUTH, "data": ECHO.real})
    assert (record.values.tolist(), "data=field" in record.warnings[-1]) == ([5, 1, 7, 2], True)


@pytest.mark.parametrize(
    ("arrays", "columns"),
    [
        ({"S21": ECHO}, "azimuth_deg=-10:30,frequency_ghz=1:1"),
        ({"S21": ECHO, "gain_level": [1, 2]}, "frequency_ghz=1:1:4,azimuth_deg=-10:30"),
        ({"S21": ECHO[:, :3].T}, "frequency_ghz=1:1,azimuth_deg=-10:30"),
        ({"S21": ECHO, "azimuth_deg": AZIMUTH}, "frequency_mhz=1000:1000"),
        ({"S21": ECHO, "frequency_hz": FREQUENCY}, "azimuth_deg=-10:30"),
    ],
)
def test_axes_that_were_not_saved_can_be_stated(arrays, columns, stored):
    with pytest.raises(InputError, match=r"no (frequency or time axis|coordinate).*start and step"):
        read(path := stored(arrays))
    assert is_grid(read(path, columns=columns), arrays["S21"].size)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("frequency_ghz=1:1:9", "no axis of length 9"),
        ("frequency_ghz=1:0", "START:STEP"),
        ("x=0:1", "not to 'x'"),
        ("time_ns=0:1,azimuth_deg=0:1,polarization_deg=0:1", "no axis left"),
    ],
)
def test_stated_axes_that_do_not_fit(columns, message):
    with pytest.raises(InputError, match=message):
        read({"S21": ECHO}, columns=columns)


def test_axes_can_be_stated_for_a_text_table(saved):
    record = read(saved("1,2,3\n4,5,6\n"), columns="position_cm=0:5,time_ns=0:2")
    assert (record.values[4], record.position_m[4], record.time_s[4]) == (5, 0.05, 2e-9)
    assert read(saved("re,im\n1,2\n3,4\n"), columns="frequency_ghz=2:1").frequency_hz.tolist() == [2e9, 3e9]


def test_matlab_73_structure_arrays_and_cells_read_as_in_version_5(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "read_hdf5", arrays_in)
    cell = np.empty(2, object)
    cell[:] = 3 * ECHO, 4 * ECHO
    runs = np.array([(2 * ECHO,), (ECHO,)], dtype=[("S21", object)])
    scipy.io.savemat(old := tmp_path / "old.mat", AXES | {"run": runs, "sweeps": cell})
    save_matlab_73(new := tmp_path / "new.mat", AXES | {f"#refs#/{n}": n * ECHO for n in range(1, 5)})
    with h5py.File(new, "a") as file:
        for name, numbers in {"run/S21": (2, 1), "sweeps": (3, 4)}.items():
            file[name] = np.array([[file[f"#refs#/{n}"].ref] for n in numbers], h5py.ref_dtype)
        file["run"].attrs["MATLAB_class"], file["sweeps"].attrs["MATLAB_class"] = np.bytes_(["struct", "cell"])
    assert inspect(new).traces == inspect(old).traces
    assert is_grid(read(new, trace="2"))
    with h5py.File(new, "a") as file:
        file["sweeps"][0, 0] = file["sweeps"].ref
    with pytest.raises(InputError, match="within one another"):
        read(new)
