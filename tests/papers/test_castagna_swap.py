from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

import ratesxva as rx
from ratesxva.papers.castagna_swap import SwapExample


def test_figures_are_near_the_printed_ones():
    table = rx.reproduce().table.set_index(["table", "item"])
    gap = (table.computed - table.published).abs()
    assert gap["castagna-13", "fva"] < 5e-7
    assert gap["castagna-13", "fair_rate"] < 2e-5
    assert gap["castagna-14", "fva_as_printed"] < 5e-6
    assert table.computed["castagna-14", "fva"] == pytest.approx(-0.004155, abs=1e-6)
    assert "sign slip" in table.note["castagna-14", "fva"]


def test_fva_is_a_sum_of_black_swaptions_on_any_inputs():
    example = SwapExample.load()
    example = replace(example, forwards=example.forwards.assign(euribor=lambda rows: rows.euribor + 0.004))
    discount = np.cumprod(1 / (1 + 0.5 * example.forwards.eonia[:20].to_numpy()))
    floating = 0.5 * example.forwards.euribor[:20].to_numpy() * discount
    annual = discount * (np.arange(20) % 2)
    strike, total = floating.sum() / annual.sum(), 0.0
    for period, vol in enumerate(example.vols.vol, 1):
        annuity = annual[period:].sum()
        total += annuity * ql.blackFormula(1, strike, floating[period:].sum() / annuity, vol * np.sqrt(period / 2))
    assert example.figures()["castagna-13", "fva"] == pytest.approx(-0.0015 * 0.5 * total, rel=1e-10)
