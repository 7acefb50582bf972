"""Checks that trust nothing but the rows: of a database, or of an exported bundle."""
