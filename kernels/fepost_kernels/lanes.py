"""Eight numbers that numba treats as one: explicit SIMD, lowered by LLVM for any processor.

The plane kernels give each lane its own plane. The smallest circle is an iteration with
selections, which no auto-vectoriser takes on, so the vector type is spelled out here. Arithmetic
and ``<``, ``>`` work lane by lane; a scalar operand takes the precision of the lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from fepost_kernels.jit import inline

WIDTH = 8
Lanes = Any
_INDEX = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


def _first_lanes(*operands: Any) -> LanesType | None:
    return next((each for each in operands if isinstance(each, LanesType)), None)


def _coerce(context: Any, builder: Any, value: Any, source: Any, target: Any) -> Any:
    """A scalar spread over all lanes, or lanes in the target's precision."""
    vector = context.get_value_type(target)
    if source == target:
        return value
    if isinstance(source, LanesType):
        widen = source.dtype.bitwidth < target.dtype.bitwidth
        return (builder.fpext if widen else builder.fptrunc)(value, vector)
    scalar = context.cast(builder, value, source, target.dtype)
    single = builder.insert_element(vector(None), scalar, _INDEX(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_INDEX, WIDTH)(None))


def _address(context: Any, builder: Any, array_type: Any, array: Any, *index: Any) -> Any:
    view = context.make_array(array_type)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, array_type, view, list(index))


def _define(symbols: tuple[Any, ...], emit: Callable[..., Any], compares: bool = False) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        lanes: Any = _first_lanes(left, right)

        def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args, strict=True)
            return emit(builder, *(_coerce(context, builder, v, t, lanes) for v, t in pairs))

        return (LanesType(types.boolean) if compares else lanes)(left, right), codegen

    def select(left, right):  # type: ignore[no-untyped-def]  # numba compares the signatures
        return (lambda left, right: apply(left, right)) if _first_lanes(left, right) else None

    for symbol in symbols:
        overload(symbol, jit_options={"forceinline": True})(select)


_FUSE = ("contract",)
_define((operator.add, operator.iadd), lambda b, x, y: b.fadd(x, y, flags=_FUSE))
_define((operator.sub, operator.isub), lambda b, x, y: b.fsub(x, y, flags=_FUSE))
_define((operator.mul, operator.imul), lambda b, x, y: b.fmul(x, y, flags=_FUSE))
_define((operator.truediv,), lambda b, x, y: b.fdiv(x, y))
_define((operator.gt,), lambda b, x, y: b.fcmp_ordered(">", x, y), compares=True)
_define((operator.lt,), lambda b, x, y: b.fcmp_ordered("<", x, y), compares=True)


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """``yes`` in the lanes where ``mask`` holds, ``no`` in the others."""
    lanes = _first_lanes(yes, no) or LanesType(types.float64)

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], signature.args[1:], strict=True)
        return builder.select(values[0], *(_coerce(context, builder, *p, lanes) for p in pairs))

    return lanes(mask, yes, no), codegen


@inline
def absolute(values: Lanes) -> Lanes:
    return where(values < 0.0, -1.0 * values, values)


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(mask), codegen


@intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0].type
        name = f"llvm.sqrt.v{WIDTH}f{lanes.dtype.bitwidth}"
        root = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector]), name
        )
        return builder.call(root, values)

    return lanes(lanes), codegen


@intrinsic
def like(_: Any, value: Any, array: Any) -> Any:
    """A scalar or lanes, as lanes in the precision of ``array``."""
    lanes = LanesType(array.dtype)

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _coerce(context, builder, values[0], signature.args[0], lanes)

    return lanes(value, array), codegen


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """``array[row, column : column + WIDTH]`` of a C-ordered array."""
    lanes = LanesType(array.dtype)

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = _address(context, builder, array, *values)
        pointer = builder.bitcast(start, context.get_value_type(lanes).as_pointer())
        return builder.load(pointer, align=1)

    return lanes(array, types.intp, types.intp), codegen


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """Write lanes, or one scalar, to ``array[row, column : column + WIDTH]``."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _coerce(context, builder, values[3], value, LanesType(array.dtype))
        start = _address(context, builder, array, *values[:3])
        builder.store(vector, builder.bitcast(start, vector.type.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp, value), codegen


@intrinsic
def store_six(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Write the first six lanes to ``array[row, :6]``."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        six = builder.shuffle_vector(values[2], values[2], ir.VectorType(_INDEX, 6)(list(range(6))))
        start = _address(context, builder, array, *values[:2], cgutils.intp_t(0))
        builder.store(six, builder.bitcast(start, six.type.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, LanesType(array.dtype)), codegen


@intrinsic
def least_lane(_: Any, lanes: Any) -> Any:
    """Of lanes without NaN."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        for shift in (4, 2, 1):
            turn = ir.VectorType(_INDEX, WIDTH)([lane ^ shift for lane in range(WIDTH)])
            other = builder.shuffle_vector(vector, vector, turn)
            vector = builder.select(builder.fcmp_ordered("<", other, vector), other, vector)
        return builder.extract_element(vector, _INDEX(0))

    return lanes.dtype(lanes), codegen


@intrinsic
def gather(_: Any, array: Any, rows: Any, column: Any) -> Any:
    """``array[rows[lane], column + lane]`` for each lane; ``rows`` holds whole numbers."""
    lanes = LanesType(array.dtype)

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = context.get_value_type(lanes)(None)
        whole = builder.fptosi(values[1], ir.VectorType(_INDEX, WIDTH))
        for lane in range(WIDTH):
            row = builder.sext(builder.extract_element(whole, _INDEX(lane)), cgutils.intp_t)
            place = builder.add(values[2], cgutils.intp_t(lane))
            item = builder.load(_address(context, builder, array, values[0], row, place))
            result = builder.insert_element(result, item, _INDEX(lane))
        return result

    return lanes(array, rows, types.intp), codegen
