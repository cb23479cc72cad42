"""Sensitivities and allocation, from one sweep back along the paths."""
