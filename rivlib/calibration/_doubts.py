"""Put into words what makes a calibration doubtful, and what to do about it."""

import numpy as np
import pandas as pd

from rivlib.calibration._likelihood import Array, Likelihood
from rivlib.calibration._objective import Objective

FEW_MEMBERS = 5


def about_search(objective: Objective, best: Array, table: pd.DataFrame | None) -> list[str]:
    """Describe each parameter that the search has not pinned down.

    `table` is the identifiability of several roughness values, or None for a single one.
    """
    low, high = objective.lower, objective.upper
    doubts = []
    if table is not None:
        doubts += _unidentified(table)
        for i in np.flatnonzero(table.verdict == "identified"):
            doubts += _on_bound(f"manning of {table.part[i]}", best[i], low[i], high[i])
    elif low[0] < high[0]:
        scan = [
            each.log_likelihood for step, _, each in objective.trials if step == "least squares"
        ]
        if np.ptp([score for score in scan if np.isfinite(score)]) < 1e-12:
            doubts.append(
                "The observations do not depend on manning, so its value means nothing. Add "
                "observations of moving water, later or farther from the boundaries."
            )
        else:
            doubts += _on_bound("manning", best[0], low[0], high[0])
    if low[-1] < high[-1]:
        doubts += _on_bound("sigma", best[-1], low[-1], high[-1])
    return doubts


def about_sampling(objective: Objective, found: Likelihood) -> list[str]:
    """Describe what makes the likelihood itself unreliable."""
    doubts = []
    if objective.unstable:
        doubts.append(
            f"{objective.unstable:,} of {objective.runs:,} runs went unstable and scored zero. "
            "Lower sigma or the model's Courant number."
        )
    if found.members > 1 and 0 < found.effective_members < min(FEW_MEMBERS, found.members / 2):
        doubts.append(
            f"The likelihood rests on {found.effective_members:.1f} effective members of "
            f"{found.members}, so it is rough and probably too low. Use more members or a "
            "wider tolerance."
        )
    return doubts


def _on_bound(name: str, value: float, low: float, high: float) -> list[str]:
    # The likelihood is too flat and noisy in sigma to place a maximum more finely.
    margin = (high - low) * (0.05 if name == "sigma" else 0.002)
    if value < high - margin and (value > low + margin or (name, low) == ("sigma", 0)):
        return []
    side, bound = ("upper", high) if value >= high - margin else ("lower", low)
    return [
        f"The best {name}, {value:.4g}, is at or next to the {side} bound of its range, "
        f"{bound:g}. The maximum may lie beyond: widen the range."
    ]


def _unidentified(table: pd.DataFrame) -> list[str]:
    doubts = []
    for _, row in table[table.verdict != "identified"].iterrows():
        if row.verdict == "insensitive":
            reason = "they hardly depend on it, next to their tolerance and misfit"
        else:
            others = " and ".join(table.part[j] for j in row.confounded_with)
            reason = f"it is confounded with {others}, where a change has much the same effect"
        doubts.append(
            f"The observations cannot identify the manning of {row.part}: {reason}. Add "
            "observations there, or remove a break to merge it with a neighbour."
        )
    return doubts
