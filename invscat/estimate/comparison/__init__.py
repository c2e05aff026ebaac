"""Which elements have changed against a known good unit. docs/compare.md states the model."""
