"""How kernels are compiled."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.ccallback import CFunc
from numba.core.types import unliteral
from numba.extending import intrinsic
from numpy.typing import NDArray

from fepost_kernels.deferred import PIPELINE
from fepost_kernels.disk_cache import DiskCache

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
# Helpers never allocate, so they go without reference counting, which would dominate short calls.
_INTERNAL = {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": PIPELINE,
}
_COMPILING = threading.Lock()
_COMPILED: dict[Any, Any] = {}  # keeps the code alive


def kernel(function: Function) -> Function:
    """Compile an entry point that Python calls. It is cached on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = DiskCache(function)
    return dispatcher


def _once_per_type(dispatcher: Any) -> Any:
    """numba would compile a function again for each whole-number constant that it is given."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return dispatcher


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _once_per_type(numba.njit(**_OPTIONS, **_INTERNAL)(function))


def inline(function: Function) -> Function:
    """Compile a short helper into its callers."""
    return _once_per_type(numba.njit(forceinline=True, **_OPTIONS, **_INTERNAL)(function))


def callback(function: Callable[..., None], arguments: Any, cached: bool, **options: Any) -> Any:
    """Machine code with an ``address``, which holds for as long as the result is kept."""
    code = CFunc(function, (tuple(arguments), numba.void), {}, options)
    if cached:
        code._cache = DiskCache(function)
    code.compile()
    return code


def by_address(function: Callable[..., None], *arguments: Any) -> int:
    """Compile a large helper on its own, cached on disk, for `call_address`.

    numba optimises a helper again inside each of its callers, all the way up.
    """
    with _COMPILING:
        if function not in _COMPILED:
            _COMPILED[function] = callback(function, arguments, True, **_OPTIONS)
    return int(_COMPILED[function].address)


@intrinsic
def call_address(_: Any, address: Any, arguments: Any) -> Any:
    """Call machine code with a tuple of numbers, pointers and records of exactly its types."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        items = cgutils.unpack_tuple(builder, values[1])
        callee = ir.FunctionType(ir.VoidType(), [item.type for item in items])
        builder.call(builder.inttoptr(values[0], callee.as_pointer()), items)
        return context.get_dummy_value()

    return numba.void(numba.int64, arguments), codegen
