"""Black-Scholes with an effective drift and discount rate, wherever the cash account keeps one sign."""

import math
from dataclasses import replace

import numpy as np

from ratesxva.errors import InputError, require
from ratesxva.models.vanilla import black, normal_cdf
from ratesxva.options.checks import require_exponent, require_non_negative
from ratesxva.options.collateral import Rule, as_rule, constant_fraction
from ratesxva.options.terms import Asset, Claim, Rates
from ratesxva.options.valuation import Valuation, from_stages


class NoClosedFormError(InputError):
    """Sound inputs that only the solver can price."""


def closed_form(claim: Claim, asset: Asset, rates: Rates, *, collateral: float | Rule) -> Valuation:
    """Castagna 2013, eq. 42 and 49, split as in his Examples 4.1 and 5.1. Raises where they do not hold."""
    rule = as_rule(collateral)
    if not claim.is_vanilla:
        raise NoClosedFormError("The closed form covers neither barriers nor early exercise. Use `solve`.")
    fraction = constant_fraction(rule, (1, -1) if claim.kind == "forward" else (claim.quantity,))
    if fraction is None:
        raise NoClosedFormError("The closed form needs collateral that is a fixed fraction of the value. Use `solve`.")
    funding = _cash_rate(claim, rates, fraction)
    funded = _blend(funding, rates.on_collateral, fraction)
    stages = [
        (rates.risk_free, rates.risk_free),
        (rates.risk_free, _blend(rates.risk_free, rates.on_collateral, fraction)),
        (rates.risk_free, funded),
        (funding if rates.repo is None else rates.repo, funded),
    ]
    values, deltas = zip(*(_value_and_delta(claim, asset, *stage) for stage in stages), strict=True)
    return from_stages(values, deltas, asset.spot, rates, rule)


def adjusted_dividend_form(asset: Asset, rates: Rates, *, collateral_fraction: float) -> tuple[Asset, Rates]:
    """The yield and the one rate with which a plain Black-Scholes pricer gives the funded value of any claim.

    Both rise by the effective discount rate less the repo rate (Fung, footnote 2), so the forward is unchanged.
    """
    require_non_negative(collateral_fraction=collateral_fraction)
    require(
        rates.on_borrowing == rates.on_lending,
        f"The adjusted-dividend form needs one funding rate, but borrowing is {rates.on_borrowing:g} and lending is "
        f"{rates.on_lending:g}. Use `Rates.one_funding_rate`, or `solve`.",
    )
    growth = rates.on_borrowing if rates.repo is None else rates.repo
    discount = _blend(rates.on_borrowing, rates.on_collateral, collateral_fraction)
    return replace(asset, dividend_yield=asset.dividend_yield + discount - growth), Rates(discount)


def _blend(cash_rate: float, collateral_rate: float, fraction: float) -> float:
    return (1 - fraction) * cash_rate + fraction * collateral_rate


def _cash_rate(claim: Claim, rates: Rates, fraction: float) -> float:
    """The rate on the cash account (Castagna 2013, section 4, cases 1 to 5)."""
    if rates.on_borrowing == rates.on_lending:
        return rates.on_lending
    if rates.repo is not None:
        # Cash is (1 − γ)V, and only a forward's value changes sign.
        sign, keeps_sign = 1 - fraction, claim.kind != "forward" or fraction == 1
    else:
        # With V = ΔS − B, cash is −γV − B = −γΔS − (1 − γ)B. ΔS and B are positive for a call or a forward and
        # negative for a put. The first form settles a call at any γ, and the second all three up to γ = 1.
        sign, keeps_sign = -claim.direction, claim.kind == "call" or fraction <= 1
    if not keeps_sign:
        raise NoClosedFormError(
            f"The cash account of a {claim.kind} with a collateral fraction of {fraction:g} changes sign, and "
            "borrowing and lending rates differ, so no closed form holds. Use `solve`."
        )
    return rates.on_borrowing if sign * claim.quantity < 0 else rates.on_lending


def _value_and_delta(claim: Claim, asset: Asset, growth: float, discount: float) -> tuple[float, float]:
    """Castagna 2013, eq. 43. `growth` is the rate that finances the asset."""
    log_carry = (growth - asset.dividend_yield) * claim.expiry
    require_exponent(log_carry)
    require_exponent(discount * claim.expiry)
    carry, scale = math.exp(log_carry), claim.quantity * math.exp(-discount * claim.expiry)
    forward, deviation, sign = asset.spot * carry, asset.volatility * math.sqrt(claim.expiry), claim.direction
    if claim.kind == "forward":
        return scale * (forward - claim.strike), scale * carry
    value = black(np.array(forward), np.array(claim.strike), np.array(deviation), sign)
    if deviation > 0 and claim.strike > 0:
        in_the_money = normal_cdf(np.array(sign * (math.log(forward / claim.strike) / deviation + deviation / 2)))
    else:
        in_the_money = np.heaviside(sign * (forward - claim.strike), 0.5)
    return scale * float(value), scale * sign * carry * float(in_the_money)
