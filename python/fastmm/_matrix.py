"""The Matrix type."""

__all__: list[str] = []
