"""The immutable snapshot of one date's market."""
