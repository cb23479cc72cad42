"""Curves, their interpolation and the solver that builds them."""
