"""Races against the peers: `python -m tests.benchmarks NAME...` from the top of the checkout."""

import argparse
import tempfile
from pathlib import Path

from tests.benchmarks import inputs
from tests.benchmarks.timing import measure


def product(folder, *words, runs=3):
    return measure("ratesxva", *words, "--out", folder / "out", runs=runs)


def quantlib(folder, job, source):
    return measure("tests.benchmarks.quantlib_peer", job, source, folder / "peer.csv", runs=1)


def show(label, ours, other_label, other):
    print(f"{label}: {ours}; {other_label}: {other}; ratio {other.seconds / ours.seconds:.3g}", flush=True)


def strip(folder):
    case = inputs.book(folder / "case", 10_000)
    show("fva, 10,000 swaps", product(folder, "fva", case), "QuantLib", quantlib(folder, "strip", case))


RACES = {"strip": strip}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=RACES)
    for name in parser.parse_args().names:
        with tempfile.TemporaryDirectory() as scratch:
            RACES[name](Path(scratch))
