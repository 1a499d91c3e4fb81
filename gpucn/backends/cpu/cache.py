"""The disk cache of compiled CPU kernels. It never gives stale code, and never fails a job.

Numba's own cache watches only the file that defines a kernel, raises on a damaged entry, and imports the whole
compiler to load one. This one builds on Numba's private classes, so `jit` falls back to Numba's if they change.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from gpucn.base.errors import log

_COMPILER_SETTINGS = Path(__file__).with_name("jit.py")
# Used below. Asking for them here makes a Numba without them fail on import, and not on each load.
_ = FunctionCache.enable, rtsys.initialize, IndexDataCacheFile.load, IndexDataCacheFile.save


class KernelCache(FunctionCache):
    """An index file and a data file for each signature, so that processes which compile at once lose nothing."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._function = function
        self._stem = self._impl.filename_base
        self._reduce = self._impl.reduce
        self._rebuild = self._impl.rebuild
        self._is_cachable = self._impl.check_cachable
        # Entries are keyed by content, so all installations can share the folder that NUMBA_CACHE_DIR names.
        named = numba.config.CACHE_DIR
        self._folder = os.path.join(named, "gpucn") if named and self.cache_path.startswith(named) else self.cache_path

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None to have it compiled anew."""
        try:
            rtsys.initialize(context)
            key, file = self._entry(signature, context.codegen())
            if (entry := file.load(key)) is None:
                return None
            checksum, data = entry
            return self._rebuild(context, pickle.loads(data)) if checksum == self._checksum(data) else None
        except Exception as error:  # unpickling a damaged file can raise anything
            log.debug("ignored the cached %s: %r", self._stem, error)
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            if self._is_cachable(result):
                key, file = self._entry(signature, result.codegen)
                data = dumps(self._reduce(result))
                os.makedirs(self._folder, exist_ok=True)
                file.flush()  # saving reads the old index, which may be damaged
                file.save(key, (self._checksum(data), data))
        except Exception as error:  # such as a full disk
            _warn_of_unsaved(getattr(error, "strerror", None) or type(error).__name__)

    def _entry(self, signature: Any, codegen: Any) -> tuple[str, Any]:
        """The key and the files for these argument types, this processor and this Numba."""
        types = getattr(signature, "args", signature)
        key = hashlib.sha256(repr((tuple(types), codegen.magic_tuple(), numba.__version__)).encode()).hexdigest()[:12]
        return key, IndexDataCacheFile(self._folder, f"{self._stem}.{key}", self._stamp)

    def _checksum(self, data: bytes) -> bytes:
        """Ties the machine code to its sources, in case two processes wrote the two files."""
        return hashlib.sha256(self._stamp + data).digest()

    @cached_property
    def _stamp(self) -> bytes:
        """A hash of every file and constant that the kernel is built from."""
        ingredients = {_file_hash(str(_COMPILER_SETTINGS)), *_ingredients(self._function, set())}
        return hashlib.sha256(repr(sorted(ingredients)).encode()).digest()


def _ingredients(function: Any, seen: set[FunctionType]) -> Iterator[str]:
    """The hash of the file of `function` and the constants that it names, and the same for all that it calls."""
    seen.add(function)
    yield _file_hash(function.__code__.co_filename)
    names = set(_names(function.__code__))
    namespaces = [function.__globals__]
    namespaces += [vars(value) for name in names if _is_ours(value := function.__globals__.get(name))]
    for name, value in ((name, space[name]) for space in namespaces for name in names if name in space):
        value = getattr(value, "__wrapped__", value) if callable(value) else value  # a kernel's or an intrinsic's
        if isinstance(value, FunctionType) and _is_ours(sys.modules.get(value.__module__)) and value not in seen:
            yield from _ingredients(value, seen)
        elif isinstance(value, int | float | str | tuple | np.generic):
            yield f"{name} = {value!r}"


def _names(code: CodeType) -> Iterator[str]:
    """The global names and attributes that the code uses, in its nested functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_ours(module: object) -> bool:
    return isinstance(module, ModuleType) and module.__name__.startswith("gpucn.")


@cache
def _file_hash(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@cache
def _warn_of_unsaved(reason: str) -> None:
    """Once for each reason."""
    log.warning("cannot save the compiled kernels (%s); set NUMBA_CACHE_DIR to a folder with room", reason)
