import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratesxva as rx
from tests.support.markets import flat_funding, random_quotes, random_trades, random_vols
from tests.support.oracle import day
from tests.support.smiles import DATE, OFFSETS, as_full_vols, bumped, smile_spreads

QUOTES = random_quotes(1, DATE, level=0.025)
MATRIX = random_vols(QUOTES, 1)
SPREADS = smile_spreads()
CUBE = pd.concat([MATRIX, SPREADS], ignore_index=True)


def surface_of(vols):
    (surface,) = rx.read_market(quotes=QUOTES, vols=vols).vols.values()
    return surface


def quantlib_cube():
    ql.Settings.instance().evaluationDate = day(DATE)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(day(DATE), 0.025, ql.Actual365Fixed()))
    expiries, tenors = ([ql.Period(each) for each in MATRIX[name].unique()] for name in ("expiry", "tenor"))
    vols = ql.Matrix(MATRIX.vol.to_numpy().reshape(len(expiries), -1).tolist())
    matrix = ql.SwaptionVolatilityMatrix(
        ql.TARGET(), ql.ModifiedFollowing, expiries, tenors, vols, ql.Actual365Fixed(), False, ql.Normal
    )
    spreads = np.insert(SPREADS.vol_spread.to_numpy().reshape(-1, len(OFFSETS)), 2, 0, axis=1)
    return ql.InterpolatedSwaptionVolatilityCube(
        ql.SwaptionVolatilityStructureHandle(matrix),
        *([ql.Period(each) for each in SPREADS[name].unique()] for name in ("expiry", "tenor")),
        sorted([*OFFSETS, 0.0]),
        [[ql.QuoteHandle(ql.SimpleQuote(spread)) for spread in row] for row in spreads.tolist()],
        *(ql.EuriborSwapIsdaFixA(ql.Period(tenor), curve) for tenor in ("2Y", "1Y")),
        False,
    )


def test_sparse_spreads_are_interpolated_as_quantlib_does():
    cube, surface, rng = quantlib_cube(), surface_of(CUBE), np.random.default_rng(0)
    for _ in range(40):
        expiry, years = ql.TARGET().adjust(day(DATE) + int(rng.integers(370, 3600))), int(rng.integers(2, 11))
        forward = cube.atmStrike(expiry, ql.Period(years, ql.Years))
        strike = forward + rng.uniform(-0.01, 0.015)
        nodes = surface.nodes(np.array([(expiry - day(DATE)) / 365]), np.array([float(years)]))
        expected = cube.volatility(expiry, ql.Period(years, ql.Years), strike)
        assert surface.vol_at(nodes, np.array([strike]), np.array([forward]))[0] == pytest.approx(expected, abs=1e-13)


def test_every_spelling_of_a_smile_gives_the_same_vols():
    full = as_full_vols(MATRIX, SPREADS)
    cells = [f"ATM{offset * 1e4:+.0f}bp" if offset else "atm" for offset in full.strike_offset]
    expiry, tenor, strike = np.random.default_rng(0).uniform([0, 0, 0], [20, 20, 0.05], (200, 3)).T
    first, *others = (
        surface.vol_at(surface.nodes(expiry, tenor), strike, np.full(200, 0.025))
        for surface in map(
            surface_of, (CUBE, [MATRIX, SPREADS], full, full.drop(columns="strike_offset").assign(strike=cells))
        )
    )
    for other in others:
        assert other == pytest.approx(first, abs=1e-15)


def test_the_model_is_fitted_to_the_at_the_money_vols():
    swap = rx.Swap("EURIBOR6M", side="pay", notional=1e6, end="5Y", netting_set="A")
    sets = pd.DataFrame({"netting_set": ["A"], "counterparty": "A", "collateral_fraction": 0})
    files = {"quotes": QUOTES, "funding": flat_funding(), "netting_sets": sets}
    markets = (rx.read_market(vols=vols, **files) for vols in (MATRIX, CUBE))
    plain, smiled = (rx.xva(swap, market, paths=64, grid="1Y", sensitivities=True) for market in markets)
    pd.testing.assert_frame_equal(plain.table, smiled.table)
    pd.testing.assert_frame_equal(plain.sensitivities, smiled.sensitivities)


@pytest.mark.parametrize("in_full", [False, True])
def test_strips_risk_matches_bumps(in_full):
    vols = as_full_vols(MATRIX, SPREADS) if in_full else CUBE
    trades = random_trades(QUOTES, 3, size=6, years=10, kinds=("swap",)).assign(start="1Y", end="7Y")

    def run(quotes=QUOTES, vols=vols, **options):
        return rx.fva(trades, rx.read_market(quotes=quotes, vols=vols, funding=flat_funding()), **options)

    risk = run(sensitivities=True).sensitivities.query("adjustment == 'fva'").fillna({"strike": 0})
    wing = "swaption offset" if in_full else "swaption spread"
    for instrument in ("swaption", wing):
        row = risk.query("instrument == @instrument and expiry == '5Y' and tenor == '2Y'").iloc[0]
        is_row = (vols.expiry == "5Y") & (vols.tenor == "2Y") & (vols.strike_offset.fillna(0) == row.strike)
        column = "vol_spread" if instrument == "swaption spread" else "vol"
        expected = bumped(vols, column, is_row, lambda moved: run(vols=moved)["fva"].sum())
        assert row.delta == pytest.approx(expected, rel=1e-4)
    is_row = (QUOTES["index"] == "EURIBOR6M") & (QUOTES.tenor == "7Y")
    delta = risk.query("factor == 'quote' and index == 'EURIBOR6M' and tenor == '7Y'").delta.item()
    assert delta == pytest.approx(bumped(QUOTES, "quote", is_row, lambda moved: run(moved)["fva"].sum()), rel=1e-4)


def test_a_shift_of_vols_carries_the_smile():
    market = rx.read_market(quotes=QUOTES, vols=CUBE)
    (shifted,) = market.shifted(vols=0.001).vols.values()
    assert shifted.vol == pytest.approx(surface_of(CUBE.assign(vol=CUBE.vol + 0.001)).vol)
    with pytest.raises(rx.InputError, match="negative"):
        market.shifted(vols=1e-6 - MATRIX.vol.min() - 0.0003)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"vol": 0.007}, "row 37, column vol_spread: the row has a vol too"),
        ({"vol_spread": None}, "row 37, column vol: is empty"),
        ({"strike_offset": 0}, "row 37, column vol_spread: needs a strike_offset"),
        ({"strike_offset": 50}, "row 37, column strike_offset: 50 is too large"),
        ({"strike": "2%"}, "row 37, column strike_offset: the row has a strike too"),
        ({"strike_offset": None, "strike": "ATM+50"}, "row 37, column strike: 'ATM\\+50' needs a unit"),
        ({"vol_spread": -0.01}, "row 37: this smile takes a vol below zero"),
        ({"vol_spread": "8%"}, "row 37, column vol_spread: is too large for a normal vol"),
        ({"vol_spread": None, "vol": 0.007, "tenor": "3Y"}, "row 37: a vol at an offset needs the at-the-money vol"),
        ({"vol_spread": None, "vol": 0.007, "strike_offset": None, "strike": 0.02}, "absolute strikes .vols, row 37"),
        ({"index": "ESTR"}, "row 37: this smile needs at-the-money vols for ESTR"),
    ],
)
def test_a_bad_smile_names_its_row(cells, message):
    vols = CUBE.assign(strike=None).astype(object)
    vols.loc[len(MATRIX), list(cells)] = list(cells.values())
    with pytest.raises(rx.InputError, match=message):
        surface_of(vols)
