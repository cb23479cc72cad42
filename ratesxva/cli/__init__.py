"""Thin commands over the API."""

import sys

from ratesxva.errors import RatesXvaError

BAD_INPUT = 2


def main() -> None:
    from ratesxva.cli.commands import app

    try:
        app(prog_name="ratesxva")
    except RatesXvaError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
