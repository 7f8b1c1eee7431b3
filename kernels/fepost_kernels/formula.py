"""A criterion's formula as machine code that the cached kernels call by address.

So the search is compiled once, and a new criterion costs only the compilation of its own line.
The formula runs over whole rows of a table, in a loop that vectorises.
"""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fepost_kernels.disk_cache import digest
from fepost_kernels.jit import callback

CAPACITY = 512
"""Columns of the table: the most planes, or load factors, in one call."""

# Rows of the table. Those from PLANE_ROWS on hold quantities that all planes of a point share.
SHEAR_AMPLITUDE, SHEAR_MEAN, GENERALISED_SHEAR_AMPLITUDE = 0, 1, 2
NORMAL_AMPLITUDE, NORMAL_MEAN, NORMAL_MAX = 3, 4, 5
PLANE_ROWS = 6
ROWS = 20
MOST_CONSTANTS = 32

_DOUBLES = types.CPointer(types.float64)
_ARGUMENTS = _DOUBLES, _DOUBLES, _DOUBLES, types.intp


def _content(function: Any) -> str | None:
    """A digest of a function that uses only its arguments, math and the built-ins."""
    code = getattr(function, "__code__", None)
    if code is None or code.co_freevars or any(map(inspect.iscode, code.co_consts)):
        return None
    used = {
        name: function.__globals__[name] for name in code.co_names & function.__globals__.keys()
    }
    if any(value is not math for value in used.values()):
        return None
    return digest(code.co_code, code.co_consts, code.co_names, code.co_varnames, sorted(used))


@functools.lru_cache(maxsize=256)
def compile_formula(function: Callable[..., float], slots: tuple[int, ...]) -> Any:
    """Compile ``function``; keep the result alive for as long as its ``address`` is in use.

    ``slots`` says where each argument comes from: a row of the table, or ``~index`` of a constant.
    """
    scalar = numba.njit(error_model="numpy", forceinline=True)(function)
    arguments_type = types.UniTuple(types.float64, len(slots))

    @intrinsic
    def arguments(_: Any, table: Any, constants: Any, column: Any) -> Any:
        def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            items = []
            for slot in slots:
                if slot >= 0:
                    offset = builder.add(values[2], cgutils.intp_t(slot * CAPACITY))
                    items.append(builder.load(builder.gep(values[0], [offset])))
                else:
                    items.append(builder.load(builder.gep(values[1], [cgutils.intp_t(~slot)])))
            return context.make_tuple(builder, arguments_type, items)

        return arguments_type(table, constants, types.intp), codegen

    def over_columns(table: Any, constants: Any, values: Any, count: int) -> None:
        for column in range(count):
            values[column] = scalar(*arguments(table, constants, column))

    if content := _content(function):
        over_columns.__qualname__ = f"formula_{digest(content, slots)}"
    return callback(over_columns, _ARGUMENTS, bool(content), error_model="numpy")


@intrinsic
def call_formula(_: Any, address: Any, table: Any, constants: Any, values: Any, count: Any) -> Any:
    """Fill ``values[:count]`` from the first ``count`` columns of ``table``."""

    def codegen(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        arrays = zip(signature.args[1:4], operands[1:4], strict=True)
        data = [context.make_array(kind)(context, builder, array).data for kind, array in arrays]
        callee = ir.FunctionType(ir.VoidType(), [*(each.type for each in data), cgutils.intp_t])
        builder.call(builder.inttoptr(operands[0], callee.as_pointer()), [*data, operands[4]])
        return context.get_dummy_value()

    return types.none(types.int64, table, constants, values, types.intp), codegen
