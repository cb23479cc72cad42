"""Trades from FpML 5 confirmations."""

from ratesxva.io.exchange.fpml.messages import fpml_trades, is_fpml

__all__ = ["fpml_trades", "is_fpml"]
