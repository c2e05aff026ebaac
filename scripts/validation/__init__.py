"""The parts of scripts/validate.py: what to run, running it, judging the answers, and the tables."""
