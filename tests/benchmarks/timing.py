"""Whole-process time and peak memory."""

import os
import subprocess
import sys
import time
from statistics import median
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


# The command's parent is a bare interpreter, since a child's peak memory starts from its parent's.
_LAUNCHER = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def measure(module, *words, runs=3):
    """The median of `runs`, with linear algebra held to one thread."""
    costs, command = [], [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, "-m", module, *map(str, words)]
    for _ in range(runs):
        started = time.perf_counter()
        peak = int(subprocess.check_output(command, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}))
        costs.append((time.perf_counter() - started, peak / (2**20 if sys.platform == "darwin" else 2**10)))
    return Cost(*map(median, zip(*costs, strict=True)))
