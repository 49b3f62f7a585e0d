"""Score held-out predictions, and say in words whether to rely on them."""

from typing import Any

import numpy as np
import pandas as pd

from rivlib import metrics, plots

_FEWEST_TESTS = 20
_ROWS_SHOWN = 8


def judge(
    test: pd.DataFrame,
    unit: str,
    baseline: str,
    least_skill: float,
    by: Any,
    level: float,
    kind: str,
) -> pd.DataFrame:
    """Do the work of `Study.judge`, for intervals of a `level` and data of a `kind`."""
    test = test.dropna()
    if test.empty:
        raise ValueError("No held-out reading could be predicted. Raise test_fraction.")
    groups = {"all": test} | ({f"{k:.10g}": v for k, v in test.groupby(by)} if by else {})
    rows: dict[str, dict[str, Any]] = {}
    for name, part in groups.items():
        seen, lower, upper = (part[c].to_numpy() for c in ("observed", "lower", "upper"))
        error, naive = (metrics.rmsd(seen, part[c]) for c in ("predicted", "baseline"))
        skill, held = 1 - error / naive if naive else 0.0, metrics.coverage(seen, lower, upper)
        rows[name] = {
            "readings": len(part),
            f"RMSD ({unit})": error,
            f"baseline RMSD ({unit})": naive,
            "skill (%)": 100 * skill,
            "coverage (%)": 100 * held,
            "model": "useful" if skill >= least_skill else "poor",
            "interval": "holds" if held >= level - 0.1 else "too narrow",
        }
    scores = pd.DataFrame.from_dict(rows, orient="index").rename_axis(by or "part")
    shown = np.unique(np.r_[0, np.linspace(1, len(scores), _ROWS_SHOWN).round() - 1])
    plots.table(
        scores.iloc[shown.astype(int)].round({"skill (%)": 0, "coverage (%)": 0}).round(3),
        caption=f"Held-out scores. The baseline is {baseline}. Skill is the share of its error "
        f"removed, and coverage the share of readings in the {100 * level:g}% interval.",
        data=kind,
    )
    count, error, naive, _, held, model, interval = rows["all"].values()
    words = [
        "The model is useful:" if model == "useful" else "The model is POOR. Do not rely on it:",
        f"it misses held-out readings by {error:.3g} {unit}, against {naive:.3g} {unit} for "
        f"{baseline}. Its {100 * level:g}% interval holds {held:.0f}% of them"
        + ("." if interval == "holds" else ", so it is TOO NARROW."),
    ]
    for column, fault in (("model", "poor"), ("interval", "too narrow")):
        failed = scores.index[1:][scores[column].iloc[1:] == fault]
        if len(failed) and rows["all"][column] != fault:
            listed = ", ".join(failed[:_ROWS_SHOWN]) + " and more" * (len(failed) > _ROWS_SHOWN)
            words.append(f"The {column} is {fault} at {by} {listed}.")
    if count < _FEWEST_TESTS:
        words.append(f"But {count} readings are too few for a firm verdict.")
    plots.notice(" ".join(words))
    return scores
