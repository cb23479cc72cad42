"""Thin commands over the API."""

import gc
import os
import sys

from ratesxva.errors import RatesXvaError

BAD_INPUT, INTERRUPTED = 2, 130


def main() -> None:
    # Idle linear-algebra threads and garbage collection during imports would cost a fifth of a short run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    try:
        from ratesxva.cli.commands import app

        app(prog_name="ratesxva")
    except RatesXvaError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
    except MemoryError:
        print("Out of memory. Earlier output is unchanged. Try fewer --paths or a smaller file.", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        gc.freeze()
