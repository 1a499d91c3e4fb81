"""Run a module on the stand-ins: `python -m tests.standin MODULE [ARGUMENTS]`."""

import runpy
import sys

from tests import standin

if __name__ == "__main__":
    standin.install_cupy(sys.modules.__setitem__)
    standin.install_rapids(sys.modules.__setitem__)
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__")
