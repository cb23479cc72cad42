"""Exchange rates and foreign currencies on the paths (docs/currencies.md)."""
