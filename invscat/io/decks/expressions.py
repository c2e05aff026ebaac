"""4nec2's symbols, expressions and units, read by a recursive-descent parser."""

import math
import operator
import re
from collections.abc import Callable

from invscat.errors import InputError
from invscat.io.decks.limits import MAX_NESTING, check_limit
from invscat.io.text import shown

UNITS = {
    **{"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254, "ft": 0.3048},
    **{"pf": 1e-12, "nf": 1e-9, "uf": 1e-6, "μf": 1e-6, "nh": 1e-9, "uh": 1e-6, "μh": 1e-6, "mh": 1e-3},
}
_UNSIGNED = r"(?:\d++\.?+\d*+|\.\d++)(?:[ed][-+]?\d++)?"
NUMBER = re.compile(rf"[-+]?{_UNSIGNED}", re.IGNORECASE | re.ASCII)
TAKES_COMMAS = re.compile(r"\b(mod|min|max) *+\(", re.IGNORECASE)
"""Outside these functions, a comma between the digits of one field is a decimal mark."""

_TOKEN = re.compile(rf"{_UNSIGNED}|#\d+|[^\W\d]\w*|\S")
# 1/2in is half an inch, though len/2in is a ratio of lengths.
_FRACTION = re.compile(r"(?<![\w.^/#])(\d+/\d+)(?=\s*(?:in|ft)\b)")
# A comma separates two definitions only where a name and = follow it.
_NEXT_DEFINITION = re.compile(r"[,;\t](?=\s*+[^\W\d]\w*+\s*+=)")
_OPERATORS: tuple[dict[str, Callable[[float, float], float]], ...] = (
    {"+": operator.add, "-": operator.sub},
    {"mod": math.fmod},
    {"*": operator.mul, "/": operator.truediv},
)
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "sin": lambda x: math.sin(math.radians(x)),
    "cos": lambda x: math.cos(math.radians(x)),
    "tan": lambda x: math.tan(math.radians(x)),
    **dict.fromkeys(("atn", "atan"), lambda x: math.degrees(math.atan(x))),
    "asin": lambda x: math.degrees(math.asin(x)),
    "acos": lambda x: math.degrees(math.acos(x)),
    **dict.fromkeys(("sqr", "sqrt"), math.sqrt),
    "exp": math.exp,
    "log": lambda x: math.log(x),
    "log10": math.log10,
    "abs": abs,
    "sgn": lambda x: (x > 0) - (x < 0),
    "int": lambda x: math.floor(x + 0.5),
    "fix": math.trunc,
    "mod": math.fmod,
    "min": min,
    "max": max,
}


class Symbols:
    """The names that a deck has defined so far. Names ignore case, and may replace a unit or an earlier value.

    Attributes:
        rounded_up: Whether `int` has rounded a number up, where other programs would round it down.
    """

    def __init__(self) -> None:
        # A definition that fails is an error only where it is used.
        self.defined: dict[str, float | InputError] = {}
        self.rounded_up = False

    def define(self, text: str, line: int) -> None:
        """Take the definitions of one SY card, such as "a=1, b=2*a"."""
        for definition in filter(str.strip, _NEXT_DEFINITION.split(text)):
            name, has_value, expression = (part.strip() for part in definition.partition("="))
            if not has_value:
                raise InputError(f"{shown(definition)} is not of the form name=value")
            if not TAKES_COMMAS.search(expression):
                expression = re.sub(r"(?<=\d),(?=\d)", ".", expression)
            try:
                value: float | InputError = self.evaluate(expression.rstrip(",; \t"))
            except InputError as error:
                cause = error.__cause__ or InputError(f"{shown(name)} on line {line} has no value, since {error}")
                value = InputError(str(cause))
            self.defined[name.lower()] = value

    def evaluate(self, text: str) -> float:
        """The finite value of a number or an expression."""
        try:
            value = number(text) if NUMBER.fullmatch(text) else _Parser(text, self).whole()
        except InputError:
            raise
        except ZeroDivisionError:
            raise InputError(f"{shown(text)} divides by zero") from None
        except (ArithmeticError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{shown(text)} is not a finite, real number")
        return value


def number(text: str) -> float:
    """The value of what NUMBER matches; Fortran may write an exponent with D."""
    return float(text.lower().replace("d", "e"))


def gauge_radius(gauge: str) -> float:
    """The radius in metres of an American wire gauge, such as "12" or "00"."""
    step = int(gauge) or 1 - len(gauge)
    return float(0.127e-3 / 2 * 92 ** ((36 - step) / 39))


class _Parser:
    """Evaluates one expression. From the loosest binding to the tightest: + and -, mod, * and /, a sign, ^, a unit."""

    def __init__(self, text: str, symbols: Symbols) -> None:
        self.text, self.symbols, self.depth = text, symbols, 0
        self.tokens = ["", *reversed(_TOKEN.findall(_FRACTION.sub(r"(\1)", text.lower())))]

    def whole(self) -> float:
        value = self._binary()
        self._expect("")
        return value

    def _take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in wanted else None

    def _expect(self, token: str) -> None:
        if self._take(token) is None:
            raise self._unexpected()

    def _unexpected(self) -> InputError:
        found = f"has an unexpected {shown(self.tokens[-1], 20)}" if self.tokens[-1] else "ends too soon"
        return InputError(f"{shown(self.text)} {found}")

    def _binary(self, level: int = 0) -> float:
        if level == len(_OPERATORS):
            return self._sign() * self._power()
        value = self._binary(level + 1)
        while sign := self._take(*_OPERATORS[level]):
            value = _OPERATORS[level][sign](value, self._binary(level + 1))
        return value

    def _sign(self) -> int:
        sign = 1
        while token := self._take("+", "-"):
            sign *= -1 if token == "-" else 1
        return sign

    def _power(self) -> float:
        value = self._with_unit()
        while self._take("^"):
            value = math.pow(value, self._sign() * self._with_unit())
        return value

    def _with_unit(self) -> float:
        value = self._operand()
        return value * UNITS[unit] if (unit := self._take(*UNITS)) else value

    def _operand(self) -> float:
        token = self.tokens[-1]
        if token == "(":
            return self._call("", lambda x: x)
        if not (NUMBER.fullmatch(token) or token.isidentifier() or re.fullmatch("#[0-9]+", token)):
            raise self._unexpected()
        self.tokens.pop()
        if not token.isidentifier():
            return gauge_radius(token[1:]) if token[0] == "#" else number(token)
        if self.tokens[-1] == "(":
            if token not in _FUNCTIONS:
                raise InputError(f"{shown(token)} is not a known function")
            return self._call(token, _FUNCTIONS[token])
        value = self.symbols.defined.get(token, math.pi if token == "pi" else UNITS.get(token))
        if value is None:
            raise InputError(f"no earlier SY card defines {shown(token)}")
        if isinstance(value, InputError):
            raise InputError(str(value)) from value
        return value

    def _call(self, name: str, function: Callable[..., float]) -> float:
        self.depth += 1
        check_limit(self.depth, MAX_NESTING, "nested brackets")
        self._expect("(")
        arguments = [self._binary()]
        while self._take(",", ";"):
            arguments.append(self._binary())
        self._expect(")")
        self.depth -= 1
        try:
            value = float(function(*arguments))
        except TypeError:
            raise InputError(f"{shown(self.text)} has the wrong number of values in brackets") from None
        self.symbols.rounded_up |= name == "int" and value > arguments[0] + 1e-9
        return value
