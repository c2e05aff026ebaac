"""Which elements have changed against a known good unit. docs/method.md states the model."""
