"""One sweep back along the paths: each adjustment's derivative by every claim, discount factor and vol."""

from dataclasses import dataclass

import numpy as np

from ratesxva.adjustments.integrator import EXPECTATION_OF
from ratesxva.arrays import Floats, Ints, Objects
from ratesxva.simulation.csa.collateral import Margined
from ratesxva.simulation.integral import PathIntegral
from ratesxva.simulation.risk.vol_risk import VolRisk
from ratesxva.simulation.values.ladder_values import LadderRisk, LadderValues


@dataclass(frozen=True)
class Adjoint:
    """The first axis runs over `EXPECTATION_OF`."""

    by_claim: Floats
    days: Ints
    by_log_discount: Floats  # on `days`, with the claims' values today and the default probabilities held
    by_volatility: Floats


def sweep_back(integral: PathIntegral, values: LadderValues, *, pro_rata: bool) -> Adjoint:
    """`pro_rata` gives the shares for an allocation in place of derivatives, and leaves out the vol."""
    account, paths, names = integral.account, integral.paths, list(integral.weights)
    vol_risk = None if pro_rata else VolRisk(paths, len(names))
    risk, chunks = LadderRisk(values, len(names), vol_risk), integral.chunks()
    balances: list[Floats | None] = [None] * len(chunks)
    if account.terms.has_minimum_transfer:
        balances[1:] = [margined.collateral[-1].copy() for _, margined in integral.margined()]  # type: ignore[index]
    by_later_balance = np.zeros((len(names), paths.count))
    by_log_discount = np.zeros((len(names), len(account.grid.days)))
    for dates, balance in reversed(list(zip(chunks, balances, strict=False))):
        margined, days = account.on(dates, balance), account.grid.days[dates]
        by_value, by_collateral, by_log_discount[:, dates] = _direct(integral, dates, margined, vol_risk)
        if by_collateral is not None:
            seen_days, by_seen = account.by_seen_value(
                dates, margined, by_collateral, by_later_balance, pro_rata=pro_rata
            )
            if not account.terms.lag:
                by_value += by_seen
        risk.add(days, by_value)
        if by_collateral is not None and account.terms.lag:
            risk.add(seen_days, by_seen)

    def in_full(rows: Floats) -> Floats:
        full = np.zeros((len(EXPECTATION_OF), rows.shape[1]))
        full[[list(EXPECTATION_OF).index(name) for name in names]] = rows
        return full

    return Adjoint(
        in_full(risk.by_claim()),
        np.append(account.grid.days, values.days),
        in_full(np.hstack([by_log_discount, risk.by_log_discount])),
        in_full(vol_risk.by_volatility() if vol_risk else np.zeros((len(names), 0))),
    )


def _direct(
    integral: PathIntegral, dates: slice, margined: Margined, vol_risk: VolRisk | None
) -> tuple[Floats, Floats | None, Floats]:
    """Each adjustment's derivatives by these dates' values and collateral, and its part that falls on each date."""
    paths, days, value, collateral = (
        integral.paths,
        integral.account.grid.days[dates],
        margined.value,
        margined.collateral,
    )
    deflator = paths.deflator(days) / paths.count
    move = paths.spread_move(days) if integral.spread_move_weights else None
    net = value if collateral is None else value - collateral
    # Each expectation is of `on_value * value + on_collateral * collateral`, with both locally constant.
    slopes: dict[str, tuple[Objects, Objects]] = {
        "epe": (gain := 1.0 * (net > 0), -gain),
        "ene": (loss := 1.0 * (net < 0), -loss),
    }
    if collateral is not None:
        owes = 1.0 * (margined.posted < 0)
        slopes["collateral"] = np.zeros_like(net), np.ones_like(net)
        slopes["posted"] = slopes["posted_pfe"] = owes * (net >= 0), owes * loss
    shape = len(integral.weights), *net.shape
    by_value, by_log_deflator = np.empty(shape), np.empty(shape)
    by_collateral, by_move = None if collateral is None else np.empty(shape), np.zeros(shape[:2])
    for row, (name, weights) in enumerate(integral.weights.items()):
        (on_value, on_collateral), weight = slopes[EXPECTATION_OF[name]], weights[dates, None]
        amount = on_value * value if collateral is None else on_value * value + on_collateral * collateral
        if name == "fva_collateral_pfe":
            rank, chosen = integral.rank(paths.count), np.zeros_like(net)
            np.put_along_axis(chosen, np.argpartition(amount, rank, axis=1)[:, [rank]], 1, axis=1)
            weight = weight * chosen
        elif move is not None and name in integral.spread_move_weights:
            further = integral.spread_move_weights[name][dates]
            weight = (weight + further[:, None] * move) * deflator
            by_move[row] = further * np.vecdot(deflator, amount)
        else:
            weight = weight * deflator
        np.multiply(weight, on_value, out=by_value[row])
        np.multiply(weight, amount, out=by_log_deflator[row])
        if by_collateral is not None:
            np.multiply(weight, on_collateral, out=by_collateral[row])
    by_log_discount = by_log_deflator.sum(axis=2)
    if vol_risk:
        by_log_deflator[[name == "fva_collateral_pfe" for name in integral.weights]] = 0  # a quantile is not deflated
        vol_risk.add_log_account(days, np.negative(by_log_deflator, out=by_log_deflator))
        vol_risk.add_spread_move(days, by_move)
    return by_value, by_collateral, by_log_discount
