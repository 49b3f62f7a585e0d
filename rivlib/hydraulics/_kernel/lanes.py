"""Teach numba to compute on eight float64 values at once.

A `Lanes` value is an LLVM vector. It supports arithmetic, comparisons and the functions below, so
a scheme reads like scalar code yet is always vectorised: LLVM maps it onto whatever registers the
processor has. Lanes never mix, and no operation is reordered, so a lane's result cannot depend
on its neighbours. The functions here exist in compiled code only.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from rivlib.hydraulics._kernel.layout import LANES

Lanes: TypeAlias = Any  # eight floats
Sheet: TypeAlias = Any  # a bare view of a C-ordered matrix: sheet[row, k] is columns k to k + 7

# Kernels allocate nothing, so they can do without reference counting.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "_nrt": False}
_INTERNAL = {**OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
compiled: Any = njit(**_INTERNAL)
inlined: Any = njit(forceinline=True, **_INTERNAL)

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_VECTOR, _WORDS = ir.VectorType(_DOUBLE, LANES), ir.VectorType(_INT64, LANES)


class _Value(types.Type):
    """A numba type that is held as one LLVM value."""

    def __init__(self, name: str, llvm: ir.Type) -> None:
        super().__init__(name)
        self.llvm = llvm


register_model(_Value)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))
_LANES = _Value("Lanes", _VECTOR)
_MASK = _Value("Mask", ir.VectorType(ir.IntType(1), LANES))
_SHEET = _Value("Sheet", ir.LiteralStructType([_DOUBLE.as_pointer(), _INT64]))
_INDEX = types.UniTuple(types.intp, 2)


def _placeholder(name: str) -> Callable[..., Any]:
    def function(*arguments: Any) -> Any:
        raise TypeError(f"{name} exists in compiled code only")

    function.__name__ = function.__qualname__ = name
    return function


def _define(function: Any, result: Any, parameters: tuple[Any, ...], emit: Any) -> Any:
    """Make `function` compile to `emit(builder, *arguments)`; a float may stand for lanes."""
    new = isinstance(function, str)
    if new:
        function = _placeholder(function)

    def ours(kinds: Any) -> bool:  # Python's operators keep their meaning for ordinary numbers
        return new or any(isinstance(kind, _Value) for kind in kinds)

    def accept(*given: Any) -> Any:
        if len(given) != len(parameters):
            return None
        plain = [types.unliteral(kind) for kind in given]
        if not ours(plain):
            return None
        actual = [
            types.float64 if wanted == _LANES and isinstance(kind, types.Number) else wanted
            for kind, wanted in zip(plain, parameters, strict=True)
        ]
        fits = all(
            kind == wanted or (isinstance(kind, types.Number) and wanted == types.float64)
            for kind, wanted in zip(plain, actual, strict=True)
        )
        return result(*actual) if fits else None

    typers = {
        1: lambda a: accept(a),
        2: lambda a, b: accept(a, b),
        3: lambda a, b, c: accept(a, b, c),
        4: lambda a, b, c, d: accept(a, b, c, d),
    }
    type_callable(function)(lambda context: typers[len(parameters)])

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [
            _spread(builder, value) if wanted == _LANES and kind != _LANES else value
            for value, kind, wanted in zip(arguments, signature.args, parameters, strict=True)
        ]
        if isinstance(parameters[0], types.Array):
            values[0] = context.make_array(parameters[0])(context, builder, values[0])
        value = emit(builder, *values)
        return context.get_dummy_value() if result == types.none else value

    forms = [(kind, types.float64) if kind == _LANES else (kind,) for kind in parameters]
    for form in itertools.product(*forms):
        if ours(form):
            lower_builtin(function, *form)(lower)
    return function


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, LANES)([0] * LANES))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        callee = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(callee, [value])

    return emit


def _arithmetic(name: str) -> Callable[..., Any]:
    # "contract" allows fused multiply-adds and nothing else.
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _address(builder: Any, view: Any, row: Any, column: Any) -> Any:
    start = builder.mul(row, builder.extract_value(view, 1))
    return builder.gep(builder.extract_value(view, 0), [builder.add(start, column)])


def _vector_address(builder: Any, view: Any, index: Any) -> Any:
    address = _address(builder, view, *cgutils.unpack_tuple(builder, index, 2))
    return builder.bitcast(address, _VECTOR.as_pointer())


def _view(builder: Any, array: Any) -> Any:
    columns = builder.extract_value(array.shape, 1)
    return cgutils.make_anonymous_struct(builder, [array.data, columns])


def _gather(builder: Any, view: Any, rows: Any, column: Any) -> Any:
    result, rows = _VECTOR(ir.Undefined), builder.fptosi(rows, ir.VectorType(_INT32, LANES))
    for j in map(_INT32, range(LANES)):
        row = builder.sext(builder.extract_element(rows, j), _INT64)
        value = builder.load(_address(builder, view, row, column))
        result = builder.insert_element(result, value, j)
    return result


def _cube_root_guess(builder: Any, x: Any) -> Any:
    # A float's bits are nearly its logarithm, so minus a third of them is nearly x^(-1/3).
    high = builder.lshr(builder.bitcast(x, _WORDS), _WORDS([32] * LANES))
    third = builder.mul(high, _WORDS([2**32 // 3] * LANES))
    return builder.bitcast(builder.sub(_WORDS([0x553EF0FF00000000] * LANES), third), _VECTOR)


def _any(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


_ONE, _TWO = (_LANES,), (_LANES, _LANES)
for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _LANES, _TWO, _arithmetic(_code))
    _define(getattr(operator, "i" + _name), _LANES, _TWO, _arithmetic(_code))
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), _MASK, _TWO, _comparison(_code))
_define(operator.neg, _LANES, _ONE, lambda b, x: b.fneg(x))
_define(abs, _LANES, _ONE, _llvm("fabs"))
_define(operator.and_, _MASK, (_MASK, _MASK), lambda b, p, q: b.and_(p, q))
_define(operator.or_, _MASK, (_MASK, _MASK), lambda b, p, q: b.or_(p, q))
_define(
    operator.getitem,
    _LANES,
    (_SHEET, _INDEX),
    lambda b, view, index: b.load(_vector_address(b, view, index), align=8),
)
_define(
    operator.setitem,
    types.none,
    (_SHEET, _INDEX, _LANES),
    lambda b, view, index, x: b.store(x, _vector_address(b, view, index), align=8),
)

sheet = _define("sheet", _SHEET, (types.float64[:, ::1],), _view)
spread = _define("spread", _LANES, _ONE, lambda b, x: x)
sqrt = _define("sqrt", _LANES, _ONE, _llvm("sqrt"))
where = _define("where", _LANES, (_MASK, *_TWO), lambda b, m, x, y: b.select(m, x, y))
any_lane = _define("any_lane", types.boolean, (_MASK,), _any)
lane = _define("lane", types.float64, (_LANES, types.intp), lambda b, x, j: b.extract_element(x, j))
gather = _define("gather", _LANES, (_SHEET, _LANES, types.intp), _gather)
# If either argument is NaN, these two return the first.
maximum = _define(
    "maximum", _LANES, _TWO, lambda b, x, y: b.select(b.fcmp_ordered(">", y, x), y, x)
)
minimum = _define(
    "minimum", _LANES, _TWO, lambda b, x, y: b.select(b.fcmp_ordered("<", y, x), y, x)
)
peek = _define(
    "peek",
    types.float64,
    (_SHEET, types.intp, types.intp),
    lambda b, view, row, k: b.load(_address(b, view, row, k)),
)
poke = _define(
    "poke",
    types.none,
    (_SHEET, types.intp, types.intp, types.float64),
    lambda b, view, row, k, x: b.store(x, _address(b, view, row, k)),
)
_guess = _define("guess", _LANES, _ONE, _cube_root_guess)


@inlined
def clip(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return minimum(maximum(x, low), high)


@inlined
def inverse_cube_root(x: Lanes) -> Lanes:
    """x^(-1/3) to round-off for positive x, with no division and no library call."""
    y = _guess(x)
    for _ in range(2):  # each pass takes the error e to about e^4
        e = 1.0 - (x * y) * (y * y)
        y += (y * e) * (1 / 3 + e * (2 / 9 + e * (14 / 81)))
    return y
