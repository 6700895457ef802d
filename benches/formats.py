#!/usr/bin/env python3
"""Checks that opening a file takes time and memory in proportion to its size, and that absurd files are soon refused.

Each reader gets a made-up file of ten times the size of its largest public sample, or of 2 MB if that is more, and
one a tenth as large. The time that a tiny file of its kind takes is taken off both.
"""

import base64
import gzip
import json
import math
import os
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import common

LEAST_BYTES = 2_000_000
# Less than this is within the noise of starting a program.
LEAST_SECONDS = 0.004


def point(index: int, separator: str = " ") -> str:
    """The points of a helix."""
    return separator.join(f"{part:.5f}" for part in (9 * math.cos(index / 9), 9 * math.sin(index / 9), index / 50))


def points(first: int, count: int, separator: str) -> str:
    return separator.join(point(first + index) for index in range(count))


def repeated(count: int, line: Callable[[int], str]) -> str:
    return "".join(line(index) + "\n" for index in range(count))


def ron(count: int) -> str:
    bones = repeated(count, lambda index: f"Point(at: ({point(index, ', ')}), radius: 0.1),")
    return f"Scene(version: 1, nodes: [(shape: Skeleton(bones: [{bones}]))])"


def bpt(count: int) -> str:
    return f"{count}\n" + repeated(count, lambda index: "3 3\n" + points(index, 16, "\n"))


def newell(count: int) -> str:
    patches = repeated(count, lambda index: ",".join(str(index + 1 + corner) for corner in range(16)))
    return f"{count}\n{patches}{count + 15}\n" + repeated(count + 15, lambda index: point(index, ","))


def rib(count: int) -> str:
    def block(index: int) -> str:
        patch = f'Patch "bicubic" "P" [{points(index, 16, " ")}]'
        return f"AttributeBegin Color {index / count} 1 1 Translate {point(index)} {patch} AttributeEnd"

    return f"WorldBegin\n{repeated(count, block)}WorldEnd\n"


def rats(count: int) -> str:
    return "surface A blob -8\n" + repeated(count, lambda index: f"cylinder A 0.2, {points(index, 2, ', ')}")


def nff(count: int) -> str:
    return repeated(count, lambda index: f"s {point(index)} 0.1\np 3\n" + points(index, 3, "\n"))


def obj(count: int) -> str:
    vertices = repeated(count + 2, lambda index: f"v {point(index)}\nvn {point(index)}")
    return vertices + repeated(count, lambda index: "f " + " ".join(f"{index + n}//{index + n}" for n in (1, 2, 3)))


def obj_of_nans(count: int) -> str:
    """These are no faults, so none may cost the search for its line that an error does."""
    return obj(1) + "vn -nan -nan -nan\n" * count


def ply_of_nans(count: int) -> str:
    properties = "".join(f"property float {name}\n" for name in ("x", "y", "z", "alpha"))
    rows = repeated(count, lambda index: f"{point(index)} nan")
    return f"ply\nformat ascii 1.0\nelement vertex {count}\n{properties}end_header\n{rows}"


def swc(count: int) -> str:
    return repeated(count, lambda index: f"{count - index} 3 {point(index)} 0.3 {count - index - 1}")


def ply(count: int) -> str:
    header = f"ply\nformat ascii 1.0\nelement vertex {count + 2}\n" + "".join(f"property float {n}\n" for n in "xyz")
    header += f"element face {count}\nproperty list uchar int vertex_indices\nend_header\n"
    return header + repeated(count + 2, point) + repeated(count, lambda index: f"3 {index} {index + 1} {index + 2}")


def bvh(count: int) -> str:
    joint = "{ OFFSET 0 1 0 CHANNELS 3 Zrotation Xrotation Yrotation\n"
    rig = f"HIERARCHY\nROOT a {joint}JOINT b {joint}End Site {{ OFFSET 0 1 0 }} }} }}\n"
    return f"{rig}MOTION\nFrames: {count}\nFrame Time: 0.01\n" + repeated(count, lambda index: points(index, 2, " "))


def gltf(count: int) -> str:
    data = b"".join(struct.pack("<3f", *map(float, point(index).split())) for index in range(3 * count))
    box = {"min": [-9, -9, 0], "max": [9, 9, count]}
    return json.dumps(
        {
            "asset": {"version": "2.0"},
            "scenes": [{"nodes": [0]}],
            "nodes": [{"mesh": 0}],
            "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
            "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3 * count, "type": "VEC3", **box}],
            "bufferViews": [{"buffer": 0, "byteLength": len(data)}],
            "buffers": [{"byteLength": len(data), "uri": "data:;base64," + base64.b64encode(data).decode()}],
        }
    )


