"""From files to the target's own echo: campaigns, background subtraction, gating and calibration."""

from invscat.prepare.calibration import calibrate
from invscat.prepare.gates import parse_gate
from invscat.prepare.joining import join
from invscat.prepare.loading import load_measurements, read_campaign

__all__ = ["calibrate", "join", "load_measurements", "parse_gate", "read_campaign"]
