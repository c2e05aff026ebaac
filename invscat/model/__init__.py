"""The parts of a target and its measurement, and the Model that they make."""
