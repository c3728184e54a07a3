"""Prints the tables of docs/speed.md. Answers that disagree are an error."""

import argparse
import os
from importlib import import_module
from pathlib import Path

for _variable in (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
):
    os.environ[_variable] = "1"  # before NumPy is imported

RACE = "Work", "Peer", "Peer's time", "pedflow's time", "Ratio", "Agreement"
PARTS = {  # the module of each part, and its table's heading
    "main_job": ("jobs", ("Work", "Time", "JuPedSim's second", "Ratio")),
    "site": ("jobs", ("Model", "Starting", "The whole run", "Evacuation time")),
    "building": ("jobs", ("Model", "Starting", "A simulated second", "Times real time")),
    "walker": ("particles", RACE),
    "collision_free": ("particles", RACE),
    "hughes2d": ("hughes", RACE),
    "fipy": ("hughes", RACE),
    "equal_error": ("hughes", RACE),
    "eikonal": ("hughes", RACE),
    "voronoi": ("voronoi", RACE),
    "kinetic": ("kinetic", RACE),
    "soft_steps": ("particles", ("Result", "Default", "`soft_steps = 1`", "And 0.002 s")),
    "intrinsics": ("intrinsics", ("Code", "Floor", "A tick without", "With", "Ratio")),
    "rates": ("particles", ("Model", "People", "Million updates a second")),
    "limits": ("limits", ("Kernel", "Unit", "Operations", "Bytes", "Limit", "Taken", "Ratio")),
    "growth": ("growth", ("Model", "People or cells", "Time per step", "Memory")),
    "million": ("growth", ("Walkers", "Peak memory", "Time per step")),
    "memory": ("growth", ("Recorded run", "Frames", "Peak memory", "Rise", "On disk")),
    "threads": ("particles", ("Work", "One thread", "Two", "Speed-up", "Agreement")),
    "compilation": ("compilation", ("Model", "First run", "Later runs")),
}


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--tracks", type=Path, help="the file uo-180-180-180.txt, for voronoi")
    options, heading = parser.parse_args(), None
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part {min(unknown)}. Choose from {', '.join(PARTS)}.")
    for part in options.parts or PARTS:
        module, columns = PARTS[part]
        if columns != heading:
            heading = columns
            print("\n|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
        rows = getattr(import_module(f"{__package__}.{module}"), part)
        for row in rows(options.tracks) if part == "voronoi" else rows():
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
