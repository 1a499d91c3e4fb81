"""How CPU kernels are compiled, and the machine instructions that Numba does not expose."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event, types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from gpucn.base.errors import log
from gpucn.core import Array, hashing

U: Any = numba.uint64  # an unsigned index spares Numba's test for a negative one


def kernel(function: Callable[..., Any], allocates: bool = True) -> Any:
    """Compile `function` on first use, to run without the GIL, and cache it on disk if there is a place.

    Numba takes the first that it can write of NUMBA_CACHE_DIR, the package's folder and the user's cache.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=allocates)(function)
    try:
        from gpucn.backends.cpu.cache import KernelCache

        dispatcher._cache = KernelCache(function)
    except (ImportError, AttributeError, TypeError):  # Numba's private names have changed
        with suppress(RuntimeError):
            dispatcher.enable_caching()
    except RuntimeError:  # no folder can be written
        pass
    return dispatcher


def inline(function: Callable[..., Any]) -> Any:
    """A helper that becomes part of the kernels that call it."""
    return numba.njit(inline="always")(function)


mix = kernel(hashing.mix)


def has_cache() -> bool:
    """Whether some folder can keep compiled kernels."""
    return mix.stats.cache_path is not None


def unsigned(indices: Array) -> Array:
    """Non-negative int32 or int64 indices, viewed as unsigned."""
    return np.ascontiguousarray(indices).view(f"uint{8 * indices.itemsize}")


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    """The number of set bits."""
    return word(word), lambda context, builder, signature, args: builder.ctpop(args[0])


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading the flat position `index` of `array`. A position past the end is harmless."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        int32 = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [address.type, int32, int32, int32])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], shape)
        builder.call(hint, [address, int32(0), int32(3), int32(1)])  # read, keep in every cache, data
        return context.get_dummy_value()

    return types.void(array, types.uint64), generate


class _CompileNotice(event.Listener):
    """Says once why the first run is slow. Loading from the cache raises no such event."""

    said = False

    def on_start(self, event: Any) -> None:
        """It hears of every function that the process compiles, and one from `eval` has no module."""
        function = getattr(event.data["dispatcher"], "py_func", None)
        if self.said or not str(getattr(function, "__module__", "")).startswith("gpucn."):
            return
        self.said = True
        if not has_cache():
            log.warning("compiling the CPU kernels on every run; set NUMBA_CACHE_DIR to a writable folder to keep them")
        else:
            log.info("compiling this job's CPU kernels into a cache; `gpucn compile` prepares those of every job")

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())

if hasattr(os, "register_at_fork"):  # a fork waits for a compiling thread, whose lock the child could never take
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )
