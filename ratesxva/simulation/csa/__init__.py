"""The collateral that a netting set holds on each path."""
