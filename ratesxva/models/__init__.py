"""Option formulas and rate models, on floats and arrays."""
