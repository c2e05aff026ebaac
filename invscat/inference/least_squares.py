"""Levenberg-Marquardt by lmfit, on parameters that are in units of their priors."""

from collections.abc import Callable

import numpy as np

from forward.constants import RealArray


def least_squares(
    residuals: Callable[[RealArray], RealArray],
    jacobian: Callable[[RealArray], RealArray],
    start: RealArray,
    steps: int,
    tolerance: float,
) -> RealArray:
    """The best point within about `steps` steps. It stops sooner when χ² gains less than the share `tolerance`."""
    import lmfit

    known: dict[tuple[bool, bytes], RealArray] = {}
    best, least = start, np.inf

    def evaluate(parameters: lmfit.Parameters, slopes: bool = False) -> RealArray:
        # lmfit asks for some points twice, and returns its last trial rather than its best when it runs out of steps.
        nonlocal best, least
        point = start + [parameter.value for parameter in parameters.values()]
        if (key := (slopes, point.tobytes())) not in known:
            found = jacobian(point) if slopes else residuals(point)
            known[key] = found if np.isfinite(found).all() else np.nan_to_num(found, nan=1e6 * (not slopes), posinf=1e6)
        if not slopes and (chi_squared := float(known[key] @ known[key])) < least:
            best, least = point, chi_squared
        return known[key]

    if not len(start):
        return start
    parameters = lmfit.Parameters()
    for index in range(len(start)):
        parameters.add(f"z{index}", 0.0)
    # Steps are bounded in units of the priors, which the default scaling by the Jacobian would undo.
    lmfit.Minimizer(evaluate, parameters, calc_covar=False).leastsq(
        Dfun=lambda given: evaluate(given, True), max_nfev=steps + 3, ftol=tolerance, diag=np.ones(len(start)), factor=0.5
    )
    return best
