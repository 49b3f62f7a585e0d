"""The function that the searches maximise, with a record of what they spent on it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rivlib.calibration._likelihood import Array, Likelihood, estimate, squared_distance

# Runs sent to the solver at once: enough to fill the cores, few enough to show progress.
BATCH = 1024


@dataclass
class Objective:
    """The likelihood over a box of points, each a vector of roughnesses followed by sigma.

    Attributes
    ----------
    simulate
        Takes points (run, parameter) and member numbers (run,). Returns residuals in
        tolerances (run, observation), NaN for an unstable run.
    lower, upper
        The box. A parameter with equal bounds is fixed.
    advance
        Told the number of runs in each finished batch.
    """

    simulate: Callable[[Array, NDArray[np.int64]], Array]
    lower: Array
    upper: Array
    advance: Callable[[int], object] = lambda runs: None
    runs: int = 0
    unstable: int = 0
    trials: list[tuple[str, Array, Likelihood]] = field(default_factory=list)

    def point(self, unit: Array) -> Array:
        """Map the unit cube to the box, so that 0 and 1 give the bounds exactly."""
        return np.clip((1 - unit) * self.lower + unit * self.upper, self.lower, self.upper)

    def residuals(self, points: Array, members: NDArray[np.int64]) -> Array:
        """Make one run for each point and member number."""
        residuals = self.simulate(points, members)
        self.runs += len(points)
        self.unstable += int(np.isnan(residuals).any(axis=1).sum())
        self.advance(len(points))
        return residuals

    def evaluate(self, points: Array, members: range, step: str) -> list[Likelihood]:
        """Score every point on the same members; a point without noise takes one run."""
        counts = np.where(points[:, -1] > 0, len(members), 1)
        owner = np.repeat(np.arange(len(points)), counts)
        member = members.start + np.concatenate([np.arange(count) for count in counts])
        batches = [slice(start, start + BATCH) for start in range(0, len(owner), BATCH)]
        squares = np.concatenate(
            [squared_distance(self.residuals(points[owner[b]], member[b])) for b in batches]
        )
        found = [estimate(part) for part in np.split(squares, np.cumsum(counts)[:-1])]
        self.trials += [(step, point, each) for point, each in zip(points, found, strict=True)]
        return found

    def scores(self, points: Array, members: range, step: str) -> Array:
        """Return the log-likelihoods alone."""
        return np.array([each.log_likelihood for each in self.evaluate(points, members, step)])
