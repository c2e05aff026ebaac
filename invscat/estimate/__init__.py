"""From calibrated measurements to an Answer: the model and the inference put together, and checked."""
