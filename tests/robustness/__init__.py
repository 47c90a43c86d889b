"""Scenarios that could kill or hang a process, so that each runs in one of its own."""
