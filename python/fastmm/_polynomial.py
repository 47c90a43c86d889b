"""Polynomial matrices."""

__all__: list[str] = []
