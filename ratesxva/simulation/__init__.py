"""Netting sets on simulated paths (docs/model.md)."""
