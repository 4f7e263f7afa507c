"""Choosing the best sites among candidates."""
