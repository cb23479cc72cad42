"""Profiles integrated into value adjustments."""
