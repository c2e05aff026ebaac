"""What a column's label says: its role, its unit and the trace that it belongs to."""

import re
from dataclasses import dataclass
from functools import lru_cache

from invscat.io.unit_names import LENGTHS, POSITION_UNITS, UNITS, Unit, unit_named
from invscat.polarization import AntennaPair

AXES = ("frequency", "time")
ANTENNAS = ("polarization", "receive_polarization", "ellipticity", "receive_ellipticity")
ANGLES = ("incidence", "azimuth", "elevation", "bistatic", *ANTENNAS, "theta", "phi")
INCIDENT = ("incident_theta", "incident_phi")
VIEWS = (*ANGLES, "position")
"""What stays constant within one sweep or trace."""
COORDINATES = (*AXES, *VIEWS, *INCIDENT)
LEVELS = ("magnitude", "rcs", "value")
PARTS = ("real", "imag", "phase", *LEVELS)
CHANNELS = ("HH", "HV", "VH", "VV")
CIRCULAR_CHANNELS = ("RR", "RL", "LR", "LL")
"""One of these alone in a label is no channel: RL is also a return loss."""

# Where a label has words of several roles, the earliest here wins.
_WORDS = {
    "clock": "date timestamp",
    "skip": "skip ignore temperature temp humidity std stdev stddev error err uncertainty snr vswr swr group ohm ohms "
    "impedance ratio limit comment comments note notes remark remarks unnamed index id",
    "gain": "gain directivity dir dbi",
    "real": "re real realteil 实部 実部",
    "imag": "im imag imaginary imaginärteil 虚部",
    "phase": "phase phs pha arg cang fase фаза 相位 位相",
    "rcs": "rcs sigma σ",
    "magnitude": "mag magnitude abs modulus betrag",
    "value": "field amplitude ampl amp voltage value values level signal echo rect complex pegel амплитуда "
    "幅度 幅值 振幅 电压 電圧",
    "frequency": "frequency frequencies freq freqs frq f frequenz fréquence frequence frecuencia frequenza "
    "частота 频率 頻率 周波数",
    "time": "time times t zeit temps tiempo время 时间 時間",
    "bistatic": "bistatic",
    "polarization": "polarization polarisation polarizations polarisations pol pols",
    "theta": "theta thetas θ",
    "phi": "phi phis φ",
    "elevation": "elevation elevations elev el",
    "incidence": "incidence incident inc iwave aoi",
    "azimuth": "azimuth azimuths az azi azim azm turntable aspect rotation",
    "noise": "noise",
    "repeat": "sweep run repeat repetition shot scan segment",
    "counter": "sample point pnt no",
    "angle": "angle angles ang winkel 角度",
}
_ROLE_OF_WORD = {word: role for role, words in _WORDS.items() for word in words.split()}
_FILLERS = {"in", "of", "part", "unwrapped", "formatted", "data", "axis"}
_PARAMETER = re.compile(
    r"(?<![^\W_])(re|im|db|mag|ang)?(s(?:[dcs]{2})?)[ _]?(?:[(\[]?(\d+), ?(\d+)[)\]]?|(\d)(\d)(?!\d))", re.IGNORECASE
)
_JOINED = re.compile(r"rcs|monostatic|bistatic|iwave|gain|directivity", re.IGNORECASE)
_DERIVED = re.compile(
    r"(?<![a-z])(?:delay|gd|gdel|resistance|reactance|admittance|conductance|susceptance|inductance|capacitance|"
    r"quality[ _]factor)(?![a-z]|\s*=)|[(\[]Ω[)\]]",
    re.IGNORECASE,
)
_IMPEDANCE = re.compile(r"(?:S[\d,]+ )?(?:Z(?:in|s|\d\d)?|[RX][sp])|S[\d,]+ [RX]|(?:resist|react)ance", re.IGNORECASE)
_IMMITTANCE = re.compile(r"\b[YZ](?:\d,?\d\b|\(\d+,\d+\))")
_TOKEN = re.compile(r"(?:(?<![\w)\]])-(?=\d))?[^\W_]+(?:[,.]\d+)?|°")
_SPELLED_OUT = [
    (re.compile(pattern, re.IGNORECASE), words)
    for pattern, words in (
        (r"\^2", "2"),
        (r"v/m\b", "V"),
        (r"\bhz(?=[\s/(\[]*a/m\b)", "H_z"),  # A magnetic field's component, not hertz.
        (r"\b(re|im|db|mag|ang)(?=(?:trc|mem)\d)", r"\1 "),  # Rohde & Schwarz's reTrc1_S21.
        (r"(?-i:(?<=[a-z])(?=Azim|Elev))", " "),
        (r"radar[ _]cross[ _-]section", "rcs"),
        (r"\|([^|]+)\|", r"abs \1"),
        (r"\bc?ang_(deg|rad)\w*\(", r"phase \1 ("),
        (r"(?<=db) re\.? (?:1 ?)?", " "),
        (r"\[-?\]", ""),
        (r"√", " sqrt "),
        (r"\bdbsw\b", "dBλ2"),
        (r"[?\ufffd]+(?=[sv]\b)", "lost"),  # A μ that an encoding dropped must not leave seconds or volts.
    )
]
_ROOT_SIGMA = re.compile(r"complex[\w ]{0,14}rcs|(?:sqrt|root)[\W_]*(?:rcs|sigma|σ)", re.IGNORECASE)
_NORMALISED_RCS = re.compile(r"norm(?:ali[sz]ed)? ?(?:bi|mono)static ?rcs", re.IGNORECASE)
_LAST_UNIT = re.compile(r"(?:[(\[]\s*(\w+)\s*[)\]]|[/_]\s*(\w+))\s*$")
_CIRCUIT_UNITS = {"ff", "pf", "nf", "uf", "ph", "nh", "uh", "cel", "kel", "sie", "s_per_m"}
_NUMBERED = re.compile(r"([a-z]{3,})(\d{1,2})", re.IGNORECASE)
_SETTING = re.compile(r"\b(\w+)='([^']*)'")
_VIEW = re.compile(r"(?:^|[@=]|\bat\b)\s*([-+]?\d+(?:\.\d+)?)\s*(degrees|deg|°|[kmgt]?hz)", re.IGNORECASE)
_QUANTITY = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*(\S*)", re.IGNORECASE)
_POSITION = re.compile(
    r"\s*(?:(?:antenna|scan|scanner|trace|radar|[xy])[\W_]*)?(?:positions?|pos|chainage)(?:[\W_]*[xy])?"
    r"(?:[\W_]*(?:in )?([^\W\d_]+)(?:\W+\1)?)?\W*",
    re.IGNORECASE,
)
_LONGEST_POSITION_LABEL = 60
_LONGEST_LABEL = 2000


