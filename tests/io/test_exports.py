"""Other systems' layouts give what the plain tables give. All figures are made up."""

import io

import pandas as pd
import pytest

import ratesxva as rx

TODAY = "2025-06-10"
RATES = {"3M": 4.3, "18M": 3.95, "5Y": 3.8}
TICKERS = ["USOSFRC Curncy", "USOSFR1F BGN Curncy", "USOSFR5 Curncy"]
QUOTES = pd.DataFrame(
    {
        "date": TODAY,
        "index": "SOFR",
        "instrument": "ois",
        "tenor": list(RATES),
        "quote": [f"{r}%" for r in RATES.values()],
    }
)
SWAP = rx.Ois(
    "SOFR", side="receive", notional=5e7, start="2025-06-05", end="2030-06-05", fixed_rate=0.038, spread=0.001
)
FIXINGS = pd.DataFrame(
    {"date": ["2025-06-05", "2025-06-06", "2025-06-09"], "index": "SOFR", "rate": [0.043, 0.0432, 0.0431]}
)
BLOTTER = """Deal ID,Product,Ccy,Float Index,Pay/Rec,Nominal,Effective Date,Maturity Date,Fixed Rate,Float Spread
A-17,OIS,USD,USD-SOFR-OIS Compound,Rec,"$50,000,000",05-Jun-2025,05-Jun-2030,3.80%,10bp
Total,,,,,"$50,000,000",,,,
"""
NEW_YORK_FED = """Effective Date,Rate Type,Rate (%),Volume ($Billions)
06/09/2025,SOFR,4.31,2000
06/09/2025,TGCR,4.30,900
06/06/2025,SOFR,4.32,2100
06/05/2025,SOFR,4.30,2200
"""


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


@pytest.fixture(scope="module")
def plain():
    grid = {"expiry": ["1Y", "1Y", "5Y", "5Y"], "tenor": ["1Y", "5Y"] * 2, "vol": [0.0112, 0.0101, 0.0099, 0.0093]}
    vols = pd.DataFrame({"date": TODAY, "index": "SOFR", "instrument": "swaption", "model": "normal"} | grid)
    funding = pd.DataFrame({"tenor": ["10Y"], "borrow_spread": 0.005})
    return rx.read_market(quotes=QUOTES, fixings=FIXINGS, vols=vols, funding=funding)


def test_a_desks_four_exports_together(run, tmp_path, plain):
    desk = tmp_path / "desk"
    desk.mkdir()
    quotes = {"date": TODAY, "Ticker": TICKERS, "Bid": [4.29, 3.94, 3.79], "Ask": [4.31, 3.96, 3.81]}
    pd.DataFrame(quotes).to_csv(desk / "quotes.csv", index=False)
    (desk / "trades.csv").write_text(BLOTTER)
    (desk / "vols.csv").write_text("Normal vols (bp),1Y,5Y\n1Y,112,101\n5Y,99,93\n")
    (desk / "fixings_nyfed.csv").write_text(NEW_YORK_FED)
    done = run("fva", desk, "--funding", "50bp")
    assert done.returncode == 0, done.stderr
    found, expected = pd.read_csv(tmp_path / "out" / "fva.csv"), rx.fva(SWAP, plain)
    assert [found[name].item() for name in ("npv", "fva")] == pytest.approx(
        [expected[name].item() for name in ("npv", "fva")]
    )
    assert all(text in done.stdout + done.stderr for text in ("Float Spread", "TGCR", "a total"))
    assert run("fva", desk, "--funding", "50bp", "--vols", "90bp").returncode == 0
    flat = rx.fva(SWAP, rx.read_market(quotes=QUOTES, fixings=FIXINGS, vols=0.009, funding="50bp"))["fva"].item()
    assert pd.read_csv(tmp_path / "out" / "fva.csv").fva.item() == pytest.approx(flat)
    assert flat != pytest.approx(expected["fva"].item(), rel=0.01)


def test_tickers_wide_and_of_ones_own(plain):
    wide = pd.DataFrame([[TODAY, *RATES.values()]], columns=["Dates", *TICKERS[:2], "OURS5"])
    with pytest.raises(rx.InputError, match=r"OURS5.*tickers\.csv"):
        rx.build_curves(wide)
    own = pd.DataFrame({"ticker": ["OURS5"], "index": "SOFR", "instrument": "ois", "tenor": "5Y"})
    found = rx.build_curves(wide, tickers=own).curve("SOFR").discount_factor("4Y")
    assert found == pytest.approx(plain.curve("SOFR").discount_factor("4Y"), abs=1e-14)


@pytest.mark.parametrize(("old", "new"), [(",USD,", ",EUR,"), ("$", "£")])
def test_a_currency_that_contradicts_the_index(plain, old, new):
    with pytest.raises(rx.InputError, match=r"row 2.*contradicts SOFR"):
        rx.price(frame(BLOTTER.replace(old, new)), plain)


def test_mapped_headers(plain):
    blotter = frame(BLOTTER.replace("Maturity Date", "Laufzeitende"))
    trades = rx.read_trades(blotter, conventions={"columns": {"trades": {"Laufzeitende": "end"}}})
    assert rx.price(trades, plain)["npv"].item() == pytest.approx(rx.price(SWAP, plain)["npv"].item())


@pytest.mark.parametrize(
    ("index", "text"),
    [
        (
            "ESTR",
            "KEY,TIME_PERIOD,OBS_VALUE\nEST.B.EU000A2X2A25.WT,2025-06-09,1.9\nEST.B.EU000A2X2A25.TT,2025-06-09,5e4\n",
        ),
        ("SONIA", "DATE,IUDSOIA\n09 Jun 2025,1.9\n"),
    ],
)
def test_european_central_banks_fixings(index, text):
    quotes = QUOTES.assign(index=index, quote=0.02)
    trade = rx.Ois(index, side="pay", notional=1e8, start="2025-06-09", end="2026-06-09", fixed_rate=0.02)
    clean = pd.DataFrame({"date": ["2025-06-09"], "index": index, "rate": 0.019})
    found, expected = (
        rx.price(trade, rx.read_market(quotes=quotes, fixings=own))["npv"].item() for own in (frame(text), clean)
    )
    assert found == pytest.approx(expected)


def test_all_missing_files_are_named_at_once(run, case):
    for name in ("vols", "funding", "trades"):
        (case / f"{name}.csv").unlink()
    done = run("fva", case)
    assert done.returncode == 2
    assert all(f"{name}.csv" in done.stderr for name in ("vols", "funding", "trades"))


def test_many_unknown_sets_and_a_long_cell_give_short_messages(market, trades):
    book = pd.concat([trades.head(1)] * 2000).assign(trade_id=range(2000), netting_set=[f"S{n}" for n in range(2000)])
    for bad, cause in ((book, "netting_sets.csv"), (trades.assign(side="x" * 5000), "side")):
        with pytest.raises(rx.InputError, match=cause) as caught:
            rx.fva(bad, market)
        assert len(str(caught.value)) < 600
