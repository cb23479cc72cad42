"""QuantLib doing a command's job, as a process to time: `python -m tests.benchmarks.quantlib_peer JOB INPUT OUT`."""

import sys
from pathlib import Path

import pandas as pd
import QuantLib as ql

from tests.support.oracle import ACT365, MF, Oracle, day, rows_of, schedule


def curves(file):
    return pd.concat(Oracle(rows).pillars().assign(date=date) for date, rows in pd.read_csv(file).groupby("date"))


def market_and_trades(case):
    quotes, fixings, trades = (pd.read_csv(case / f"{name}.csv") for name in ("quotes", "fixings", "trades"))
    return Oracle(quotes[quotes["index"].isin(["ESTR", "EURIBOR6M"])], fixings), trades


def price(case):
    oracle, trades = market_and_trades(case)
    return pd.DataFrame({"trade_id": trades.trade_id, "npv": oracle.values(trades)})


def strip(case):
    oracle, trades = market_and_trades(case)
    return oracle.strip(trades, pd.read_csv(case / "vols.csv").query("instrument == 'swaption'"))


def cap_engine(oracle, caplets):
    """The bundled caplet vols have no smile, so any two strikes span them."""
    expiries = [ql.TARGET().advance(oracle.today, ql.Period(expiry), MF) for expiry in caplets.expiry]
    # The adapter extrapolates linearly, so a further row at each end holds the vols flat.
    expiries, quoted = [oracle.today + 1, *expiries, oracle.today + 36500], caplets.vol.tolist()
    quotes = [[ql.makeQuoteHandle(vol)] * 2 for vol in (quoted[0], *quoted, quoted[-1])]
    index = oracle.indices["EURIBOR6M"]
    grid = ql.StrippedOptionlet(0, ql.TARGET(), MF, index, expiries, [-1.0, 1.0], quotes, ACT365, ql.Normal)
    surface = ql.OptionletVolatilityStructureHandle(ql.StrippedOptionletAdapter(grid))
    return ql.BachelierCapFloorEngine(oracle.discount, surface)


class OptionBook:
    """Caps and swaptions that are built once, on curves that can be swapped for bumped ones."""

    def __init__(self, case):
        (self.oracle, self.trades), self.vols = market_and_trades(case), pd.read_csv(case / "vols.csv")
        self.handles = {name: ql.RelinkableYieldTermStructureHandle(own) for name, own in self.oracle.curves.items()}
        index = ql.Euribor6M(self.handles["EURIBOR6M"])
        self.oracle.discount, self.oracle.indices["EURIBOR6M"] = self.handles["ESTR"], index
        self.options, self.by_instrument = [], {"caplet": [], "swaption": []}
        for trade in rows_of(self.trades):
            if trade.type == "cap":
                dates = schedule(day(trade.start), day(trade.end), "6M", ql.TARGET())
                option = ql.Cap(ql.IborLeg([trade.notional], dates, index), [trade.fixed_rate])
            else:
                option = ql.Swaption(self.oracle.instrument(trade), ql.EuropeanExercise(day(trade.expiry)))
            self.options.append((option, 1 if trade.position == "buy" else -1))
            self.by_instrument["caplet" if trade.type == "cap" else "swaption"].append(option)
        for instrument, rows in self.vols.groupby("instrument"):
            self.use_vols(instrument, rows)

    def use_vols(self, instrument, rows):
        engine = cap_engine(self.oracle, rows) if instrument == "caplet" else self.oracle.swaption_engine(rows)
        for option in self.by_instrument[instrument]:
            option.setPricingEngine(engine)

    def values(self):
        return [sign * option.NPV() for option, sign in self.options]


def options(case):
    book = OptionBook(case)
    return pd.DataFrame({"trade_id": book.trades.trade_id, "npv": book.values()})


def option_risk(case):
    """By one bump of each vol and of each quote of the two curves. QuantLib reprices only what a bump touches."""
    book, rows, step = OptionBook(case), [], 1e-6
    base, quotes = sum(book.values()), pd.read_csv(case / "quotes.csv")
    for instrument, vols in book.vols.groupby("instrument"):
        for row in rows_of(vols):
            book.use_vols(instrument, vols.assign(vol=vols.vol + step * (vols.index == row.Index)))
            rows.append((row.name, instrument, row.expiry, row.tenor, sum(book.values()) - base))
        book.use_vols(instrument, vols)
    quotes = quotes[quotes["index"].isin(book.handles)]
    for row in rows_of(quotes):
        bumped = Oracle(quotes.assign(quote=quotes.quote + step * (quotes.index == row.Index)))
        for name, handle in book.handles.items():
            handle.linkTo(bumped.curves[name])
        rows.append((row.name, row.instrument, None, row.tenor, sum(book.values()) - base))
    risk = pd.DataFrame(rows, columns=["index", "instrument", "expiry", "tenor", "change"])
    change, is_vol = risk.pop("change") * 1e-4 / step, risk.expiry.notna()
    return risk.assign(vega=change[is_vol], delta=change[~is_vol])


if __name__ == "__main__":
    job, source, out = sys.argv[1:]
    jobs = {each.__name__: each for each in (curves, price, strip, options, option_risk)}
    jobs[job](Path(source)).to_csv(out, index=False)
