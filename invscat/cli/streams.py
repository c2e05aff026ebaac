"""Standard output and error that can take any text."""

import codecs
import io
import shutil
import sys

import typer

_HANDLER = "invscat.spell"
_NARROWEST_TEXT, _WIDEST_TEXT = 40, 110
_SPELLED = {
    "Ω": "ohm",
    "Γ": "Gamma",
    "β": "beta",
    "θ": "theta",
    "σ": "sigma",
    "φ": "phi",
    "ω": "w",
    "µ": "u",
    "°": " deg",
    "√": "sqrt ",
    "±": "+-",
    "−": "-",
    "×": "x",
    "·": " ",
    "…": "~",
}


def spell_out_missing_signs() -> None:
    """Where a stream's encoding lacks Ω or φ, as a pipe's does on Windows, print the name instead of failing."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def say(text: str, err: bool = False) -> None:
    """Print with the same spelling, also to an ASCII stream, to which `typer.echo` alone would write UTF-8."""
    encoding = (sys.stderr if err else sys.stdout).encoding or "utf-8"
    typer.echo(text.encode(encoding, _HANDLER).decode(encoding), err=err)


def text_width() -> int:
    """The columns to wrap prose at."""
    return min(max(shutil.get_terminal_size().columns - 1, _NARROWEST_TEXT), _WIDEST_TEXT)


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(_SPELLED.get(sign, "?") for sign in error.object[error.start : error.end]), error.end


codecs.register_error(_HANDLER, _spell)
