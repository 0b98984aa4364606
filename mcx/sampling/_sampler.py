"""What all samplers share: sizes, types, `out=`, and the shapes that densities and quantiles take."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from mcx._arguments import Floats, count, real_array, require
from mcx._immutable import Immutable
from mcx._memory import check_memory
from mcx._runtime.sharing.sharer import Sharer
from mcx._runtime.sharing.workers import Workers
from mcx.generator import Generator
from mcx.generator._coerce import RngLike, entropy_of, generator_of
from mcx.sampling._blocks import fill_in_blocks
from mcx.sampling._scores import probabilities_of

Size: TypeAlias = int | float | Sequence[int] | None

# The numbers drawn at a time, which bounds a sampler's scratch arrays. It is part of each stream, so it never changes.
CHUNK = 2**16
MAX_WEIGHTS = 2**31  # the tables of `_tables` hold indices in 32 bits

# Checkpoints hold a sampler's values at these.
SIGNATURE_DRAWS = 16
SIGNATURE_SCORES = np.array([-6.1, -3.3, -1.1, 0.1, 1.3, 2.3, 3.1, 3.7, 4.3, 4.9, 5.5, 6.3])


class Sampler(Immutable):
    """The base of the samplers. It is there for `isinstance`; what a subclass supplies is private."""

    _shape: tuple[int, ...] = ()  # of one draw
    _dtype: np.dtype[Any] = np.dtype(np.float64)
    _support: tuple[Any, Any] = (-math.inf, math.inf)  # numbers, or arrays with an entry for each coordinate
    _surface = ""  # the kind that its draws lie on, if they have fewer dimensions than coordinates

    def _fill(self, rng: Generator, out: NDArray[Any]) -> object:
        """Draw into a contiguous array of shape ``(n, *_shape)`` and type `_dtype`, with n at least 1."""
        raise NotImplementedError

    def _first_draws(self, n: int, rng: Generator) -> Any:
        """Return the draws at which a checkpoint holds a function's values, which must never change."""
        return self.sample(n, rng)

    def _signature(self) -> Floats:
        """Return numbers that tell it from another distribution, for a checkpoint."""
        return np.ravel(self.sample(SIGNATURE_DRAWS, 0)).astype(np.float64)

    def sample(
        self,
        size: Size = None,
        rng: RngLike = None,
        *,
        dtype: DTypeLike | None = None,
        out: NDArray[Any] | None = None,
        workers: Any = None,
    ) -> Any:
        """Draw independent values.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result, to which a multivariate sampler adds a last axis. None gives one draw.
        rng : None, int, SeedSequence, BitGenerator, Generator or RandomState, optional
            A seed, or what to draw from. ``mcx.Generator(mcx.Xoshiro256x8())`` is the fastest.
        dtype : dtype, optional
            float64 or float32; for counts, also any integer type that holds them. Values are drawn in full and rounded.
        out : ndarray, optional
            Filled and returned. It sets `size` and `dtype`, and must agree with them if they are given.
        workers : int, Executor or dask.distributed.Client, optional
            To share out a very large array. `rng` then only seeds a stream for each block, so the values are the same
            for any workers, 1 included, but not those that come without.

        Returns
        -------
        scalar or ndarray
        """
        if workers is None:
            return self._sample(self._fill, size, rng, dtype, out)
        pool = Workers(workers)
        result = self._output(size, dtype, out)
        self._fill_rows(result, lambda draws: self._fill_in_blocks(draws, entropy_of(rng), pool))
        return result[()] if size is None and out is None else result

    def _fill_in_blocks(self, draws: NDArray[Any], entropy: int, workers: Workers) -> None:
        with Sharer(None, workers, remembers=False).serving() as sharer:
            sharer.require({"the sampler": partial(self.sample, rng=0)})
            fill_in_blocks(self.sample, draws, entropy, sharer)

    def _sample(
        self,
        fill: Callable[[Generator, Any], object],
        size: Size,
        rng: RngLike,
        dtype: Any,
        out: Any,
        whole: bool = False,
    ) -> Any:
        """Return the result of `sample`, from a call of `fill` for each chunk; or if `whole`, from just one call."""
        result = self._output(size, dtype, out)
        generator = generator_of(rng)

        def fill_in_chunks(draws: NDArray[Any]) -> None:
            step = len(draws) if whole else max(CHUNK // math.prod(self._shape), 1)
            for start in range(0, len(draws), step):
                piece = draws[start : start + step]
                if piece.dtype == self._dtype:
                    fill(generator, piece)
                else:
                    full = np.empty(piece.shape, self._dtype)
                    fill(generator, full)
                    self._convert(full, piece)

        if result.size:
            self._fill_rows(result, fill_in_chunks)
        if size is None and out is None and not self._shape:
            return result.item() if dtype is None else result[()]
        return result

    def _fill_rows(self, result: NDArray[Any], fill: Callable[[NDArray[Any]], None]) -> None:
        """Call `fill` on `result` as a contiguous array with a row for each draw, through a copy if it needs one."""
        work = result if result.flags.carray else np.empty(result.shape, result.dtype)
        fill(np.asarray(work).reshape(-1, *self._shape))
        if work is not result:
            result[...] = work

    def _output(self, size: Size, dtype: Any, out: Any) -> NDArray[Any]:
        """Return the array to draw into: `out`, once it is checked, or a new one."""
        shape = self._shape if size is None else (*_shape_of(size), *self._shape)
        if out is None:
            dtype = self._dtype if dtype is None else self._checked_type(dtype)
            check_memory("the array", math.prod(shape) * dtype.itemsize, "draw it in pieces")
            return np.empty(shape, dtype)
        if not isinstance(out, np.ndarray):
            raise TypeError(f"out must be an array, not {type(out).__name__}")
        if dtype is not None and np.dtype(dtype) != out.dtype:
            raise TypeError(f"out has type {out.dtype}, but dtype is {np.dtype(dtype)}")
        self._checked_type(out.dtype)
        if not out.flags.writeable:
            raise ValueError("out is read-only")
        if size is None:
            if out.shape[out.ndim - len(shape) :] != shape:
                raise ValueError(f"out has shape {out.shape}, but must end in {shape}")
        elif out.shape != shape:
            raise ValueError(f"out has shape {out.shape}, but must have shape {shape}")
        return out

    def _checked_type(self, dtype: Any) -> np.dtype[Any]:
        """Return `dtype` if it suits the draws: float32 or float64 for numbers, or any integer type for integers."""
        wanted: np.dtype[Any] = np.dtype(dtype)
        if wanted == self._dtype:
            return wanted
        if self._dtype.kind in "iuf" and wanted.kind == "f" and wanted.itemsize in (4, 8):
            return wanted
        if self._dtype.kind in "iu" and wanted.kind in "iu":
            return wanted
        raise TypeError(f"a {type(self).__name__} draws {self._dtype}, which cannot be given as {wanted}")

    def _convert(self, values: NDArray[Any], out: NDArray[Any]) -> None:
        """Copy draws to an array of another type. Rounding never takes a value out of the support."""
        is_float = out.dtype.kind == "f"
        limits: Any = np.finfo(out.dtype) if is_float else np.iinfo(out.dtype)
        smallest = float(limits.min)
        largest = float(limits.max) if is_float else limits.max
        for extreme in (values.min().item(), values.max().item()):
            if not smallest <= extreme <= largest:
                raise ValueError(f"a draw of {extreme} does not fit {out.dtype}; use a wider dtype")
        out[...] = values
        if is_float and np.isfinite(self._support).any():
            low, high = (np.clip(end, smallest, largest) for end in self._support)
            # Round each end inwards. If no number of this type lies between them, they cross, and the upper one serves.
            inner_low = low.astype(out.dtype)
            inner_low = np.where(inner_low < low, np.nextafter(inner_low, limits.max), inner_low)
            inner_high = high.astype(out.dtype)
            inner_high = np.where(inner_high > high, np.nextafter(inner_high, limits.min), inner_high)
            np.clip(out, np.minimum(inner_low, inner_high), inner_high, out=out)

    def _map_points(self, function: Callable[[Floats], Any], name: str, given: Any, shape: tuple[int, ...]) -> Any:
        """Return `function` at any array of points that each have this shape. It gets them as ``(n, *shape)``."""
        array = real_array(name, given)
        batch = array.shape[: array.ndim - len(shape)]
        if (*batch, *shape) != array.shape:
            raise ValueError(f"the shape of {name} must end in {shape}, but is {array.shape}")
        require(name, array, ~np.isnan(array), "a number")
        with np.errstate(all="ignore"):
            result = function(array.reshape(-1, *shape))
        return result.reshape((*batch, *result.shape[1:]))[()]


class HasDensity(Sampler):
    """A sampler with a density. A subclass supplies `_pdf`."""

    _pdf_error = 0.0  # the relative error of its normalisation, if that is a Monte Carlo estimate

    def _pdf(self, x: Floats) -> Floats:
        raise NotImplementedError

    def pdf(self, x: ArrayLike) -> Any:
        """Return the normalised density, which is 0 outside the support.

        Parameters
        ----------
        x : array_like
            Points. For a multivariate sampler, the last axis holds their coordinates.

        Returns
        -------
        float or ndarray
        """
        return self._map_points(self._pdf, "x", x, self._shape)


class HasInverse(Sampler):
    """A sampler with a map from uniform numbers. A subclass supplies `_ppf`, which must not change its argument."""

    _is_made_of_normals = False  # whether `_at_scores` is a formula in the scores, and so faster than `_ppf`
    _ppf_error = 0.0  # the relative error of the probability of a quantile, if those come from a table
    _reach = 0.0  # the probability of the extremes that `_at_scores` misplaces, or does not get to

    @property
    def _unit_shape(self) -> tuple[int, ...]:
        """The shape of the uniforms that make one draw."""
        return self._shape

    def _ppf(self, u: Floats) -> NDArray[Any]:
        raise NotImplementedError

    def _at_scores(self, z: Floats) -> NDArray[Any]:
        """Return `_ppf` at normal scores. A subclass with no upper bound overrides it, to reach past 1 - 1e-16."""
        return self._ppf(probabilities_of(z))

    def _signature(self) -> Floats:
        """Add quantiles from far out, where no draw falls."""
        scores = np.multiply.outer(SIGNATURE_SCORES, np.ones(self._unit_shape))
        with np.errstate(all="ignore"):
            return np.append(super()._signature(), self._at_scores(scores))

    def ppf(self, u: ArrayLike) -> Any:
        """Map uniform numbers, such as quasi-random ones, to this distribution.

        In one dimension this is the quantile function: the least x whose cumulative probability reaches u.

        Parameters
        ----------
        u : array_like
            From 0 to 1. For a multivariate sampler, the last axis holds the coordinates.

        Returns
        -------
        scalar or ndarray
        """
        array = real_array("u", u)
        require("u", array, (array >= 0) & (array <= 1), "from 0 to 1")
        return self._map_points(self._ppf, "u", array, self._unit_shape)


def _shape_of(size: Any) -> tuple[int, ...]:
    if isinstance(size, tuple | list) or np.ndim(size) == 1:
        return tuple(count("size", length, 0) for length in size)
    return (count("size", size, 0),)


def to_probabilities(weights: Floats, name: str = "weights") -> Floats:
    """Return weights that are finite and not negative, scaled to add up to 1. At least one must be positive."""
    if not weights.any():
        reason = "all are zero" if weights.size else "is empty"
        raise ValueError(f"{name} must have at least one positive entry, but {reason}")
    if weights.size > MAX_WEIGHTS:
        raise ValueError(f"{name} has {weights.size} entries, and the limit is 2**31")
    probabilities = weights / weights.max()  # so that the sum cannot overflow
    probabilities /= probabilities.sum()
    return probabilities
