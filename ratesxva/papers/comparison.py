"""Computed figures beside the published ones. The two meet only here."""

import pandas as pd

from ratesxva.io.folder import bundled
from ratesxva.papers import claims, piterbarg
from ratesxva.papers.castagna_swap import SwapExample


def comparison() -> pd.DataFrame:
    swap = SwapExample.load()
    figures = claims.figures() | swap.figures() | swap.fra_figures() | piterbarg.figures()
    computed = pd.DataFrame([(*key, value) for key, value in figures.items()], columns=["table", "item", "computed"])
    published = pd.concat(map(pd.read_csv, sorted(bundled("papers/published").glob("*.csv"))))
    table = computed.merge(published, on=["table", "item"], how="left", validate="one_to_one")
    return table.fillna({"note": ""})[["table", "item", "published", "computed", "note"]]
