"""Whole-process time and peak memory."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from statistics import median
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def measure(module, *words, runs=3, folder=None):
    """The median of `runs`, with linear algebra held to one thread. `folder` is where to run it."""
    costs, command = [], [sys.executable, "-m", module, *map(str, words)]
    for _ in range(runs):
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        )
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            time.sleep(0.02)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        costs.append((time.perf_counter() - started, peak / 2**20))
    return Cost(*map(median, zip(*costs, strict=True)))
