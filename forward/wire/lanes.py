"""A Numba type that holds one complex number for each of `WIDTH` frequencies, in vector registers.

Kernels written for one frequency then run on several at once. Loops over frequency would leave that to the
auto-vectoriser, which does poorly on interleaved complex numbers and is slow to compile.

Lanes take +, -, * and / with each other and with numbers, and `np.empty(shape, LANES)` makes an array of them.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
# Packed, so that no load assumes more alignment than an array has.
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR], packed=True)
_ZERO = ir.Constant(_VECTOR, None)
_FAST = ("fast",)
_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}

Lanes = Any
LanesArray = Any
_Parts = tuple[ir.Value, ir.Value]
_intrinsic: Any = numba.extending.intrinsic

kernel = numba.njit(forceinline=True, **_INNER)
"""Compiles a function that only other compiled functions call.

Unless it is inlined, the process that compiles it rounds differently from those that load it from the cache.
"""


def entry_point(function: Callable[..., None]) -> Callable[..., None]:
    """Compile `function` for Python to call, keeping the machine code on disk if any cache folder can be written.

    Numba renews that code when the function's own file changes: touch it after editing a kernel that it calls.
    """
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(nogil=True, **_OPTIONS)(function)


class _LanesType(types.Type):
    pass


LANES: Any = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


def _join(builder: ir.IRBuilder, real: ir.Value, imaginary: ir.Value) -> ir.Value:
    return builder.insert_value(builder.insert_value(ir.Constant(_PAIR, None), real, 0), imaginary, 1)


def _of_numbers(context: Any, builder: ir.IRBuilder, kind: types.Type, numbers: list[ir.Value]) -> _Parts:
    real, imaginary = _ZERO, _ZERO
    for place, number in enumerate(numbers):
        value = context.make_complex(builder, types.complex128, context.cast(builder, number, kind, types.complex128))
        real = builder.insert_element(real, value.real, cgutils.int32_t(place))
        imaginary = builder.insert_element(imaginary, value.imag, cgutils.int32_t(place))
    return real, imaginary


def _parts(context: Any, builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> _Parts:
    if kind == LANES:
        return builder.extract_value(value, 0), builder.extract_value(value, 1)
    return _of_numbers(context, builder, kind, [value] * WIDTH)


def _add(builder: ir.IRBuilder, a: _Parts, b: _Parts) -> _Parts:
    return builder.fadd(a[0], b[0], flags=_FAST), builder.fadd(a[1], b[1], flags=_FAST)


def _subtract(builder: ir.IRBuilder, a: _Parts, b: _Parts) -> _Parts:
    return builder.fsub(a[0], b[0], flags=_FAST), builder.fsub(a[1], b[1], flags=_FAST)


def _multiply(builder: ir.IRBuilder, a: _Parts, b: _Parts) -> _Parts:
    # The optimiser drops the products with a real number's imaginary part.
    rr, ri, ir_, ii = (builder.fmul(p, q, flags=_FAST) for p in a for q in b)
    return builder.fsub(rr, ii, flags=_FAST), builder.fadd(ri, ir_, flags=_FAST)


def _divide(builder: ir.IRBuilder, a: _Parts, b: _Parts) -> _Parts:
    conjugate = b[0], builder.fsub(_ZERO, b[1], flags=_FAST)
    scale = builder.fdiv(ir.Constant(_VECTOR, [1.0] * WIDTH), _multiply(builder, b, conjugate)[0], flags=_FAST)
    return _multiply(builder, a, _multiply(builder, conjugate, (scale, _ZERO)))


def _define(function: Callable[..., Any], emit: Callable[[ir.IRBuilder, _Parts, _Parts], _Parts]) -> None:
    type_callable(function)(lambda context: lambda a, b: LANES if LANES in (a, b) else None)

    @lower_builtin(function, _LanesType, _LanesType)
    @lower_builtin(function, _LanesType, types.Number)
    @lower_builtin(function, types.Number, _LanesType)
    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: list[ir.Value]) -> ir.Value:
        a, b = (_parts(context, builder, *operand) for operand in zip(signature.args, values, strict=True))
        return _join(builder, *emit(builder, a, b))


for _name, _emit in {"add": _add, "sub": _subtract, "mul": _multiply, "truediv": _divide}.items():
    _define(getattr(operator, _name), _emit)
    _define(getattr(operator, f"i{_name}"), _emit)


@_intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The same number in every lane."""
    return LANES(number), lambda context, builder, _, values: _join(builder, *_parts(context, builder, number, *values))


@_intrinsic
def gather(typing: Any, array: Any, index: Any) -> Any:
    """Lanes from `array[index]` onward along the last axis. Past the end of any axis, its last entry stands in."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: list[ir.Value]) -> ir.Value:
        source = context.make_array(array)(context, builder, values[0])
        last = [builder.sub(size, size.type(1)) for size in cgutils.unpack_tuple(builder, source.shape)]
        *leading, start = cgutils.unpack_tuple(builder, values[1])
        numbers = []
        for place in range(WIDTH):
            wanted = zip([*leading, builder.add(start, start.type(place))], last, strict=True)
            inside = [builder.select(builder.icmp_signed("<", i, end), i, end) for i, end in wanted]
            pointer = cgutils.get_item_pointer(context, builder, array, source, inside)
            numbers.append(context.unpack_value(builder, array.dtype, pointer))
        return _join(builder, *_of_numbers(context, builder, array.dtype, numbers))

    return LANES(array, types.UniTuple(types.intp, array.ndim)), emit


@_intrinsic
def lane(typing: Any, lanes: Any, place: Any) -> Any:
    """The complex number in one lane."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: list[ir.Value]) -> ir.Value:
        parts = [builder.extract_element(part, values[1]) for part in _parts(context, builder, LANES, values[0])]
        return cgutils.make_anonymous_struct(builder, parts)

    return types.complex128(LANES, types.intp), emit


@_intrinsic
def fraction(typing: Any, lanes: Any) -> Any:
    """Each real part's distance from the nearest whole number, from -1/2 to 1/2."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: list[ir.Value]) -> ir.Value:
        kind, real = ir.FunctionType(_VECTOR, [_VECTOR]), builder.extract_value(values[0], 0)
        rounded = builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.rint.v{WIDTH}f64"), [real])
        return _join(builder, builder.fsub(real, rounded), _ZERO)

    return LANES(LANES), emit
