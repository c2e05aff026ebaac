"""The spacing's RMSE against its bound, on complex sweeps at 20 dB: `python scripts/study_rmse.py FOLDER`.

The fits are told nothing: count, load, gain and range are all unknown. Exits with 1 if any ratio is above 1.3.
"""

import argparse
import sys
from pathlib import Path

import invscat

STUDY = {
    "name": "RMSE against the bound",
    "kind": "recovery",
    "array": {"spacing_m": 0.3, "half_length_m": 0.15, "radius_m": 3e-4, "load": 72},
    "measurement": {"frequency_hz": "2e8:1.2e9:101", "incidence_deg": 40, "snr_db": 20, "range_m": 3.0},
    "grid": {"count": [3, 8]},
    "recovery": {"trials": 80},
}


def main() -> None:
    """Run the study, or go on with it, and judge it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    result = invscat.run_study(STUDY, out=args.folder, workers=args.workers)
    print(result)
    ratios = result.table.query("quantity == 'spacing_m' and statistic == 'rmse_over_bound'")["value"]
    sys.exit(0 if (ratios <= 1.3).all() else 1)


if __name__ == "__main__":
    main()