# Each file's name, its writer, and the bytes of the largest sample of its kind.
READERS: list[tuple[str, Callable[[int], str], int]] = [
    ("a.ron", ron, 500_000),
    ("a.bpt", bpt, 20_000),
    ("newell", newell, 10_000),
    ("a.rib", rib, 120_000),
    ("a.rat", rats, 10_000),
    ("a.nff", nff, 320_000),
    ("a.obj", obj, 110_000),
    ("nans.obj", obj_of_nans, 0),
    ("a.swc", swc, 280_000),
    ("a.ply", ply, 0),
    ("nans.ply", ply_of_nans, 0),
    ("a.bvh", bvh, 800_000),
    ("a.gltf", gltf, 170_000),
]


def absurd_files() -> dict[str, bytes]:
    def levels(level: Callable[[int], str]) -> str:
        return "".join(level(number) for number in range(1, 25))

    archives = levels(lambda n: f'ArchiveBegin "{n}" ' + f'ReadArchive "{n - 1}" ' * 9 + "ArchiveEnd\n")
    copies = levels(lambda n: f"object O{n}\n" + f"instance O{n - 1}\n" * 9 + "close\n")
    tetrahedron = 'SubdivisionMesh "" [3 3 3 3] [0 1 2 0 2 3 0 3 1 1 3 2] "P" [0 0 0 1 0 0 0 1 0 0 0 1]'
    morphs = json.loads(gltf(1)) | {"nodes": [{"mesh": 0}] * 20_000, "scenes": []}
    morphs["meshes"][0]["primitives"][0]["targets"] = [{}] * 20_000
    texts = {
        "billions.bpt": "4000000000\n3 3\n0 0 0\n",
        "billions.nff": "p 4000000000\n0 0 0\n",
        "billions.ply": ply(1).replace("vertex 3", "vertex 4000000000"),
        "itself.rib": 'ReadArchive "itself.rib"',
        "itself.rat": "read itself.rat",
        "itself.ron": 'Scene(version: 1, nodes: [(shape: File("itself.ron"))])',
        "nested.ron": "Scene(version: 1, nodes: [" + "(children: [" * 100_000,
        "nested.rib": "AttributeBegin\n" * 100_000,
        "nested.rat": "object A\n" * 100_000,
        "nested.bvh": "HIERARCHY\nROOT a " + "{ OFFSET 0 1 0 CHANNELS 0 JOINT a\n" * 100_000,
        "instances.rib": f'ArchiveBegin "0" Disk 0 1 360 ArchiveEnd {archives} ReadArchive "24"',
        "archives.rib": f'ArchiveBegin "0" Translate 1 0 0 Torus 2 1 0 300 300 ArchiveEnd {archives} ReadArchive "24"',
        "meshes.rib": f'ArchiveBegin "0" Translate 1 0 0 {tetrahedron} ArchiveEnd {archives} ReadArchive "24"',
        "morphs.gltf": json.dumps(morphs),
        "instances.rat": f"surface A\nobject O0\ndot A 0 0 0\nclose\n{copies}",
    }
    return {name: text.encode() for name, text in texts.items()} | {"packed.rib": gzip.compress(bytes(2**20)) * 4000}


def refusal(whelk: Path, file: Path) -> tuple[float, float]:
    """The seconds and the megabytes that it takes to refuse a file."""
    start = time.perf_counter()
    with subprocess.Popen([whelk, "info", file], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 1:
        sys.exit(f"{file.name} ended with the status {process.returncode}, and was to be refused")
    return time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def write_file(path: Path, write: Callable[[int], str], size: int) -> None:
    """A file of about this many bytes."""
    path.write_text(write(max(2, size * 1000 // len(write(1000)))))


def main() -> int:
    args, targets = common.parser(__doc__).parse_args(), common.Targets()
    # A program's peak memory starts from that of the one that starts it, so another process makes the large files.
    with tempfile.TemporaryDirectory() as temporary, ProcessPoolExecutor(1) as writer:
        folder = Path(temporary)
        for name, write, sample_bytes in READERS:
            size, seconds, megabytes = max(10 * sample_bytes, LEAST_BYTES), [], 0.0
            for part in (0, size // 10, size):
                writer.submit(write_file, folder / name, write, part).result()
                runs = [common.run([str(args.whelk), "info", name], folder) for _ in range(args.runs)]
                seconds.append(min(run.seconds for run in runs))
                megabytes = min(run.peak_megabytes for run in runs)
            tenth, whole = seconds[1] - seconds[0], seconds[2] - seconds[0]
            label = f"{name}, {size / 1e6:.1f} MB in {whole * 1e3:.0f} ms"
            targets.at_most(f"{label}: time over a tenth's", whole / max(tenth, LEAST_SECONDS), 15)
            targets.at_most(f"{label}: memory over its size", megabytes * 2**20 / size, 30)
        for name, content in absurd_files().items():
            (folder / name).write_bytes(content)
            taken, peak = refusal(args.whelk, folder / name)
            targets.at_most(f"refusing {name}: time", taken, 1, " s")
            targets.at_most(f"refusing {name}: memory", peak, 200, " MB")
    return targets.status()


if __name__ == "__main__":
    sys.exit(main())
