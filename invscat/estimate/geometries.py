"""The geometries that can be fitted, and the parameters of each that take a prior."""

_INSTRUMENT = ("gain", "range_m", "centre_x_m", "centre_y_m", "noise", "model_error")
_WIRE = ("half_length_m", "radius_m", "resistance_ohm", "inductance_h", "capacitance_f", "gap_capacitance_f")

PARAMETERS = {
    "linear": (
        "spacing_m",
        "orientation_deg",
        "polarization_deg",
        "incidence_error_deg",
        "edge_s",
        *_WIRE,
        *_INSTRUMENT,
    ),
    "planar": (
        "rows",
        "columns",
        "spacing_x_m",
        "spacing_y_m",
        "orientation_deg",
        "incidence_error_deg",
        "centre_x_m",
        "centre_y_m",
        "centre_z_m",
        "noise",
        "model_error",
    ),
    "ring": (
        "radius_m",
        "aperture_m",
        "cover_thickness_m",
        "permittivity",
        "higher_modes",
        "orientation_deg",
        "incidence_error_deg",
        "noise",
        "model_error",
    ),
}

SIGNED = (
    "gap_capacitance_f",
    "orientation_deg",
    "polarization_deg",
    "incidence_error_deg",
    "range_m",
    "centre_x_m",
    "centre_y_m",
    "centre_z_m",
)
MAY_BE_ZERO = ("resistance_ohm", "cover_thickness_m", "higher_modes", "model_error")