@dataclass(frozen=True)
class Meaning:
    """What a label means. `name` is what remains of it; `fixed` holds the coordinates it states, in Hz and degrees.

    `decade_db` is how many of the column's decibels make ten times the field.
    """

    role: str
    unit: Unit | None = None
    name: str = ""
    fixed: tuple[tuple[str, float], ...] = ()
    decade_db: float = 20.0


@lru_cache(maxsize=4096)
def meaning_of(label: str) -> Meaning:
    """Understand a label such as "Freq(Hz)", "re:Trc1_S21" or "dB(S(1,1)) [] - Phi='30deg'"."""
    if (position := _position_named(label)) and (length := POSITION_UNITS.get((position[1] or "").lower())):
        return Meaning("position", length)
    label, fixed, settings = _take_settings(label if len(label) <= _LONGEST_LABEL else _shortened(label))
    label = _PARAMETER.sub(_spell_parameter, label)
    for pattern, spelling in _SPELLED_OUT:
        label = pattern.sub(spelling, label)
    label = _IMMITTANCE.sub(" impedance ", label)
    tokens = [part for token in _TOKEN.findall(_JOINED.sub(r" \g<0> ", label)) for part in _word_and_unit(token)]
    words = [token.lower() for token in tokens]
    unit = _unit_among(words)
    role = _role_among(words, unit)
    if role == "rcs" and _ROOT_SIGMA.search(label):
        role, unit = "value", unit or UNITS["linear"]
    elif role == "rcs" and _NORMALISED_RCS.search(label):
        unit = UNITS["dbλ2" if unit and unit.base == "dB" else "λ2"]
    last = _LAST_UNIT.search(label)
    stated = (last[1] or last[2]).lower() if last else ""
    if role in COORDINATES and unit is None and (stated in _CIRCUIT_UNITS or (stated in LENGTHS and stated != "in")):
        role = "setting"  # A design variable that happens to be called t or f.
    elif role in ("real", "imag", "magnitude", "value") and stated in LENGTHS and unit in (None, UNITS["linear"]):
        unit, tokens = LENGTHS[stated], [token for token in tokens if token.lower() != stated]
    rest = [token for token in tokens if not _is_understood(token.lower(), role)]
    if role in (*PARTS, "angle", "unknown"):
        for channel in (token for token in rest if token.upper() in CHANNELS):
            fixed += channel_coordinates(channel)
        rest = [token for token in rest if token.upper() not in CHANNELS]
    if role == "unknown" and (fixed or any(_PARAMETER.fullmatch(token) for token in rest)):
        # A group delay or a resistance bears the name of the trace that it is derived from.
        role = "skip" if _DERIVED.search(label) or (unit and unit.family == "time") else "value"
    # HFSS's dB10 and dB20 say how the logarithm was scaled, whatever its argument.
    decade_db = 40.0 if role == "rcs" and "db20" in words else 10.0 if role != "rcs" and "db10" in words else 20.0
    return Meaning(role, unit, " ".join([*rest, *settings]), fixed, decade_db)


