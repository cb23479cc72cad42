"""Portfolio files of the Open Source Risk Engine."""

from ratesxva.io.exchange.ore.portfolio import is_ore, ore_trades

__all__ = ["is_ore", "ore_trades"]
