"""A numba type that holds sixteen numbers and computes on them all at once.

Left to itself, the compiler neither keeps a trajectory in vector registers from year to year nor
vectorises `exp` and `log`. With this type it has no choice. LLVM splits each operation to suit the
processor, so the code is portable. Plain numbers mix freely with lanes, and comparisons give masks.

Lanes hold doubles or singles. Singles take half the registers and half the instructions, but have
only seven digits and reach only 10^±38. The two never mix: `like` and `double` convert.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic
from numba.extending import lower_builtin, models, register_model, type_callable

intrinsic: Any = _intrinsic  # callers leave out an intrinsic's first argument

WIDTH = 16
# These three exist only inside kernels.
Lanes: TypeAlias = Any  # of doubles
Slim: TypeAlias = Any  # of singles, or of doubles if the kernel is compiled for those
Mask: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_SINGLES = ir.VectorType(ir.FloatType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_INDEX = ir.IntType(32)


class LanesType(types.Type):
    """Sixteen numbers of one precision."""

    def __init__(self, bits: int) -> None:
        super().__init__(f"mse.Lanes{bits}")
        self.number = types.float64 if bits == 64 else types.float32


class MaskType(types.Type):
    """Sixteen truth values."""


_doubles, _singles, _mask = LanesType(64), LanesType(32), MaskType("mse.Mask")
register_model(LanesType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _vector_of(kind))
)
register_model(MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def _vector_of(kind: LanesType) -> Any:
    return _DOUBLES if kind == _doubles else _SINGLES


def _precision(*kinds: Any) -> LanesType:
    """That of the lanes among some arguments. Plain numbers alone make doubles."""
    found = {kind for kind in kinds if isinstance(kind, LanesType)}
    if len(found) > 1:
        raise TypeError("doubles and singles do not mix")
    return found.pop() if found else _doubles


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, WIDTH)(order))


def _spread(context: Any, builder: Any, kinds: Any, arguments: Any) -> list[Any]:
    """The arguments, with each plain number copied to every lane."""
    values, lanes = [], _precision(*kinds)
    for kind, value in zip(kinds, arguments, strict=True):
        if isinstance(kind, types.Number):
            number = context.cast(builder, value, kind, lanes.number)
            first = builder.insert_element(_vector_of(lanes)(ir.Undefined), number, _INDEX(0))
            value = _shuffle(builder, first, [0] * WIDTH)
        values.append(value)
    return values


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, arguments: emit(
        builder, *_spread(context, builder, signature.args, arguments)
    )


def _operator(symbol: Any, emit: Callable[..., Any], result: Any, *cases: tuple[Any, ...]) -> None:
    """With a `result` of None, it gives lanes like those that it takes."""

    def kind_of(*arguments: Any) -> Any:
        if any(all(map(isinstance, arguments, case)) for case in cases):
            return result or _precision(*arguments)
        return None

    # numba reads the names of a typer's arguments, so it cannot take any number of them.
    typers: dict[int, Any] = {1: lambda a: kind_of(a), 2: lambda a, b: kind_of(a, b)}
    type_callable(symbol)(lambda context: typers[len(cases[0])])
    for case in cases:
        lower_builtin(symbol, *case)(_lowering(emit))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *operands: Any) -> Any:
        vector = operands[0].type
        kind = ir.FunctionType(vector, [vector] * len(operands))
        full_name = f"llvm.{name}.v{WIDTH}{vector.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(builder.module, kind, full_name)
        return builder.call(function, operands)

    return emit


_MIXED = ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType))
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _operator(getattr(operator, _name), _arithmetic(_instruction), None, *_MIXED)
    _operator(getattr(operator, f"i{_name}"), _arithmetic(_instruction), None, *_MIXED[:2])
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _operator(getattr(operator, _name), _comparison(_sign), _mask, *_MIXED)
_operator(operator.neg, ir.IRBuilder.fneg, None, (LanesType,))
_operator(abs, _llvm("fabs"), None, (LanesType,))
_operator(operator.and_, ir.IRBuilder.and_, _mask, (MaskType, MaskType))
_operator(operator.or_, ir.IRBuilder.or_, _mask, (MaskType, MaskType))
_operator(
    operator.invert, lambda builder, a: builder.xor(a, _BITS([1] * WIDTH)), _mask, (MaskType,)
)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _reduction(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        for distance in (8, 4, 2, 1):
            x = combine(builder, x, _shuffle(builder, x, [i ^ distance for i in range(WIDTH)]))
        return builder.extract_element(x, _INDEX(0))

    return _lowering(emit)


@intrinsic
def filled(typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return _doubles(number), _lowering(lambda builder, x: x)


@intrinsic
def like(typing: Any, model: Any, x: Any) -> Any:
    """Doubles, or a plain number, in lanes of the precision of `model`: lanes or a number."""
    kind = _singles if model in (_singles, types.float32) else _doubles

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (lanes,) = _spread(context, builder, [x], arguments[1:])
        return builder.fptrunc(lanes, _vector_of(kind))

    return kind(model, x), lower


@intrinsic
def double(typing: Any, x: Any) -> Any:
    return _doubles(x), _lowering(lambda builder, x: builder.fpext(x, _DOUBLES))


@intrinsic
def safe_power(typing: Any, x: Any) -> Any:
    """The power of e, up or down, that still leaves room for products in lanes like `x`."""
    power = 300.0 if x == _doubles else 60.0
    return types.float64(x), lambda *_: ir.DoubleType()(power)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger in each lane, or b where either is NaN."""
    return _precision(a, b)(a, b), _lowering(_larger)


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """The smaller in each lane, or b where either is NaN."""
    return _precision(a, b)(a, b), _lowering(_smaller)


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    return x(x), _lowering(_llvm("sqrt"))


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c in one instruction, for where the compiler would fuse the wrong pair."""
    return _precision(a, b, c)(a, b, c), _lowering(_llvm("fmuladd"))


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """a where the mask is true, and b elsewhere. They may be tuples of lanes."""

    def each(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen, *tuples = arguments
        pairs = zip(*(cgutils.unpack_tuple(builder, x) for x in tuples), strict=True)
        return context.make_tuple(builder, a, [builder.select(chosen, *pair) for pair in pairs])

    if isinstance(a, types.BaseTuple):
        return a(mask, a, b), each
    return _precision(a, b)(mask, a, b), _lowering(ir.IRBuilder.select)


@intrinsic
def some(typing: Any, mask: Any) -> Any:
    """Whether any lane is true."""
    packed = ir.IntType(WIDTH)
    return types.boolean(mask), _lowering(
        lambda builder, bits: builder.icmp_unsigned("!=", builder.bitcast(bits, packed), packed(0))
    )


@intrinsic
def total(typing: Any, x: Any) -> Any:
    return x.number(x), _reduction(ir.IRBuilder.fadd)


@intrinsic
def largest(typing: Any, x: Any) -> Any:
    return x.number(x), _reduction(_larger)


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """The polynomial with this tuple of coefficients, the constant first (Estrin's scheme)."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = arguments[0], *cgutils.unpack_tuple(builder, arguments[1])
        power, *terms = _spread(context, builder, (x, *coefficients), values)
        add, multiply = _arithmetic("fadd"), _arithmetic("fmul")
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd_one = terms[len(terms) // 2 * 2 :]
            terms = [add(builder, a, multiply(builder, b, power)) for a, b in pairs] + odd_one
            power = multiply(builder, power, power)
        return terms[0]

    return x(x, coefficients), lower


class _Layout:
    """Where lanes of one precision keep their mantissas and exponents."""

    def __init__(self, kind: LanesType) -> None:
        self._format = np.finfo(kind.number.name)
        self.digits, self.bias = self._format.nmant, self._format.maxexp - 1
        self.reals = _vector_of(kind)
        self.integers = ir.VectorType(ir.IntType(self._format.bits), WIDTH)

    def bits_of(self, number: float) -> int:
        return int(np.array(number, self._format.dtype).view(f"i{self._format.bits // 8}"))

    def whole(self, number: int) -> Any:
        return self.integers([number] * WIDTH)

    def real(self, number: float) -> Any:
        return self.reals([number] * WIDTH)


@intrinsic
def split_exponent(typing: Any, x: Any) -> Any:
    """(f, 2^n) with x = f + n, n whole and |f| ≤ 1/2. It needs 2^n to be within range."""
    layout = _Layout(x)

    def emit(builder: Any, x: Any) -> Any:
        # Adding this leaves the nearest whole number, as an exponent, in the lowest bits.
        rounder = layout.real(1.5 * 2**layout.digits + layout.bias)
        shifted = builder.fadd(x, rounder)
        power = builder.shl(builder.bitcast(shifted, layout.integers), layout.whole(layout.digits))
        fraction = builder.fsub(x, builder.fsub(shifted, rounder))
        return cgutils.pack_array(builder, [fraction, builder.bitcast(power, layout.reals)])

    return types.UniTuple(x, 2)(x), _lowering(emit)


@intrinsic
def split_mantissa(typing: Any, x: Any) -> Any:
    """(m, n) with x = m · 2^n, n whole and m between √½ and √2. It needs x > 0."""
    layout = _Layout(x)
    whole, unit = layout.whole, 2**layout.digits
    one, root_half = layout.bits_of(1.0), layout.bits_of(0.5**0.5)

    def emit(builder: Any, x: Any) -> Any:
        bits = builder.add(builder.bitcast(x, layout.integers), whole(one - root_half))
        mantissa = builder.add(builder.and_(bits, whole(unit - 1)), whole(root_half))
        biased = builder.or_(builder.lshr(bits, whole(layout.digits)), whole(layout.bits_of(unit)))
        power = builder.fsub(builder.bitcast(biased, layout.reals), layout.real(unit + layout.bias))
        return cgutils.pack_array(builder, [builder.bitcast(mantissa, layout.reals), power])

    return types.UniTuple(x, 2)(x), _lowering(emit)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, row: Any = None) -> Any:
    """Of table[row, column, 0], where the first three arguments are table, row and column."""
    kind = signature.args[0]
    if not (kind.ndim == 3 and kind.layout == "C" and kind.dtype == types.float64):
        raise TypeError(f"a table of lanes is a C array of rows × columns × {WIDTH}, not {kind}")
    table = context.make_array(kind)(context, builder, arguments[0])
    if row is None:
        row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    column = context.cast(builder, arguments[2], signature.args[2], types.intp)
    return cgutils.get_item_pointer(context, builder, kind, table, [row, column, column.type(0)])


@intrinsic
def load(typing: Any, table: Any, row: Any, column: Any) -> Any:
    """table[row, column, :], unchecked. `row` may hold a different row for each lane."""

    def together(context: Any, builder: Any, *call: Any) -> Any:
        address = builder.bitcast(_address(context, builder, *call), _DOUBLES.as_pointer())
        return builder.load(address, align=8)

    def apart(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = builder.fptosi(arguments[1], ir.VectorType(_INDEX, WIDTH))
        result = _DOUBLES(ir.Undefined)
        for lane in map(_INDEX, range(WIDTH)):
            own = builder.sext(builder.extract_element(rows, lane), cgutils.intp_t)
            address = builder.gep(_address(context, builder, signature, arguments, own), [lane])
            result = builder.insert_element(result, builder.load(address), lane)
        return result

    return _doubles(table, row, column), apart if row == _doubles else together


@intrinsic
def store(typing: Any, table: Any, row: Any, column: Any, values: Any) -> Any:
    """table[row, column, :] = values, unchecked."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[3], builder.bitcast(address, _DOUBLES.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(table, row, column, _doubles), lower