def channel_coordinates(name: str) -> tuple[tuple[str, float], ...]:
    """The roles and the degrees that a channel's name states."""
    return tuple(zip(ANTENNAS, AntennaPair.named(name), strict=True))


def names_parameter(name: str) -> bool:
    """Whether a trace's name holds a scattering parameter, such as S21."""
    return bool(_PARAMETER.search(name))


def names_impedance(name: str) -> bool:
    """Whether a trace's name is that of an impedance or of a part of one, such as Z or Rs."""
    return bool(_IMPEDANCE.fullmatch(name))


def is_derived(label: str) -> bool:
    """Whether the label is that of a delay, an impedance or the like, which an analyser derives from a trace."""
    return bool(_DERIVED.search(label)) or names_impedance(meaning_of(label).name)


def is_bare_position(label: str) -> bool:
    """Whether the label is "Position" or the like with no unit, which could as well be an angle or a number."""
    return bool((position := _position_named(label)) and not position[1])


def _position_named(label: str) -> re.Match[str] | None:
    return _POSITION.fullmatch(label) if len(label) <= _LONGEST_POSITION_LABEL else None


def _shortened(label: str) -> str:
    """A long label's start and end, which hold its quantity and its unit or last settings."""
    return f"{label[: _LONGEST_LABEL // 2]} {label[-_LONGEST_LABEL // 2 :]}"


def is_known_word(word: str) -> bool:
    """Whether this word, in lower case, is a unit or names a role."""
    return word in UNITS or word in _ROLE_OF_WORD


def without_coordinates(label: str) -> str:
    """What a label says apart from its angles and channel, for comparison. Labels that differ here never merge."""
    label, _, settings = _take_settings(label)
    return "".join(
        re.sub(r"(?i)(?<![a-z])(?:[hv]{2}|[rl]{2})(?![a-z])", "", " ".join([label, *settings])).lower().split()
    )


