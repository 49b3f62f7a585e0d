"""The ARMA likelihood and fit against statsmodels, at the size of the Ebro training record.

    python benchmarks/bench_arma.py          # likelihoods, growth with length, and our fit
    python benchmarks/bench_arma.py --full   # also statsmodels' fit, which takes minutes

The series is simulated: ARMA(19, 3) over 88,728 hours, of which 12% are kept, in 60 floods. Times
are CPU seconds on one thread, after compiling. statsmodels fits with its default settings.
"""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np
from statsmodels.tsa.arima.model import ARIMA
from threadpoolctl import threadpool_limits

from rivlib.forecast import ARMA

HOURS, FLOODS, KEPT = 88_728, 60, 0.12


def process() -> ARMA:
    """A slow recession, with eight damped oscillations on top."""
    waves = np.linspace(0.85, 0.6, 8) * np.exp(1j * np.linspace(0.5, 2.9, 8))
    ar = -np.poly([0.98, 0.85, -0.5, *waves, *waves.conj()])[1:].real
    return ARMA.from_coefficients(ar, [0.5, 0.3, 0.2], 1e-4)


def record(scale: int = 1) -> np.ndarray:
    """The process, seen only during floods of random length and spacing."""
    generator, hours, floods = np.random.default_rng(0), scale * HOURS, scale * FLOODS
    shares = generator.dirichlet(np.full(floods, 2.0), 2) * [[1 - KEPT], [KEPT]]
    spell = np.searchsorted(hours * shares.T.ravel().cumsum(), np.arange(hours))
    return np.where(spell % 2 == 1, process().simulate(hours, generator), np.nan)


def seconds(job: Callable[[], object], repeats: int) -> float:
    """The least CPU time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    """Print each figure beside its target."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--full", action="store_true", help="also run statsmodels' whole fit")
    args = parser.parse_args()
    truth, w, longer = process(), record(), record(10)
    peer = ARIMA(w, order=(19, 0, 3), trend="n")
    parameters = np.r_[truth.ar_, truth.ma_, truth.sigma2_]
    print(f"ARMA(19, 3), {w.size:,} hours, {np.isnan(w).mean():.0%} missing")

    difference = abs(truth.log_likelihood(w) / peer.loglike(parameters) - 1)
    ours = seconds(lambda: truth.log_likelihood(w), 50)
    theirs = seconds(lambda: peer.loglike(parameters), 5)
    print(f"likelihood: {1000 * ours:.2f} ms, statsmodels {1000 * theirs:.0f} ms")
    print(f"  {theirs / ours:.0f} times faster (target 20)")
    print(f"  relative difference {difference:.1e} (target 1e-6)")
    growth = seconds(lambda: truth.log_likelihood(longer), 20) / ours
    print(f"  {growth:.1f} times the cost at ten times the length (target about 10)")

    model = ARMA(19, 3)
    ours = seconds(lambda: model.fit(w), 2)
    print(f"fit: {ours:.2f} s, log-likelihood {model.log_likelihood_:.3f}")
    print(f"  at the true parameters {truth.log_likelihood(w):.3f}")
    growth = seconds(lambda: ARMA(19, 3).fit(longer), 1) / ours
    print(f"  {growth:.1f} times the cost at ten times the length (the iterations differ)")
    if args.full:
        start = time.process_time()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # convergence is reported below
            # Without smoothing or standard errors, so that only the search is timed.
            result = peer.fit(low_memory=True, cov_type="none")
        theirs = time.process_time() - start
        print(f"statsmodels' fit: {theirs:.0f} s, log-likelihood {result.llf:.3f}")
        print(f"  converged: {result.mle_retvals['converged']}")
        print(f"  ours is {theirs / ours:.0f} times faster (target 20)")
        print(f"  our log-likelihood less theirs: {model.log_likelihood_ - result.llf:+.3f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
