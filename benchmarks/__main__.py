"""Run the CPU benchmarks, each in a process of its own. All of them take about an hour and a half."""

import argparse
import pkgutil
import subprocess
import sys
from pathlib import Path

GROUPS = ("speed", "quality", "memory")
HELPERS = ("chart", "dense")
# The main job by each measure, with the parts to run
QUICK = ["speed.peers", "speed.checking", "speed.startup", "quality.losses", "memory.jobs sparsify"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--group", choices=GROUPS, action="append", help="run only these")
    parser.add_argument("--quick", action="store_true", help="only the main figures")
    args = parser.parse_args()
    groups = args.group or GROUPS
    folders = {group: pkgutil.iter_modules([str(Path(__file__).with_name(group))]) for group in groups}
    every = [f"{group}.{found.name}" for group in groups for found in folders[group] if found.name not in HELPERS]
    names = [name for name in QUICK if name.startswith(tuple(groups))] if args.quick else every
    failed = [
        name for name in names if subprocess.run([sys.executable, "-m", *f"benchmarks.{name}".split()]).returncode
    ]
    sys.exit(f"\nFailed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