def stated_coordinate(key: str, value: str) -> tuple[str, float] | None:
    """The role and the value (Hz, degrees, m) of a setting such as ("Frequency", "5 GHz"), if it is a coordinate."""
    meaning, quantity = meaning_of(key), _QUANTITY.fullmatch(value.strip())
    if quantity and (meaning.role == "position" or is_bare_position(key)):
        length = POSITION_UNITS.get(quantity[2].lower()) if quantity[2] else meaning.unit
        return None if length is None else ("position", float(quantity[1]) * length.scale)
    role = "azimuth" if meaning.role == "angle" else meaning.role
    if not quantity or meaning.name or role not in COORDINATES or role == "time":
        return None
    unit = unit_named(quantity[2]) if quantity[2] else meaning.unit
    if unit is None and not quantity[2] and role != "frequency":
        unit = UNITS["deg"]
    if unit is None or unit.family != ("frequency" if role == "frequency" else "angle"):
        return None
    return role, float(quantity[1]) * unit.scale


def _take_settings(label: str) -> tuple[str, tuple[tuple[str, float], ...], list[str]]:
    fixed, others = [], []
    for key, value in _SETTING.findall(label):
        if coordinate := stated_coordinate(key, value):
            fixed.append(coordinate)
        else:
            others.append(f"{key}={value}")
    label = _SETTING.sub("", label)
    if view := _VIEW.search(label):
        unit = UNITS[view[2].lower()]
        fixed.append(("frequency" if unit.family == "frequency" else "azimuth", float(view[1]) * unit.scale))
        label = label.replace(view[0], " ")
    return label, tuple(fixed), others


def _spell_parameter(match: re.Match[str]) -> str:
    part, kind, *ports = match.groups()
    receiver, source = (port for port in ports if port)
    return f" {part or ''} {kind.capitalize()}{receiver}{',' if len(receiver + source) > 2 else ''}{source} "


def _word_and_unit(token: str) -> list[str]:
    """Split a token such as FreqGHz or Phase2."""
    if token.lower() not in _ROLE_OF_WORD and token.lower() not in UNITS:
        for cut in range(1, len(token) - 1):
            if token[:cut].lower() in _ROLE_OF_WORD and token[cut:].lower() in UNITS and token[cut].isupper():
                return [token[:cut], token[cut:]]
        numbered = _NUMBERED.fullmatch(token)
        if numbered and (_ROLE_OF_WORD.get(word := numbered[1].lower()) in PARTS or word in ("logmag", "linmag")):
            return [numbered[1], numbered[2]]
    return [token]


def _unit_among(words: list[str]) -> Unit | None:
    """The unit among the words. A lone letter counts only at the end, and dB outranks its reference, as in dB(m²)."""
    units = [UNITS[word] for word in words if word in UNITS and (word not in "svw" or word == words[-1])]
    if decibels := next((unit for unit in units if unit.base == "dB"), None):
        return next((UNITS[f"db{word}"] for word in words if word[-1] == "2" and f"db{word}" in UNITS), decibels)
    return units[-1] if units else None


def _role_among(words: list[str], unit: Unit | None) -> str:
    found = {_ROLE_OF_WORD.get(word) for word in words}
    role = next((role for role in _WORDS if role in found), "unknown")
    family = unit.family if unit else None
    if role in ("theta", "phi") and "incidence" in found:
        return f"incident_{role}"
    if role in ("polarization", "unknown", "angle") and "ellipticity" in words and "deg" in words:
        role = "ellipticity"
    if role in ("polarization", "ellipticity") and {"receive", "receiver", "rx"} & set(words):
        return f"receive_{role}"
    if role == "noise":
        return role if "relative" in words else "skip"
    if role in ("clock", "skip", "gain", "real", "imag", "phase") or (role in LEVELS and family in (None, "level")):
        return role
    if family == "level":
        return "value"
    if family == "angle" and role not in ANGLES:
        return "angle"
    if family == "frequency" or (family == "time" and set(words) <= {*UNITS, *_FILLERS, "x", "delay"}):
        return family
    return role


def _is_understood(word: str, role: str) -> bool:
    if (word in UNITS and (word != "s" or role not in PARTS)) or word in _FILLERS:
        return True
    if role in PARTS:
        return _ROLE_OF_WORD.get(word) in (*PARTS, "angle")
    if role in ANTENNAS and word in ("ellipticity", "receive"):
        return True
    return role not in ("unknown", "gain") and word in _ROLE_OF_WORD
