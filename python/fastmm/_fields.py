"""Finite fields."""

__all__: list[str] = []
