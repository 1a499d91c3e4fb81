"""Compile CUDA C++ for the host with g++, and launch it there."""

import ctypes
import functools
import hashlib
import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
SANITIZE = ["-g", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


def sanitizer_environment():
    """ASan must be loaded before Python starts, so sanitized kernels run in a child process with this."""
    paths = [subprocess.check_output(["g++", f"-print-file-name={x}.so"], text=True) for x in ("libasan", "libstdc++")]
    return os.environ | {
        "LD_PRELOAD": " ".join(map(str.strip, paths)),
        "ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=1",
    }


def is_sanitized():
    return "libasan" in os.environ.get("LD_PRELOAD", "")


@functools.cache
def build(source):
    exports = "".join(f"HOST_EXPORT({name})\n" for name in re.findall(r"__global__ void (\w+)", source))
    header, unit = (HERE / "cuda_host.h").read_text().replace("#pragma once", ""), f"#line 1\n{source}\n{exports}"
    flags = ["-std=c++17", "-O1", "-fPIC", "-fno-gnu-unique", *SANITIZE * is_sanitized()]
    precompiled = _compiled(header, [*flags, "-x", "c++-header"], ".h.gch")
    library = _compiled(unit, [*flags, "-shared", "-include", precompiled.with_suffix(""), "-x", "c++"], ".so")
    return ctypes.PyDLL(str(library))  # keeps the GIL: the fibers belong to one launch at a time


def _compiled(text, flags, ending):
    output = HERE / "__pycache__" / f"{hashlib.sha256(f'{flags}{text}'.encode()).hexdigest()[:20]}{ending}"
    if not output.exists():
        output.parent.mkdir(exist_ok=True)
        draft = output.with_suffix(f".{os.getpid()}")
        with tempfile.NamedTemporaryFile("w") as file:
            print(text, file=file, flush=True)
            subprocess.run(["g++", *flags, file.name, "-o", draft], check=True)
        draft.replace(output)
    return output


def launch(library, name, grid, block, args, reverse):
    """Launch as CuPy does, but refuse arguments that differ from the kernel's parameters."""
    wanted = ctypes.PYFUNCTYPE(ctypes.c_char_p)((f"signature_{name}", library))().decode().split()
    given = ["*" * isinstance(a, np.ndarray) + a.dtype.str[1:] if hasattr(a, "dtype") else repr(a) for a in args]
    if given != wanted or not all(a.flags.c_contiguous for a in args):
        raise TypeError(f"{name} takes contiguous {wanted}, and got {given}")
    # ASan guards whole allocations, so it would miss the overrun of a slice.
    passed = [a.copy() if is_sanitized() and isinstance(a, np.ndarray) and a.base is not None else a for a in args]
    cells = [np.array(a.ctypes.data, np.uintp) if isinstance(a, np.ndarray) else np.array(a) for a in passed]
    sizes = (ctypes.c_uint * 6)(*(*grid, 1, 1)[:3], *(*block, 1, 1)[:3])
    library[f"launch_{name}"](sizes, (ctypes.c_void_p * len(cells))(*(c.ctypes.data for c in cells)), int(reverse))
    for original, copy in zip(args, passed):
        if copy is not original:
            original[...] = copy
