import subprocess
import sys

import matplotlib
import pytest
from hypothesis import settings

import ratesxva as rx
from tests.support.markets import EXAMPLE

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def market():
    return rx.read_market(EXAMPLE)


@pytest.fixture
def trades():
    """The bundled swaps and FRAs, without the trades that have options."""
    book = rx.read_trades(EXAMPLE)
    return rx.read_trades(book[~book.position.isin(["buy", "sell"]) & book.floor.isna()])


@pytest.fixture
def case(tmp_path):
    return rx.example(tmp_path / "case")


@pytest.fixture
def run(tmp_path):
    """The real command, in a scratch folder."""

    def command(*words):
        arguments = [sys.executable, "-m", "ratesxva", *map(str, words)]
        return subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=False)

    return command
