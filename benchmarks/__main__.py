"""Run every CPU benchmark, each in a process of its own: `python -m benchmarks`."""

import subprocess
import sys

NAMES = (
    "speed",
    "cores",
    "accuracy",
    "seeds",
    "checking",
    "published",
    "reading",
    "links",
    "two_mode",
    "significance",
    "directed",
    "coarsening",
    "lifting",
    "triangles",
    "curvature",
    "losses",
    "backbones",
    "choosing",
    "errors",
    "loops",
    "learning",
    "startup",
    "backend",
    "shapes",
    "scale",
    "memory",
    "cluster",
)

if __name__ == "__main__":
    missed = [name for name in NAMES if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode]
    sys.exit(f"\nFailed or missed a target: {', '.join(missed)}" if missed else 0)
