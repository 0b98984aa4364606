"""What all samplers share: sizes, types, `out=`, and the shapes that densities and quantiles take."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from mcx._arguments import Floats, count, real_array, require
from mcx._immutable import Immutable
from mcx._runtime.workers import Workers
from mcx.generator import Generator
from mcx.generator._coerce import RngLike, entropy_of, generator_of
from mcx.sampling._blocks import fill_in_blocks

Size: TypeAlias = int | float | Sequence[int] | None

CHUNK = 2**16  # numbers drawn at a time. It is part of each sampler's stream, so it never changes


class Sampler(Immutable):
    """The base of the samplers. It is there for `isinstance`; what a subclass supplies is private."""

    _shape: tuple[int, ...] = ()  # of one draw
    _dtype: np.dtype[Any] = np.dtype(np.float64)
    _support: tuple[Any, Any] = (-math.inf, math.inf)
    _is_on_surface = False  # whether its draws have fewer dimensions than coordinates

    def _fill(self, rng: Generator, out: NDArray[Any]) -> object:
        """Draw into a contiguous array of shape ``(n, *_shape)`` and type `_dtype`, with n at least 1."""
        raise NotImplementedError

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
        team, result = Workers(workers), self._output(size, dtype, out)
        self._fill_rows(result, lambda draws: fill_in_blocks(self.sample, draws, entropy_of(rng), team))
        return result[()] if size is None and out is None else result

    def _sample(
        self,
        fill: Callable[[Generator, Any], object],
        size: Size,
        rng: RngLike,
        dtype: Any,
        out: Any,
        whole: bool = False,
    ) -> Any:
        """`whole` asks for one call of `fill`, however many draws there are."""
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
                    self._narrow(full, piece)

        if result.size:
            self._fill_rows(result, fill_in_chunks)
        if size is None and out is None and not self._shape:
            return result.item() if dtype is None else result[()]
        return result

    def _fill_rows(self, result: NDArray[Any], fill: Callable[[NDArray[Any]], None]) -> None:
        """`fill` gets a contiguous array with a row for each draw."""
        work = result if result.flags.carray else np.empty(result.shape, result.dtype)
        fill(np.asarray(work).reshape(-1, *self._shape))
        if work is not result:
            result[...] = work

    def _output(self, size: Size, dtype: Any, out: Any) -> NDArray[Any]:
        shape = self._shape if size is None else (*_lengths(size), *self._shape)
        if out is None:
            return np.empty(shape, self._dtype if dtype is None else self._checked_type(dtype))
        if not isinstance(out, np.ndarray):
            raise TypeError(f"out must be an array, not {type(out).__name__}")
        if dtype is not None and np.dtype(dtype) != out.dtype:
            raise TypeError(f"out has type {out.dtype}, but dtype is {np.dtype(dtype)}")
        self._checked_type(out.dtype)
        if not out.flags.writeable:
            raise ValueError("out is read-only")
        if (out.shape[out.ndim - len(shape) :] if size is None else out.shape) != shape:
            raise ValueError(
                f"out has shape {out.shape}, but must {'end in' if size is None else 'have shape'} {shape}"
            )
        return out

    def _checked_type(self, dtype: Any) -> np.dtype[Any]:
        wanted: np.dtype[Any] = np.dtype(dtype)
        if wanted != self._dtype:
            is_float = wanted.kind == "f" and wanted.itemsize in (4, 8)
            if not (self._dtype.kind in "iuf" and (is_float or (wanted.kind in "iu" and self._dtype.kind != "f"))):
                raise TypeError(f"a {type(self).__name__} draws {self._dtype}, which cannot be given as {wanted}")
        return wanted

    def _narrow(self, values: NDArray[Any], out: NDArray[Any]) -> None:
        """Copy to another type. Rounding never takes a value out of the support."""
        limits: Any = np.finfo(out.dtype) if out.dtype.kind == "f" else np.iinfo(out.dtype)
        for extreme in (values.min().item(), values.max().item()):
            if not float(limits.min) <= extreme <= (float(limits.max) if out.dtype.kind == "f" else limits.max):
                raise ValueError(f"a draw of {extreme} does not fit {out.dtype}; use a wider dtype")
        out[...] = values
        if out.dtype.kind == "f" and np.isfinite(self._support).any():
            low, high = (np.clip(end, float(limits.min), float(limits.max)) for end in self._support)
            least, most = low.astype(out.dtype), high.astype(out.dtype)
            least = np.where(least < low, np.nextafter(least, limits.max), least)
            most = np.where(most > high, np.nextafter(most, limits.min), most)
            np.clip(out, np.minimum(least, most), most, out=out)

    def _each(self, function: Callable[[Floats], Any], name: str, given: Any, shape: tuple[int, ...]) -> Any:
        """Apply a function of a batch of points of this shape to any array of such points."""
        array = real_array(name, given)
        batch = array.shape[: array.ndim - len(shape)]
        if (*batch, *shape) != array.shape:
            raise ValueError(f"the shape of {name} must end in {shape}, but is {array.shape}")
        require(name, array, ~np.isnan(array), "a number")
        with np.errstate(all="ignore"):
            result = function(array.reshape(-1, *shape))
        return result.reshape((*batch, *result.shape[1:]))[()]


class HasDensity(Sampler):
    """Supplies `_pdf`."""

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
        return self._each(self._pdf, "x", x, self._shape)


class HasInverse(Sampler):
    """Supplies `_ppf`, which must leave its argument as it is."""

    @property
    def _unit_shape(self) -> tuple[int, ...]:
        """Of the uniforms that make one draw."""
        return self._shape

    def _ppf(self, u: Floats) -> NDArray[Any]:
        raise NotImplementedError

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
        return self._each(
            self._ppf, "u", require("u", array, (array >= 0) & (array <= 1), "from 0 to 1"), self._unit_shape
        )


def _lengths(size: Any) -> tuple[int, ...]:
    if isinstance(size, tuple | list) or np.ndim(size) == 1:
        return tuple(count("size", length, 0) for length in size)
    return (count("size", size, 0),)


def rescaled(weights: Floats, name: str = "weights") -> Floats:
    """Checked weights as probabilities. There must be some."""
    if not weights.any():
        raise ValueError(
            f"{name} must have at least one positive entry, but {'all are zero' if weights.size else 'is empty'}"
        )
    if weights.size > 2**31:
        raise ValueError(f"{name} has {weights.size} entries, and the limit is 2**31")
    shares = weights / weights.max()
    shares /= shares.sum()
    return shares
