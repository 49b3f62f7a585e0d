"""The two-phase solution of problem (13), and an independent test of the answer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, linprog, minimize, nnls

from rivlib._checks import Floats
from rivlib.stage._pde.equations import Equations
from rivlib.stage._pde.surface import Fit

FEASIBLE, OPTIMAL = 1e-8, 1e-4  # the paper's tolerances
ACTIVE = 1e-7
RESTARTS = 3
LEAP = 1.0  # m: a second phase that moves the surface farther gets a second opinion

# The last family of each set is nonlinear, and waits for the second phase.
CONSTRAINTS = {
    "downstream": ("depth", "discharge", "momentum"),
    "either": ("depth", "friction"),
    "none": (),
}


@dataclass(frozen=True)
class Solution:
    """A step `u` from the least-squares fit, and how well it solves the problem."""

    u: Floats
    status: str
    values: Floats
    violation: float
    optimality: float
    complementarity: float
    iterations: int


class Problem:
    """Minimise u·u subject to g(u) ≤ 0, where the coefficients are best + steps @ u."""

    def __init__(
        self, fit: Fit, equations: Equations, names: tuple[str, ...], min_depth: float
    ) -> None:
        self.fit, self.equations, self.names, self.min_depth = fit, equations, names, min_depth

    def __call__(self, u: Floats) -> tuple[Floats, Floats]:
        """The constraints' values and Jacobian."""
        if not self.names:
            return np.zeros(0), np.zeros((0, len(u)))
        c = self.fit.best + self.fit.steps @ u
        values, jacobians = zip(
            *(self.equations.constraint(name, c, self.min_depth) for name in self.names),
            strict=True,
        )
        return np.concatenate(values), np.vstack(jacobians) @ self.fit.steps

    def judge(self, u: Floats, iterations: int) -> Solution:
        """Test the Karush-Kuhn-Tucker conditions, without trusting the optimiser's verdict."""
        values, jacobian = self(u)
        violation = float(values.max(initial=0.0))
        near = values > -ACTIVE
        optimality, complementarity = float(u.any()), 0.0
        if near.any() and u.any():
            multipliers, residual = nnls(jacobian[near].T, -2 * u, maxiter=100 * len(values))
            optimality = float(residual / np.linalg.norm(2 * u))
            complementarity = float(np.abs(multipliers * values[near]).max())
        if violation > FEASIBLE:
            status = "infeasible"
        elif optimality > OPTIMAL or complementarity > FEASIBLE:
            status = "unconverged"
        else:
            status = "converged"
        return Solution(u, status, values, violation, optimality, complementarity, iterations)


def solve(problem: Problem, max_iter: int) -> Solution:
    """Meet the linear constraints first, so that the second phase starts from a wet channel."""
    origin = np.zeros(len(problem.fit.best))
    start = problem.judge(origin, 0)
    if start.status == "converged":
        return start
    linear = Problem(problem.fit, problem.equations, problem.names[:-1], problem.min_depth)
    first = _descend(linear, origin, 0, max_iter)
    if first.status == "infeasible":
        values, jacobian = linear(origin)
        found = linprog(origin, A_ub=jacobian, b_ub=-values, bounds=(None, None))
        if not found.success:  # linear constraints that no surface meets: a proof
            return problem.judge(first.u, first.iterations)
        first = _descend(linear, found.x, first.iterations, max_iter)
    second = _descend(problem, first.u, first.iterations, max_iter)
    if second.status == "converged" and _shift(problem, second.u - first.u) <= LEAP:
        return second
    # SLSQP can leap over the pole at zero depth, or far along a direction that no gauge sees.
    third = _creep(problem, first.u, second.iterations, max_iter)
    candidates = [second, third] if third else [problem.judge(first.u, 0), second]
    feasible = [each for each in candidates if each.status != "infeasible"]
    best = min(feasible, key=_merit) if feasible else candidates[0]
    return problem.judge(best.u, max(each.iterations for each in candidates))


