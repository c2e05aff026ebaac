"""Numbers as engineers write them."""

import math

_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}


def si_prefix(value: float) -> tuple[float, str]:
    """The power of 1000 that suits `value`, and its prefix."""
    exponent = 3 * math.floor(math.log10(abs(value)) / 3) if value and math.isfinite(value) else 0
    exponent = min(max(exponent, min(_PREFIXES)), max(_PREFIXES))
    return 10.0**exponent, _PREFIXES[exponent]


def engineering(value: float, unit: str, digits: int = 3) -> str:
    """`value` with an SI prefix: engineering(4.78e8, "Hz") is "478 MHz"."""
    rounded = float(f"{value:.{digits}g}")
    scale, prefix = si_prefix(rounded)
    return f"{rounded / scale:g} {prefix}{unit}"
