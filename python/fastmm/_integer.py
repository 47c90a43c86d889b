"""Exact linear algebra over Z and Q."""

__all__: list[str] = []
