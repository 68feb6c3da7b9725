"""Gaussian processes: GPy fits the kernel, and plain arrays then hold and query the model."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import cho_solve, cholesky
from scipy.spatial.distance import cdist

from bdf_tools.arrays import Floats

# Solves are exact, so noise only keeps the covariance well conditioned.
_NOISE_RANGE = (1e-8, 1e-2)
_START_NOISE = 1e-4


@dataclass(frozen=True)
class Kernel:
    """A squared exponential kernel with a length scale for each input, plus a linear term."""

    variance: float
    lengths: Floats
    slopes: Floats  # the variance of the linear term, by input; zeros for none
    noise: float

    def __call__(self, a: Floats, b: Floats) -> Floats:
        squared = cdist(a / self.lengths, b / self.lengths, "sqeuclidean")
        return self.variance * np.exp(-squared / 2) + (a * self.slopes) @ b.T

    def cholesky(self, inputs: Floats) -> Floats:
        """Return the lower Cholesky factor of the covariance of noisy observations."""
        covariance = self(inputs, inputs)
        jitter = self.noise + 1e-10 * covariance.diagonal().max()
        return cholesky(covariance + jitter * np.eye(len(inputs)), lower=True)


def fit_kernel(inputs: Floats, targets: Floats, *, linear: bool, iterations: int) -> Kernel:
    """Maximize the likelihood of targets (n, n_outputs). Both arrays should be of order one."""
    count = inputs.shape[1]
    lengths, slopes = np.full(count, np.sqrt(count)), np.full(count, float(linear))
    start = Kernel(0.1 if linear else 1, lengths, slopes, _START_NOISE)
    if len(inputs) < 3 or not targets.any():
        return start
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # GPy warns at import, and of overflow in line searches
        import GPy

        kernel = GPy.kern.RBF(count, start.variance, lengths, ARD=True)
        if linear:
            kernel += GPy.kern.Linear(count, slopes, ARD=True)
        model = GPy.models.GPRegression(inputs, targets, kernel, noise_var=start.noise)
        model.likelihood.variance.constrain_bounded(*_NOISE_RANGE, warning=False)
        try:
            model.optimize(max_iters=iterations)
        except np.linalg.LinAlgError:
            return start
    smooth = model.kern.rbf if linear else model.kern
    return Kernel(
        variance=float(smooth.variance[0]),
        lengths=np.maximum(np.array(smooth.lengthscale), 1e-3),
        slopes=np.array(model.kern.linear.variances) if linear else slopes,
        noise=float(model.likelihood.variance[0]),
    )


@dataclass(frozen=True)
class Process:
    """A vector-valued process whose outputs share one kernel."""

    kernel: Kernel
    inputs: Floats  # (n, n_inputs)
    weights: Floats  # (n, n_outputs)
    mean: Floats  # (n_outputs,)
    scale: float  # common to all outputs, or the noise in minor modes would set the kernel

    @classmethod
    def fit(cls, inputs: Floats, targets: Floats, *, linear: bool) -> Self:
        """Fit one kernel to all `targets` (n, n_outputs), at `inputs` (n, n_inputs)."""
        mean, scale = targets.mean(axis=0), float(np.sqrt(targets.var(axis=0).mean()))
        standard = (targets - mean) / (scale or 1)
        # A linear term explains nearly all the variance, so the fit converges sooner.
        iterations = 25 if linear else 100
        varying = standard[:, standard.any(axis=0)]
        kernel = fit_kernel(inputs, varying, linear=linear, iterations=iterations)
        return cls(
            kernel, inputs, cho_solve((kernel.cholesky(inputs), True), standard), mean, scale
        )

    def predict(self, inputs: Floats) -> Floats:
        """Return the mean (n, n_outputs) at `inputs` (n, n_inputs)."""
        return self.mean + self.scale * (self.kernel(inputs, self.inputs) @ self.weights)

    def covariance(self, a: Floats, b: Floats) -> Floats:
        """The prior covariance of each output between two sets of inputs."""
        return self.scale**2 * self.kernel(a, b)
