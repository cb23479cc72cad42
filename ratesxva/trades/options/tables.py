"""Each option as a row of options.csv, and their sum for each trade."""

import numpy as np
import pandas as pd

from ratesxva.arrays import Floats, Ints, ratio, sum_by
from ratesxva.conventions.dates import to_datetimes
from ratesxva.models.vanilla import bachelier, normal_density
from ratesxva.trades.options.values import BlockOptions

_NEWTON_STEPS = 40
_SHOWN = ["option", "position", "expiry_date", "forward", "strike", "annuity", "model", "vol", "implied_vol", "value"]


def option_tables(options: BlockOptions) -> tuple[pd.DataFrame, dict[str, Floats]]:
    """The rows, indexed by the trade's place in the block, and the trades' own columns."""
    _ = options.value  # which names any trade that has no price
    rows, size = pd.concat(_parts(options)), len(options.book)
    trade, annuity, is_live = rows.index.to_numpy(np.int64), rows.annuity.to_numpy(), rows.years.to_numpy() > 0

    def mean(column: str, weight: Floats) -> Floats:
        return ratio(
            sum_by(trade, weight * rows[column].fillna(0).to_numpy(), size), sum_by(trade, weight, size), np.nan
        )

    own_vol = _implied_vols(rows, np.arange(len(rows)), len(rows))
    # No one vol fits options that are bought and sold, or that a model prices.
    is_one_sided = np.abs(sum_by(trade, rows.position.to_numpy(), size)) == np.bincount(trade, minlength=size)
    is_quoted = sum_by(trade, (rows.model == "one factor").to_numpy(float), size) == 0
    by_trade = {
        "option_value": options.value,
        "forward": mean("forward", annuity),
        "vol": mean("vol", annuity * is_live),
        "implied_vol": np.where(is_one_sided & is_quoted, _implied_vols(rows, trade, size), np.nan),
    }
    rows = rows.assign(
        implied_vol=np.where(rows.model == "one factor", np.nan, own_vol),
        value=rows.position * rows.value + 0.0,
        position=np.where(rows.position > 0, "buy", "sell"),
        expiry_date=to_datetimes(rows.expiry.to_numpy() + options.market.today),
    )[_SHOWN]
    rows.insert(0, "trade_id", options.book.terms.trade_id[trade])
    return rows, by_trade


def _parts(options: BlockOptions) -> list[pd.DataFrame]:
    caplets = options.caplets
    vol, model = np.full(len(caplets.terms), np.nan), np.full(len(caplets.terms), "fixed", dtype=object)
    for own, vanillas in caplets.quoted:
        vol[own], model[own] = vanillas.vol, str(vanillas.surface.model)
    columns = {
        "option": np.where(caplets.terms.sign > 0, "caplet", "floorlet"),
        "sign": caplets.terms.sign,
        "position": caplets.position,
        "expiry": np.where(caplets.resets.is_live, caplets.expiry, caplets.resets.fixing),
        "years": caplets.variance_years,
        "forward": caplets.forward,
        "strike": caplets.terms.strike,
        "annuity": caplets.annuity,
    }
    parts = [pd.DataFrame(columns | {"model": model, "vol": vol, "value": caplets.value}, index=caplets.owner)]
    for each in options.rights:
        swaps, trade, priced = each.underlyings, each.trade, each.underlyings.on.priced
        sign, day = swaps.payer_sign[trade] * each.side, swaps.stages.day[swaps.first_stage[trade]]
        columns = {
            "option": np.where(sign > 0, "payer", "receiver"),
            "sign": sign,
            "position": swaps.rights.position[trade],
            "expiry": day,
            "years": day / priced.flows.days_per_year,
            "forward": swaps.forward[trade],
            "strike": (swaps.forward - swaps.payer_sign * ratio(priced.npv, priced.annuity))[trade],
            "value": each.value,
        }
        if each is options.europeans and options.europeans:
            vanillas = options.europeans.vanillas
            columns |= {
                "annuity": options.europeans.annuity,
                "model": np.full(len(trade), str(vanillas.surface.model)),
                "vol": vanillas.vol,
            }
        elif options.bermudans:
            first_vols = np.array([own.vanillas.vol[0] for own in options.bermudans.co_terminals])
            columns |= {"annuity": priced.annuity[trade], "model": np.full(len(trade), "one factor"), "vol": first_vols}
        parts.append(pd.DataFrame(columns, index=trade))
    return [part for part in parts if len(part)] or parts[:1]


def _implied_vols(rows: pd.DataFrame, group: Ints, size: int) -> Floats:
    """For each group, the one normal vol that gives its options their value. NaN if they have no time value."""
    annuity, distance, root = (
        rows.annuity.to_numpy(),
        (rows.forward - rows.strike).to_numpy(),
        np.sqrt(rows.years.to_numpy()),
    )
    intrinsic = annuity * np.maximum(rows.sign.to_numpy() * distance, 0)
    wanted = sum_by(group, (rows.value.to_numpy() - intrinsic) * (root > 0), size)
    is_known = wanted > 1e-13 * sum_by(group, annuity, size)
    weight = annuity * root
    vol = ratio(
        sum_by(group, weight * np.where(rows.model == "normal", rows.vol.fillna(0), 0.01), size),
        sum_by(group, weight, size),
    )
    vol = np.maximum(vol, 1e-4)
    for _ in range(_NEWTON_STEPS):
        deviation = np.maximum(vol[group] * root, 1e-100)
        value = sum_by(group, annuity * bachelier(-np.abs(distance), np.zeros(1), deviation), size)
        by_log_vol = sum_by(group, annuity * deviation * normal_density(np.clip(distance / deviation, -40, 40)), size)
        # In logs, which keeps the steps sound far from the money.
        step = (
            np.log(np.where(is_known, wanted, 1) / np.maximum(value, 1e-280)) * ratio(value, by_log_vol, 1.0) * is_known
        )
        vol = vol * np.exp(np.clip(np.where(value > 0, step, is_known), -1, 1))
        if np.abs(step).max(initial=0) < 1e-11:
            break
    return np.where(is_known, vol, np.nan)
