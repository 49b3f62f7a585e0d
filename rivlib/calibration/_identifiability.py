"""Which of several roughness values the observations can determine, and why not the others."""

import numpy as np
import pandas as pd

from rivlib.calibration._least_squares import jacobian
from rivlib.calibration._likelihood import Array
from rivlib.calibration._objective import Objective
from rivlib.calibration._settings import Unknowns

# Values whose errors are correlated at least this much are named as confounded with each other.
PARTNERS = 0.5


def assess(objective: Objective, unknowns: Unknowns, quiet: Array, score: float) -> pd.DataFrame:
    """Return the table `Fit.identifiability`, from the least-squares point and its score.

    The slopes J of the readings give each value two standard errors: 1/|J_i| if all the others
    were known, and the diagonal of (JᵀJ)⁻¹ when they are not. A value that fails on the first
    is insensitive. One that fails only on the second is confounded: others can stand in for it.
    """
    span, values = unknowns.upper - unknowns.lower, quiet[:-1]
    size, readings_error = len(values), np.sqrt(max(-score, 1.0))
    slopes = jacobian(objective, (values - unknowns.lower) / span, 1 / 64) / readings_error
    # The identity says that no value strays much beyond its range. Without it, a value that
    # hardly matters could grow without limit to stand in for one that does.
    _, singular, axes = np.linalg.svd(np.vstack([slopes, np.eye(size)]), full_matrices=False)
    covariance = (axes.T / singular**2) @ axes
    joint = np.sqrt(np.diag(covariance))
    alone = 1 / np.sqrt(1 + np.sum(slopes**2, axis=0))
    limit = np.minimum(values / span, 1) / 4
    verdict = np.select([alone > limit, joint > limit], ["insensitive", "confounded"], "identified")

    links = np.abs(covariance) / np.outer(joint, joint) - np.eye(size)
    partners = [
        tuple(np.flatnonzero(row >= min(PARTNERS, 0.9 * row.max())).tolist())
        if each == "confounded"
        else ()
        for row, each in zip(links, verdict, strict=True)
    ]
    return pd.DataFrame(
        {
            "part": unknowns.names,
            "manning": values,
            "standard_error": joint * span,
            "verdict": verdict,
            "confounded_with": partners,
        }
    )
