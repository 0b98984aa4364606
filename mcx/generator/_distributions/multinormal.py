"""`multivariate_normal`: mean + F z, for standard normal numbers z and a factor with F F' = cov.

The factorisation and the product are NumPy's own calls, since their rounding is LAPACK's and BLAS's.
"""

from typing import Any

import numpy as np

from mcx._arguments import Floats


def _real_array(value: Any, axes: int) -> Floats | None:
    """Return `value` as float64, if it is finite real numbers with that many axes."""
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    if array.ndim != axes or array.size == 0 or not np.can_cast(array.dtype, np.float64):
        return None
    return array.astype(np.float64) if np.isfinite(array).all() else None


def _factor(cov: Floats, method: str, tol: float, is_checked: bool, is_legacy: bool) -> Floats | None:
    """Return NumPy's factor; or None if it would find the matrix not symmetric positive semidefinite, within `tol`."""
    factor: Floats
    if method == "cholesky":
        factor = np.linalg.cholesky(cov).astype(np.float64, copy=False)
        return factor
    if method == "eigh":
        values, vectors = np.linalg.eigh(cov)
        is_valid = values[0] >= -tol
    else:
        vectors, values, right_vectors = np.linalg.svd(cov)
        misfit = np.dot(right_vectors.T * values, right_vectors) - cov
        is_valid = (np.abs(misfit) <= tol + tol * np.abs(cov)).all()
        if is_legacy:  # the left and right singular vectors differ in their rounding
            vectors = right_vectors.T
    factor = vectors * np.sqrt(np.abs(values))
    return factor if is_valid or not is_checked else None


def _shape_of(size: Any) -> tuple[int, ...] | None:
    if size is None:
        return ()
    shape = tuple(size) if type(size) in (tuple, list) else (size,)
    are_lengths = all(isinstance(n, int | np.integer) and type(n) is not bool and n > 0 for n in shape)
    return shape if are_lengths else None


def multivariate_normal(
    generator: Any, mean: Any, cov: Any, size: Any, check_valid: Any, tol: Any, method: Any, is_legacy: bool = False
) -> Floats | None:
    """Return what NumPy's method would; or None, with nothing drawn, if the call is unusual or would warn."""
    if type(method) is not str or type(check_valid) is not str or type(tol) is not float:
        return None
    if method not in ("svd", "eigh", "cholesky") or check_valid not in ("warn", "raise", "ignore") or not 0 < tol < 1:
        return None
    centre = _real_array(mean, 1)
    covariance = _real_array(cov, 2)
    shape = _shape_of(size)
    if centre is None or covariance is None or shape is None or covariance.shape != 2 * centre.shape:
        return None
    try:
        factor = _factor(covariance, method, tol, check_valid != "ignore", is_legacy)
    except np.linalg.LinAlgError:
        return None
    if factor is None:
        return None

    normals = generator.standard_normal((*shape, len(centre)))
    rows = normals.reshape(-1, len(centre))
    product = np.dot(rows, factor.T) if is_legacy else rows @ factor.T
    np.add(centre, product, out=rows)  # a third array would cost as much in page faults as the draws
    return normals
