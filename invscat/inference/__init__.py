"""Likelihood, fit, evidence, sampling and search. They work on any Model, and know no part by name."""
