"""The market's model: its fit to swaptions, and its paths."""
