"""Compile a criterion's formula to machine code that the cached kernels call by address.

In this way the plane search is compiled once, and a new criterion costs only the compilation of its
own line. The formula reads its arguments from a table with one row for each quantity and one column
for each plane or load factor. It runs over the columns in a loop that vectorises.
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
from fepost_kernels.numba_internals import compile_callback

TABLE_ROWS = 20
TABLE_COLUMNS = 512
MAX_CONSTANTS = 32

# The first rows hold the quantities on a plane. The others hold those that a point's planes share.
PLANE_ROWS = 6
SHEAR_AMPLITUDE = 0
SHEAR_MEAN = 1
GENERALISED_SHEAR_AMPLITUDE = 2
NORMAL_AMPLITUDE = 3
NORMAL_MEAN = 4
NORMAL_MAX = 5

_POINTER = types.CPointer(types.float64)
_ARGUMENT_TYPES = _POINTER, _POINTER, _POINTER, types.intp


def _code_digest(function: Any) -> str | None:
    """Return a digest of a function, or None unless it uses only arguments, math and built-ins."""
    code = getattr(function, "__code__", None)
    if code is None or code.co_freevars or any(map(inspect.iscode, code.co_consts)):
        return None
    global_names = sorted(code.co_names & function.__globals__.keys())
    if any(function.__globals__[name] is not math for name in global_names):
        return None
    return digest(code.co_code, code.co_consts, code.co_names, code.co_varnames, global_names)


@functools.lru_cache(maxsize=256)
def compile_formula(function: Callable[..., float], slots: tuple[int, ...]) -> Any:
    """Compile `function`. Keep the result alive for as long as its `address` is in use.

    `slots` says where each argument comes from: a row of the table, or `~index` of a constant.
    """
    scalar_formula = numba.njit(error_model="numpy", forceinline=True)(function)
    tuple_type = types.UniTuple(types.float64, len(slots))

    @intrinsic
    def load_arguments(_: Any, table: Any, constants: Any, column: Any) -> Any:
        """Return the formula's arguments for one column, as a tuple."""

        def codegen(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
            table, constants, column = operands
            arguments = []
            for slot in slots:
                if slot >= 0:
                    offset = builder.add(column, cgutils.intp_t(slot * TABLE_COLUMNS))
                    pointer = builder.gep(table, [offset])
                else:
                    pointer = builder.gep(constants, [cgutils.intp_t(~slot)])
                arguments.append(builder.load(pointer))
            return context.make_tuple(builder, tuple_type, arguments)

        return tuple_type(table, constants, types.intp), codegen

    def over_columns(table: Any, constants: Any, values: Any, count: int) -> None:
        for column in range(count):
            values[column] = scalar_formula(*load_arguments(table, constants, column))

    code_digest = _code_digest(function)
    if code_digest:
        over_columns.__qualname__ = f"formula_{digest(code_digest, slots)}"
    return compile_callback(
        over_columns, _ARGUMENT_TYPES, is_cacheable=bool(code_digest), error_model="numpy"
    )


@intrinsic
def call_formula(_: Any, address: Any, table: Any, constants: Any, values: Any, count: Any) -> Any:
    """Fill `values[:count]` with the formula's value on the first `count` columns of `table`."""

    def codegen(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        address, *arrays, count = operands
        arguments = [
            context.make_array(array_type)(context, builder, array).data
            for array_type, array in zip(signature.args[1:4], arrays, strict=True)
        ]
        arguments.append(count)
        function_type = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(address, function_type.as_pointer()), arguments)
        return context.get_dummy_value()

    return types.none(types.int64, table, constants, values, types.intp), codegen