def _shift(problem: Problem, step: Floats) -> float:
    """The largest change (m) that `step` makes to a Legendre coefficient."""
    return float(np.abs(problem.fit.steps @ step).max())


def _creep(problem: Problem, u: Floats, spent: int, max_iter: int) -> Solution | None:
    """Start again from a deep, steep surface, and come down in short, feasible moves.

    Such a surface meets (12), as gravity outweighs the other terms. None if there is none.
    """
    equations = problem.equations
    x = equations.points.x
    wedge = np.linalg.lstsq(equations.points.shapes, 1 + (x[-1] - x) / np.ptp(x), rcond=None)[0]
    lift = np.zeros((len(wedge), len(u) // len(wedge)))
    lift[:, 0] = wedge  # the same at every inflow, so the discharge does not change
    direction = np.linalg.solve(problem.fit.steps, lift.ravel())
    for height in 2.0 ** np.arange(-4, 8):
        best = problem.judge(u + height * direction, spent)
        if best.status != "infeasible":
            break
    else:
        return None
    reach, limit = LEAP / 2, spent + max_iter
    while best.status != "converged" and spent < limit and reach > 1e-6:
        u, iterations = _slsqp(problem, best.u, min(limit - spent, 30), reach)
        spent += iterations
        trial = problem.judge(u, spent) if np.isfinite(u).all() else best
        if _merit(trial) < _merit(best):
            best, reach = trial, 2 * reach
        else:
            reach /= 4
    return problem.judge(best.u, spent)


def _descend(problem: Problem, u: Floats, spent: int, max_iter: int) -> Solution:
    """Run SLSQP, afresh from where it stopped if need be, and keep the best point seen."""
    best = latest = problem.judge(u, spent)
    limit = spent + max_iter
    for _ in range(RESTARTS):
        if latest.status == "converged" or latest.iterations >= limit:
            break
        u, iterations = _slsqp(problem, latest.u, min(limit - latest.iterations, 40))
        if not np.isfinite(u).all():
            break
        latest = problem.judge(u, latest.iterations + iterations)
        if latest.status == "converged" or _merit(latest) <= _merit(best):
            best = latest
    return problem.judge(best.u, latest.iterations)


def _merit(solution: Solution) -> tuple[float, float]:
    return max(solution.violation, FEASIBLE), float(solution.u @ solution.u)


def _slsqp(
    problem: Problem, start: Floats, max_iter: int, reach: float | None = None
) -> tuple[Floats, int]:
    """One run of SLSQP, in which no coefficient moves by more than `reach` (m)."""
    # SLSQP's tolerance is absolute, so scale the unknowns and each constraint to be near 1.
    values, jacobian = problem(start)
    norms = np.linalg.norm(jacobian, axis=1)
    norms = np.where(norms > 1e-12, norms, 1.0)
    unit = max(float(np.linalg.norm(start)), float((values / norms).max()), 1e-12)
    memory: dict[bytes, Any] = {}

    def scaled(v: Floats) -> tuple[Floats, Floats]:
        if (key := v.tobytes()) not in memory:
            g, slopes = problem(unit * v)
            memory.clear()
            memory[key] = -g / (unit * norms), -slopes / norms[:, None]
        return memory[key]

    constraints: list[Any] = [
        {"type": "ineq", "fun": lambda v: scaled(v)[0], "jac": lambda v: scaled(v)[1]}
    ]
    if reach is not None:
        steps = problem.fit.steps
        size = unit * np.linalg.norm(steps, axis=1)
        low, high = (steps @ start - reach) / size, (steps @ start + reach) / size
        constraints.append(LinearConstraint(unit * steps / size[:, None], low, high))
    result = minimize(
        lambda v: (v @ v / 2, v.copy()),
        start / unit,
        jac=True,
        method="SLSQP",
        constraints=constraints,
        options={"maxiter": max_iter, "ftol": 1e-13},
    )
    return unit * result.x, max(int(result.nit), 1)
