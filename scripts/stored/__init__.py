"""The targets behind the simulated files in the repository. scripts/make_data.py writes them."""
