"""Castagna's engine: each trade's exposure as a strip of options, and values without a CSA."""
