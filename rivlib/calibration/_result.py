"""What a calibration found, and predictions from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rivlib.calibration import _prediction
from rivlib.calibration._problem import Problem
from rivlib.calibration._settings import Roughness
from rivlib.hydraulics import Ensemble, Model


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `rivlib.calibration.fit`.

    The likelihood comes from members that the search never saw, so it is free of the good luck
    that helped this point to win.

    Attributes
    ----------
    manning : float, ByStretch or ByPeriod
        Most likely Manning's n (s/m^(1/3)); the roughness given, if that was fixed.
    sigma : float
        Most likely relative size of the noise. Zero means that noise did not help.
    log_likelihood : float
        Natural logarithm of the likelihood, equation (8), at `manning` and `sigma`.
    standard_error : float
        Its Monte Carlo error; 0 without noise.
    effective_members : float
        How many equally good members it is worth; 1 without noise.
    least_squares_manning : float, ByStretch or ByPeriod
        Best roughness without noise.
    least_squares_log_likelihood : float
        Its log-likelihood, which is minus the mean squared error in tolerances.
    runs, unstable_runs : int
        Model runs in all, and those that went unstable and scored zero.
    trials : pandas.DataFrame
        A row for each point scored, in order: the search's ``step``, ``manning``, ``sigma``,
        and the fields of `Likelihood`.
    identifiability : pandas.DataFrame or None
        With ``stretches`` or ``periods``, a row for each ``part``: its least-squares ``manning``
        and ``standard_error``, a ``verdict``, and the rows it is ``confounded_with``. A value is
        "identified" if four standard errors are less than both the value and the range searched.
        Otherwise it is "insensitive" if it would fail even with the others known, and else
        "confounded". The errors are linearised, level off at the width of the range, and take
        the readings to err independently by their tolerance, or by the misfit if that is larger.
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
    identifiability: pd.DataFrame | None
    model: Model
    interval: float | None
    members: int
    perturb: str
    seed: int
    _problem: Problem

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
            roughness is in them, and with ``sigma = 0`` the members are all alike. For a band
            that should hold new readings, use `prediction_interval`.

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

    def prediction_interval(
        self,
        x: ArrayLike,
        t: ArrayLike,
        quantity: str = "stage",
        level: float = 0.95,
        *,
        members: int = 100,
        workers: int | None = None,
    ) -> pd.DataFrame:
        """Give the interval that should hold a new gauge reading with probability `level`.

        It allows for gauge error, for the model's noise, for doubt about the roughness, and for
        doubt about the sizes of the first two. All are inferred from the misfit of the
        least-squares run. Neither the tolerance nor the fitted `sigma`, which depends on it,
        sets the width.

        Parameters
        ----------
        x, t : array_like
            Positions (m) and times (s), broadcast against each other.
        quantity : {"stage", "depth", "discharge"}
        level : float
            The probability, for each point on its own.
        members : int
            Runs that measure the pattern of the model's noise, if `fit` allowed any.
        workers : int, optional
            Number of threads; all cores by default.

        Returns
        -------
        pandas.DataFrame
            Columns ``x``, ``t``, ``mean``, ``lower`` and ``upper``, in m or m³/s.

        Warns
        -----
        rivlib.RivlibWarning
            If the misfit persists from reading to reading, runs went unstable, or the fit saw
            no reading of this kind (level or discharge).

        Notes
        -----
        The interval assumes that:

        - the geometry, boundaries and initial state are right, and so is the form of the
          roughness, whose values lie in the range searched;
        - gauge errors are independent and normal, of one size for all levels and another for
          all discharges;
        - any other error is the model's own noise, with a sigma up to about the top of the
          range given to `fit`;
        - the flow responds almost linearly to noise and to the remaining doubt about
          roughness, which is untrue beside a jump or a wetting front.

        An error in the survey breaks the first. Roughness absorbs it at the calibration gauge,
        so nothing need look wrong there while the interval misses at other gauges. Only
        `validate` on another gauge can tell; ``benchmarks/bench_coverage.py`` measures this.
        There, with bed levels wrong by 10 cm, a 95% interval holds about half of the readings.
        It can also be too wide: with 15 faultless readings and noise on discharge alone, it
        holds 99%.

        Examples
        --------
        Twenty depths, read to 2 mm, give about ±4 mm at another place.

        >>> from rivlib import calibration, hydraulics
        >>> flume = hydraulics.cases.hydraulic_jump()
        >>> seen = pd.DataFrame({"x": np.linspace(1, 6, 20), "t": 5.0})
        >>> true = flume.run([5.0], manning=0.009).at(seen.x, 5.0, "depth")
        >>> seen["depth"] = true + 0.002 * (-1) ** np.arange(20)
        >>> found = calibration.fit(flume, seen, tolerance=0.05, manning=(0.005, 0.012))
        >>> band = found.prediction_interval(3.0, 5.0, "depth")
        >>> ((band.upper - band.lower) / 2).round(3).tolist()
        [0.004]
        """
        quiet = self._problem.unknowns.vector(self.least_squares_manning)
        return _prediction.interval(self._problem, quiet, x, t, quantity, level, members, workers)

    def validate(
        self,
        observations: pd.DataFrame,
        level: float = 0.95,
        *,
        members: int = 100,
        workers: int | None = None,
    ) -> pd.DataFrame:
        """Score the fit on observations that it has not seen.

        Parameters
        ----------
        observations : pandas.DataFrame
            As for `fit`, with either levels or discharges.
        level, members, workers
            As for `prediction_interval`.

        Returns
        -------
        pandas.DataFrame
            Row "cloud" scores the ensemble of `predict` and its central quantiles, and row
            "calibrated" the distribution behind `prediction_interval`. The columns are the
            ``rmsd`` of the mean, the interval's ``coverage`` (0 to 1) and mean ``width``, and
            the ``crps``; see `rivlib.metrics`.
        """
        vector = self._problem.unknowns.vector
        quiet, best = vector(self.least_squares_manning), np.r_[vector(self.manning), self.sigma]
        return _prediction.validate(
            self._problem, quiet, best, self.members, observations, level, members, workers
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
        if self.identifiability is not None:
            doubtful = self.identifiability.query("verdict != 'identified'").part
            rows["not identified"] = ", ".join(doubtful) or "none"
        return "\n".join(["Fit", *(f"  {name:<19}{value}" for name, value in rows.items())])


def _format(roughness: Roughness) -> str:
    return f"{roughness:.5g}" if isinstance(roughness, float) else repr(roughness)
