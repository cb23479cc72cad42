"""Netting sets and the terms of their collateral agreements."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class NettingSet:
    """One row of `netting_sets.csv`. Amounts are in the set's currency; a balance held is positive."""

    netting_set: str
    counterparty: str
    collateral_fraction: float
    counterparty_threshold: float = 0.0
    own_threshold: float = 0.0
    minimum_transfer: float = 0.0
    margin_period_days: int = 0
    collateral_spread: float = 0.0
    collateral_balance: float | None = None
    currency: str = ""  # of its results and amounts; blank for that of its trades
    collateral_currency: tuple[str, ...] = ()  # those that may be posted; none for the set's own

    @property
    def is_proportional(self) -> bool:
        """Whether the collateral is always a fixed fraction of the value."""
        terms = (self.counterparty_threshold, self.own_threshold, self.minimum_transfer, self.margin_period_days)
        return not self.collateral_fraction or not any(terms)

    @property
    def has_minimum_transfer(self) -> bool:
        return bool(self.collateral_fraction and self.minimum_transfer)

    @property
    def lag(self) -> int:
        """The margin period, which a set with no CSA does not have."""
        return self.margin_period_days if self.collateral_fraction else 0
