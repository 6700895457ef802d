#!/usr/bin/env python3
"""Run every benchmark, with the flags given here. Exits 1 if any missed a target."""

import subprocess
import sys
from pathlib import Path

BENCHMARKS = ["race", "race_film", "frames", "memory", "patches", "skeletons", "animation", "film_out", "formats",
              "viewer"]


def main() -> int:
    missed = []
    for name in BENCHMARKS:
        print(f"\n== {name}", flush=True)
        script = Path(__file__).with_name(f"{name}.py")
        if subprocess.run([sys.executable, script, *sys.argv[1:]], check=False).returncode:
            missed.append(name)
    print(f"\nMissed in: {', '.join(missed)}" if missed else "\nEvery target was met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
