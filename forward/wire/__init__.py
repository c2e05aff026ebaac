"""The converged thin-wire model. Inside this package lengths are in half-lengths and x = βh, unless stated."""
