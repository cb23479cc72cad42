"""Each coupon as a row, for reconciling with another system."""

import numpy as np
import pandas as pd

from ratesxva.arrays import Floats
from ratesxva.cashflows.coupons import Coupons
from ratesxva.conventions.dates import to_datetimes
from ratesxva.trades.blocks import Block


def cashflow_rows(block: Block) -> pd.DataFrame:
    """Indexed by the trade's position in the book. Amounts are signed from the bank's side."""
    flows, priced, today = block.flows, block.priced, block.projection.today
    fixed, floating = flows.fixed, flows.floating

    def leg(name: str, coupons: Coupons, rate: Floats, spread: Floats, annuity: Floats, **own: object) -> pd.DataFrame:
        discount = priced.discount[coupons.payment]
        value = flows.sign[coupons.owner] * (-1 if name == "fixed" else 1) * annuity * (rate + spread) + 0.0
        columns = {
            "trade_id": block.book.terms.trade_id[coupons.owner],
            "currency": block.index.currency,
            "leg": name,
            "accrual_start": to_datetimes(coupons.start + today),
            "accrual_end": to_datetimes(coupons.end + today),
            "payment_date": to_datetimes(coupons.payment + today),
            "accrual": coupons.accrual,
            "notional": coupons.notional,
            "fixing_date": own["fixing_date"],
            "rate": rate,
            "spread": spread,
            "status": own["status"],
            "amount": value / discount,
            "discount_factor": discount,
            "present_value": value,
        }
        return pd.DataFrame(columns, index=block.positions[coupons.owner])

    partly = flows.is_overnight & ((floating.known_interest != 0) | (floating.start < 0))
    status = np.select([floating.rate_start == floating.rate_end, partly], ["fixed", "partly fixed"], "projected")
    never = np.full(len(fixed), "NaT", dtype="datetime64[s]")
    fixed_rate, spread = block.fixed_rate[fixed.owner], flows.spread[floating.owner]
    fixings = to_datetimes(floating.fixing + today)
    return pd.concat(
        [
            leg(
                "fixed",
                fixed,
                fixed_rate,
                np.zeros(len(fixed)),
                priced.fixed_annuity,
                fixing_date=never,
                status="fixed",
            ),
            leg("floating", floating, priced.rate, spread, priced.floating_annuity, fixing_date=fixings, status=status),
        ]
    )
