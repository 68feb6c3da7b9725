"""Searches over the catalogue, on a surrogate."""
