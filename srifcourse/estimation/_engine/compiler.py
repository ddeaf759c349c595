"""Numba's part in the extra `fast`: a cache that may fail, and one vector operation."""

import sys
import warnings
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils, event
from numba.extending import intrinsic

LANES = 8
# Division by zero gives inf, as in NumPy. Fused multiply-adds are allowed, and no reordering.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
uncached = njit(**_OPTIONS)
# These two may not allocate, and in return count no references in the inner loops.
_INNER: dict[str, Any] = _OPTIONS | {"_nrt": False}
helper, inline = njit(**_INNER), njit(forceinline=True, **_INNER)


def entry_point(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and keep the code on disk if that can be done."""
    try:
        kernel = njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # there is no folder that the cache may be written to
        kernel = uncached(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal kernel
        if not kernel.overloads:
            signature = tuple(map(kernel.typeof_pyval, arguments))
            with event.install_listener("numba:compile", _Announcer()):
                try:
                    kernel.compile(signature)
                except Exception as error:  # a damaged cache can raise anything
                    _report(type(error).__name__, kernel.stats.cache_path)
                    kernel = kernel if kernel.overloads else uncached(function)
                    kernel.compile(signature)
        return kernel(*arguments)

    return call


class _Announcer(event.Listener):
    def on_start(self, _: event.Event) -> None:
        _announce()

    def on_end(self, _: event.Event) -> None:
        pass


@cache
def _announce() -> None:
    print(
        "srifcourse: compiling the fast loops, which takes some seconds, once. "
        "Set SRIFCOURSE_FAST=never to do without them.",
        file=sys.stderr,
    )


@cache
def _report(fault: str, folder: str) -> None:
    warnings.warn(
        f"Numba's cache cannot be used ({fault}), so the fast loops are compiled without it. The "
        f"results are the same. To mend it, free some disk or delete the .nbi files in {folder}.",
        stacklevel=2,
    )


def _add_lanes(_: Any, target: Any, i: Any, factors: Any, source: Any, rows: Any, k: Any) -> Any:
    """target[i, k : k + LANES] += factors @ source[rows, k : k + LANES], for two short tuples.

    Each row is one vector instruction. Left to itself, the compiler spends longer setting up each
    short loop than running it.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), LANES)

        def address(place: int, row: ir.Value) -> ir.Value:
            kind = signature.args[place]
            array = context.make_array(kind)(context, builder, values[place])
            pointer = cgutils.get_item_pointer(context, builder, kind, array, [row, values[5]])
            return builder.bitcast(pointer, vector.as_pointer())

        total = builder.load(address(0, values[1]), align=8)
        for index in range(len(rows)):
            factor, row = (builder.extract_value(values[place], index) for place in (2, 4))
            lanes = ir.Constant(vector, ir.Undefined)
            for lane in range(LANES):
                lanes = builder.insert_element(lanes, factor, ir.IntType(32)(lane))
            term = builder.fmul(lanes, builder.load(address(3, row), align=8), flags=["contract"])
            total = builder.fadd(total, term, flags=["contract"])
        builder.store(total, address(0, values[1]), align=8)

    return types.void(target, types.intp, factors, source, rows, types.intp), emit


add_lanes: Any = intrinsic(_add_lanes)
