"""The papers' tables, recomputed with the library."""
