"""What the benchmarks share: finding whelk, timing it, and holding a ratio to its target."""

import argparse
import os
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass
class Run:
    seconds: float
    peak_megabytes: float
    log: str

    def step(self, name: str) -> float:
        """The seconds that `--timings` gave for a step, over all frames."""
        return sum(float(seconds) for seconds in re.findall(rf"^{name} ([\d.]+) s$", self.log, re.MULTILINE))


def parser(description: str | None) -> argparse.ArgumentParser:
    """A command line with `--whelk`, `--threads` and `--runs`."""
    made = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    built = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "whelk"
    made.add_argument("--whelk", type=lambda text: Path(text).resolve(), default=built)
    made.add_argument("--threads", type=int, default=2)
    made.add_argument("--runs", type=int, default=3, help="the best run of each side counts")
    return made


def run(command: list[str], folder: Path) -> Run:
    """Runs a command to its end, and exits if it fails."""
    start = time.perf_counter()
    try:
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    except FileNotFoundError:
        sys.exit(f"{command[0]} is not built or not installed")
    with process:
        assert process.stderr is not None
        log = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    seconds = time.perf_counter() - start
    if process.returncode:
        sys.exit(f"{log[-800:]}\n{' '.join(command[:3])} failed")
    return Run(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), log)


def render(args: argparse.Namespace, folder: Path, file: str | Path, *flags: str) -> Run:
    """Runs `whelk render` once, with `--timings`."""
    return run([str(args.whelk), "render", str(file), "--timings", "--threads", str(args.threads), *flags], folder)


class Targets:
    """Prints each figure beside its target, and remembers a miss."""

    def __init__(self) -> None:
        self.missed = False

    def at_most(self, name: str, found: float, target: float, unit: str = "x") -> None:
        self._report(name, found, f"at most {target:g}", found <= target, unit)

    def at_least(self, name: str, found: float, target: float, unit: str = "x") -> None:
        self._report(name, found, f"at least {target:g}", found >= target, unit)

    def _report(self, name: str, found: float, target: str, met: bool, unit: str) -> None:
        self.missed |= not met
        print(f"{name:58} {found:8.2f}{unit:3} ({target}){'' if met else '  MISSED'}", flush=True)

    def status(self) -> int:
        return int(self.missed)
