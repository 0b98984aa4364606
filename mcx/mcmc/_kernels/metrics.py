"""The frames of Hamiltonian steps, and their fit to draws and gradients.

A new covariance S is the geometric mean of the draws' covariance X and the inverse of the gradients', G. That is,
S G S = X. For a Gaussian it is exact with any d + 1 draws, however they are spread (Seyboldt, Carlson and Carpenter
2026, the method of nutpie).
"""

from typing import Any, NamedTuple, Self

import numpy as np

from mcx._arguments import Floats, Integers

# These are choices. `python -m bench posteriors` would show better ones.
PRIOR_DRAWS = 10  # that the old frame counts as
DIRECTIONS = 12  # that are looked for among the draws, and as many among the gradients
POWER_STEPS = 2
MIN_CORRECTION = 1.3  # of a direction's width, for it to be kept
MAX_RESCALING = 1e4  # of a coordinate, in one fit


class SlimMetric(NamedTuple):
    """The frame diag(scales) (I + Q diag(stretches - 1) Q'), where the `axes` Q are a few orthonormal columns.

    Its time and memory are linear in d. It answers as a `Mixture` of one component does.
    """

    scales: Floats
    axes: Floats
    stretches: Floats

    @property
    def count(self) -> int:  # type: ignore[override]
        return 1

    def tuning(self) -> tuple[Any, ...]:
        return tuple(self)

    def _corrected(self, rows: Floats) -> Floats:
        return rows + (rows @ self.axes * (self.stretches - 1)) @ self.axes.T if len(self.stretches) else rows

    def stretch(self, components: Integers, scores: Floats) -> Floats:
        return self._corrected(scores) * self.scales

    def pull(self, components: Integers, gradients: Floats) -> Floats:
        return self._corrected(gradients * self.scales)

    def refitted(self, positions: Floats, gradients: Floats) -> tuple[Self, float]:
        """Return the metric for these rows, and their largest standard deviation in its frame.

        Half of the rows suggest directions, and the other half measure them. Measured on the same rows, noise would
        pass for structure wherever those are fewer than d.
        """
        offsets = positions - positions.mean(axis=0)
        forces = gradients - gradients.mean(axis=0)
        ratios = np.sqrt(offsets.std(axis=0) / forces.std(axis=0)) / self.scales
        scales = self.scales * np.clip(np.nan_to_num(ratios, nan=1), 1 / MAX_RESCALING, MAX_RESCALING)
        offsets /= scales
        forces *= scales
        if not np.isfinite(offsets.sum() + forces.sum()):
            return self, 1.0

        half = len(offsets) // 2
        least_fitted = np.argsort(-offsets.var(axis=0))[:DIRECTIONS]
        suggested = [
            _principal(offsets[:half]),
            _principal(forces[:half]),
            forces[:half].T @ offsets[:half, least_fitted],
        ]
        units = np.zeros((len(scales), len(least_fitted)))
        units[least_fitted, np.arange(len(least_fitted))] = 1
        basis = np.linalg.qr(np.hstack([units, *suggested])).Q
        frame, width = fitted_frame(np.eye(basis.shape[1]), offsets[half:] @ basis, forces[half:] @ basis)
        turn, stretches, _ = np.linalg.svd(frame)
        is_kept = np.maximum(stretches, 1 / stretches) > MIN_CORRECTION
        return type(self)(scales, np.ascontiguousarray(basis @ turn[:, is_kept]), stretches[is_kept]), width


def _principal(rows: Floats) -> Floats:
    """Return columns that about span the rows' widest directions, by subspace iteration (Halko et al. 2011)."""
    columns = rows[:: max(len(rows) // DIRECTIONS, 1)][:DIRECTIONS].T
    for _ in range(POWER_STEPS):
        columns = rows.T @ np.linalg.qr(rows @ columns).Q
    return columns


def fitted_frame(frame: Floats, offsets: Floats, gradients: Floats) -> tuple[Floats, float]:
    """Return a new frame, and the draws' largest standard deviation in it.

    Both covariances are taken in the old frame, and shrunk alike towards it.
    """
    n, d = offsets.shape
    scores = np.linalg.solve(frame, offsets.T).T
    forces = (gradients - gradients.mean(axis=0)) @ frame
    of_scores = (scores.T @ scores + PRIOR_DRAWS * np.eye(d)) / (n + PRIOR_DRAWS)
    of_forces = (forces.T @ forces + PRIOR_DRAWS * np.eye(d)) / (n + PRIOR_DRAWS)
    if not np.isfinite(of_scores.sum() + of_forces.sum()):
        return frame, 1.0
    # With G = R R' and R' X R = V D V', S = R'^-1 V D^(1/2) V' R^-1. In its frame, the draws' variances are D^(1/2).
    values, vectors = _positive_eigenvalues(of_forces)
    root = vectors * np.sqrt(values)
    inverse_root = vectors / np.sqrt(values)
    products, axes = _positive_eigenvalues(root.T @ of_scores @ root)
    return frame @ inverse_root @ axes * products**0.25, float(products.max() ** 0.25)


def _positive_eigenvalues(matrix: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues and vectors of a covariance, with those that are lost in rounding raised above it."""
    values, vectors = np.linalg.eigh(matrix)
    return np.maximum(values, 1e-14 * values.max()), vectors
