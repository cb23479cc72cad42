from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ratesxva as rx
from tests.support.netting import ADJUSTMENTS, CSAS, FUNDING, MODEL, market_with, mixed_book, swap

QUICK = {"paths": 256, "grid": "5W", "funding_model": FUNDING, **MODEL}
CANDIDATES = {
    "short": swap("receive", "2Y", fixed_rate=0.025),
    "outlives the set": swap("pay", "9Y", index="ESTR", fixed_rate=0.02),
    "new set": rx.Fra(
        "EURIBOR3M", side="receive", notional=2e8, start="2Y", end="3M", fixed_rate=0.02, netting_set="B"
    ),
}


def totals(book, market):
    return rx.xva(book, market, **QUICK).table[ADJUSTMENTS].sum()


@pytest.mark.parametrize("csa", CSAS)
@pytest.mark.parametrize("name", CANDIDATES)
def test_change_is_that_of_two_full_runs_and_the_break_even_covers_it(csa, name):
    market, candidate = market_with(CSAS[csa]), CANDIDATES[name]
    row, before = rx.predeal(mixed_book(), market, candidate, **QUICK).table.iloc[0], totals(mixed_book(), market)
    close = {"rtol": 1e-4, "atol": 0.5}
    np.testing.assert_allclose(
        row[ADJUSTMENTS].astype(float), totals([*mixed_book(), candidate], market) - before, **close
    )
    np.testing.assert_allclose(
        row[[f"standalone_{part}" for part in ADJUSTMENTS]].astype(float), totals([candidate], market), **close
    )
    struck = replace(candidate, fixed_rate=row.break_even_rate)
    charges, value = (
        (totals([*mixed_book(), struck], market) - before)[["cva", "lva", "fva"]].sum(),
        rx.price(struck, market),
    )
    assert abs(value["npv"].item() + charges) < 2e-7 * value["annuity"].item()
    assert row.running_charge_bp == pytest.approx(-1e4 * charges / value["annuity"].item(), abs=0.002)


def test_an_exact_mirror_takes_the_set_to_zero():
    trade = swap(fixed_rate=0.02)
    kept = rx.simulate(trade, market_with(CSAS["thresholds"]), paths=256, grid="1M")
    row = kept.predeal(replace(trade, side="receive")).table
    np.testing.assert_allclose(row[ADJUSTMENTS], -kept.result.table[ADJUSTMENTS], rtol=1e-9)
    assert row.cva.item() > 0 > row.standalone_cva.item()


def test_a_kept_simulation_answers_as_a_fresh_one_however_often_it_is_asked():
    market, flags, new = market_with(CSAS["margin period"]), {"paths": 256, "grid": "1M"}, list(CANDIDATES.values())
    kept, fresh = rx.simulate(mixed_book(), market, **flags), rx.predeal(mixed_book(), market, new, **flags).table
    pd.testing.assert_frame_equal(kept.result.table, rx.xva(mixed_book(), market, **flags).table, rtol=1e-6)
    for _ in range(2):
        pd.testing.assert_frame_equal(kept.predeal(new).table, fresh, rtol=1e-5, atol=0.01)


@pytest.mark.parametrize("csa", ["no CSA", "margin period"])
@pytest.mark.parametrize(("held", "new"), [("5Y", "30Y"), ("20Y", "2Y")])
def test_on_the_default_model_and_grid_a_quote_is_what_booking_does(csa, held, new):
    market, book, candidate = market_with(CSAS[csa]), swap(end=held, notional=2e8), swap("receive", new)
    row = rx.predeal(book, market, candidate, paths=256).table.iloc[0]
    before, after, alone = (
        rx.xva(each, market, paths=256).table.iloc[0] for each in (book, [book, candidate], candidate)
    )
    for name in ("cva", "dva", "fva"):
        assert row[name] == pytest.approx(after[name] - before[name], rel=2e-3)
        assert row[f"standalone_{name}"] == pytest.approx(alone[name], rel=1e-9)


def test_the_default_grid_sees_the_spikes_that_an_unwind_leaves():
    held, unwind = (
        swap(side, start=start, fixed_rate=0.026) for side, start in (("pay", "2025-09-17"), ("receive", "2025-09-24"))
    )
    kept = rx.simulate(held, market_with(), paths=256, **MODEL)
    left = rx.xva([held, unwind], market_with(), paths=256, grid="1D", **MODEL)["cva"].item()
    assert kept.result["cva"].item() + kept.predeal(unwind)["cva"].item() == pytest.approx(left, rel=0.03)


def test_a_candidate_already_in_the_book_is_noted():
    trade = swap(trade_id="T1")
    assert "already has T1" in rx.predeal(trade, market_with(), trade, **QUICK).notes[-1]


def test_an_empty_book_takes_a_first_trade():
    row = rx.predeal([], market_with(), swap(), paths=256, grid="3M", charge="cva,dva,fva")
    assert row["cva"].item() == row["standalone_cva"].item() < 0
    assert any("twice" in note for note in row.notes)


def test_a_candidate_needs_a_known_netting_set():
    with pytest.raises(rx.InputError, match="Z is not in netting_sets"):
        rx.predeal(swap(), market_with(), swap(netting_set="Z"), **QUICK)
