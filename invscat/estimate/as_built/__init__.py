"""Comparing a unit with its design: its pose (`poses`), what has changed (`changes`), and what that costs."""
