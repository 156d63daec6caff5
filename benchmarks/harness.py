"""Times whole processes, and prints the results as a Markdown table."""

import lzma
import subprocess
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

MSPIRE = str(Path(sys.executable).with_name("mspire"))
ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """The peak memory of the largest process."""

    def __str__(self) -> str:
        return f"{self.seconds:.{self.seconds < 20:d}f} s, {self.megabytes:,.0f} MB"


# A child starts with its parent's peak memory, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def measure(*command: object) -> Cost:
    done = subprocess.run([sys.executable, "-c", _MEASURE, *map(str, command)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return Cost(*map(float, done.stdout.split()))


def unpacked(paths: list[Path], folder: Path) -> list[Path]:
    """Plain copies, so that no one is timed on decompression."""
    copies = [folder / path.name.removesuffix(".xz") for path in paths]
    for path, copy in zip(paths, copies, strict=True):
        with lzma.open(path) as packed, copy.open("wb") as out:
            while chunk := packed.read(1 << 20):
                out.write(chunk)
    return copies


def print_table(header: list[str], rows: list[list[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def run_parts(*parts: Callable[[Path], None], need_data: Collection[object] = ()) -> None:
    """Those that the command line names, or all."""
    for part in parts:
        if sys.argv[1:] and part.__name__ not in sys.argv[1:]:
            continue
        if part in need_data and not DATA.exists():
            print(f"{part.__name__} is skipped, since there is no {DATA}\n")
            continue
        with TemporaryDirectory() as scratch:
            part(Path(scratch))
