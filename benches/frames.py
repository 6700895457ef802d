#!/usr/bin/env python3
"""What users wait for: a 1080p frame at 16 samples, with blur, soft shadows and occlusion. It has no target."""

import sys
import tempfile
from pathlib import Path

import common


def main() -> int:
    parser = common.parser(__doc__)
    parser.add_argument("names", nargs="*", default=["walk.bvh", "crab.ron", "bottles.ron"], help="files of scenes/")
    args = parser.parse_args()
    flags = ["-o", "a.png", "--size", "1920x1080", "--samples", "16", "--frames", "12"]
    with tempfile.TemporaryDirectory() as scratch:
        for name in args.names:
            runs = [common.render(args, Path(scratch), common.ROOT / "scenes" / name, *flags) for _ in range(args.runs)]
            print(f"{name:58} {min(run.seconds for run in runs):8.2f} s", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
