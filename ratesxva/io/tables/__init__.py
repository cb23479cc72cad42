"""A schema and a reader for each table of a case."""
