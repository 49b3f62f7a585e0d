"""What a calibration found, and predictions from it."""

from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from rivlib.hydraulics import ByPeriod, ByStretch, Ensemble, Model

Roughness = float | ByStretch | ByPeriod


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `rivlib.calibration.fit`.

    The likelihood comes from members that the search never saw, so it is free of the good luck
    that helped this point to win.

    Attributes
    ----------
    manning : float
        Most likely Manning's n (s/m^(1/3)); the roughness given, if that was fixed.
    sigma : float
        Most likely relative size of the noise. Zero means that noise did not help.
    log_likelihood : float
        Natural logarithm of the likelihood, equation (8), at `manning` and `sigma`.
    standard_error : float
        Its Monte Carlo error; 0 without noise.
    effective_members : float
        How many equally good members it is worth; 1 without noise.
    least_squares_manning : float
        Best roughness without noise.
    least_squares_log_likelihood : float
        Its log-likelihood, which is minus the mean squared error in tolerances.
    runs, unstable_runs : int
        Model runs in all, and those that went unstable and scored zero.
    trials : pandas.DataFrame
        A row for each point scored, in order: the search's ``step``, ``manning``, ``sigma``,
        and the fields of `Likelihood`.
    model, interval, members, perturb, seed
        As given to `fit`.
    """

    manning: Roughness
    sigma: float
    log_likelihood: float
    standard_error: float
    effective_members: float
    least_squares_manning: Roughness
    least_squares_log_likelihood: float
    runs: int
    unstable_runs: int
    trials: pd.DataFrame
    model: Model
    interval: float | None
    members: int
    perturb: str
    seed: int

    def predict(
        self,
        times: ArrayLike,
        *,
        members: int | None = None,
        seed: int | None = None,
        workers: int | None = None,
    ) -> Ensemble:
        """Run the calibrated model as an ensemble.

        Parameters
        ----------
        times : array_like
            Output times (s). They may lie beyond the observations.
        members, seed : int, optional
            By default the fit's own, which gives the members behind `log_likelihood`.
        workers : int, optional
            Number of threads; all cores by default.

        Returns
        -------
        rivlib.hydraulics.Ensemble
            Its ``quantile`` and ``exceedance`` methods give bands and probabilities. They
            describe the model's noise alone: neither measurement error nor doubt about the
            roughness is in them, and with ``sigma = 0`` the members are all alike.

        Raises
        ------
        rivlib.hydraulics.UnstableRunError
            If a member goes unstable. Leaving it out would bias the probabilities.
        """
        return self.model.run_ensemble(
            times,
            self.manning,
            sigma=self.sigma,
            # No interval means no noise; one longer than any run leaves the time steps alone.
            interval=self.interval or 1e30,
            members=self.members if members is None else members,
            seed=self.seed if seed is None else seed,
            perturb=self.perturb,
            workers=workers,
        )

    def __repr__(self) -> str:
        rows = {
            "Manning's n": _format(self.manning),
            "sigma": f"{self.sigma:.3g}",
            "log-likelihood": f"{self.log_likelihood:.3f} ± {self.standard_error:.3f}",
            "effective members": f"{self.effective_members:.1f} of {self.members}",
            "least squares": f"n = {_format(self.least_squares_manning)}, "
            f"log-likelihood {self.least_squares_log_likelihood:.3f}",
            "runs": f"{self.runs:,} ({self.unstable_runs:,} unstable)",
        }
        if self.sigma == 0:
            rows["log-likelihood"] = f"{self.log_likelihood:.3f} (no noise, so exact)"
            del rows["effective members"]
        return "\n".join(["Fit", *(f"  {name:<19}{value}" for name, value in rows.items())])


def _format(roughness: Roughness) -> str:
    return f"{roughness:.5g}" if isinstance(roughness, float) else repr(roughness)
