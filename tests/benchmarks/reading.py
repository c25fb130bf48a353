"""Time and peak memory of read_table: python tests/benchmarks/reading.py [ROWS ...]

Each file is read in a new process. Memory is the growth of its peak resident size, on Linux.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from pymc_fnw.data.reading import read_table

POINTS = 1000


def write(path, rows):
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        print("y", *range(1000, 1000 + POINTS), sep=",", file=file)
        for _ in range(rows // 100):
            np.savetxt(file, rng.normal(size=(100, POINTS + 1)), fmt="%.7f", delimiter=",")


def measure(path):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.perf_counter()
    data = read_table(path, quiet=True)
    seconds = time.perf_counter() - start
    growth = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return data.sizes["obs"], path.stat().st_size / 1e6, seconds, growth * 1024 / 1e6


def main():
    print("| rows | file, MB | time, s | peak memory, MB |\n| --- | --- | --- | --- |")
    for rows in map(int, sys.argv[1:] or [2000, 20_000]):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "curves.csv")
            write(path, rows)
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                print("| {:,} | {:.0f} | {:.1f} | {:.0f} |".format(*pool.apply(measure, [path])))


if __name__ == "__main__":
    main()
