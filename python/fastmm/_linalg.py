"""Elimination."""

__all__: list[str] = []
