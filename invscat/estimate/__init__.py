"""From calibrated measurements to a Characterization: search, fit, weigh, sample and check."""
