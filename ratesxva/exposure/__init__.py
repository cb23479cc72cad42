"""Exposure profiles, from option strips or simulation."""
