"""Redraws the documentation's pictures from the illustrative case: python docs/images/draw.py."""

from pathlib import Path
from tempfile import TemporaryDirectory

import ratesxva as rx


def main() -> None:
    with TemporaryDirectory() as folder:
        case = rx.example(folder)
        swap = rx.Swap("EURIBOR6M", side="receive", notional=100e6, end="10Y", trade_id="EUR 100m 10Y receiver")
        results = {"exposure.png": rx.fva(swap, case), "curves.png": rx.build_curves(case)}
    for name, result in results.items():
        result.plot().figure.savefig(Path(__file__).with_name(name), dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    main()
