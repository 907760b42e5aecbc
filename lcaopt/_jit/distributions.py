"""The compiled generator's draws from distributions. Each has NumPy's name, arguments, errors and values."""

import math
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import register_jitable
from numba.np.random import distributions

from lcaopt._jit.broadcast import absent, draw, method, typed_method
from lcaopt._jit.rng import INLINE, fill_with_normals, fill_with_units, next_normal, next_single_unit, next_unit


@typed_method
def random(rng: Any, size: Any = None, dtype: Any = None, out: Any = None) -> Any:
    is_single = getattr(dtype if absent(out) else out, "dtype", None) == types.float32
    if not absent(out) and is_single:
        return lambda rng, size=None, dtype=None, out=None: _fill_with_singles(rng, out)
    if not absent(out):
        return lambda rng, size=None, dtype=None, out=None: fill_with_units(rng, out)
    if absent(size) and is_single:
        return lambda rng, size=None, dtype=None, out=None: next_single_unit(rng)
    if absent(size):
        return lambda rng, size=None, dtype=None, out=None: next_unit(rng)
    if is_single:
        return lambda rng, size=None, dtype=None, out=None: _fill_with_singles(rng, np.empty(size, np.float32))
    return lambda rng, size=None, dtype=None, out=None: fill_with_units(rng, np.empty(size))


@register_jitable
def _fill_with_singles(rng: Any, out: Any) -> Any:
    flat = out.flat
    for i in range(out.size):
        flat[i] = next_single_unit(rng)
    return out


@typed_method
def standard_normal(rng: Any, size: Any = None, out: Any = None) -> Any:
    if not absent(out):
        return lambda rng, size=None, out=None: fill_with_normals(rng, out)
    if absent(size):
        return lambda rng, size=None, out=None: next_normal(rng)
    return lambda rng, size=None, out=None: fill_with_normals(rng, np.empty(size))


@register_jitable(**INLINE)
def _uniform(rng: Any, low: float, high: float) -> float:
    width = float(high) - float(low)
    if not math.isfinite(width):
        raise OverflowError("Range exceeds valid bounds")
    if width < 0:
        raise ValueError("high - low < 0")
    return low + width * next_unit(rng)


@method
def uniform(rng: Any, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
    return draw(_uniform, rng, size, low, high)


@register_jitable(**INLINE)
def _normal(rng: Any, loc: float, scale: float) -> float:
    if scale < 0:
        raise ValueError("scale < 0")
    return loc + scale * next_normal(rng)


@method
def normal(rng: Any, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
    return draw(_normal, rng, size, loc, scale)


@register_jitable(**INLINE)
def _lognormal(rng: Any, mean: float, sigma: float) -> float:
    if sigma < 0:
        raise ValueError("sigma < 0")
    return math.exp(mean + sigma * next_normal(rng))


@method
def lognormal(rng: Any, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
    return draw(_lognormal, rng, size, mean, sigma)


@register_jitable(**INLINE)
def _cauchy(rng: Any, unused: float, also_unused: float) -> float:
    return next_normal(rng) / next_normal(rng)


@method
def standard_cauchy(rng: Any, size: Any = None) -> Any:
    return draw(_cauchy, rng, size, 0.0, 0.0)


@register_jitable(**INLINE)
def _student(rng: Any, df: float, unused: float) -> float:
    if df <= 0:
        raise ValueError("df <= 0")
    return distributions.random_standard_t(rng, float(df))


@method
def standard_t(rng: Any, df: Any, size: Any = None) -> Any:
    return draw(_student, rng, size, df, 0.0)


@register_jitable(**INLINE)
def _laplace(rng: Any, loc: float, scale: float) -> float:
    if scale < 0:
        raise ValueError("scale < 0")
    return distributions.random_laplace(rng, float(loc), float(scale))


@method
def laplace(rng: Any, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
    return draw(_laplace, rng, size, loc, scale)


@register_jitable(**INLINE)
def _exponential(rng: Any, scale: float, unused: float) -> float:
    if scale < 0:
        raise ValueError("scale < 0")
    return scale * distributions.random_standard_exponential(rng)


@method
def exponential(rng: Any, scale: Any = 1.0, size: Any = None) -> Any:
    return draw(_exponential, rng, size, scale, 0.0)


@method
def standard_exponential(rng: Any, size: Any = None) -> Any:
    return draw(_exponential, rng, size, 1.0, 0.0)


@register_jitable(**INLINE)
def _gamma(rng: Any, shape: float, scale: float) -> float:
    if shape < 0:
        raise ValueError("shape < 0")
    if scale < 0:
        raise ValueError("scale < 0")
    return scale * distributions.random_standard_gamma(rng, float(shape))


@method
def gamma(rng: Any, shape: Any, scale: Any = 1.0, size: Any = None) -> Any:
    return draw(_gamma, rng, size, shape, scale)


@method
def standard_gamma(rng: Any, shape: Any, size: Any = None) -> Any:
    return draw(_gamma, rng, size, shape, 1.0)


@register_jitable(**INLINE)
def _beta(rng: Any, a: float, b: float) -> float:
    if a <= 0:
        raise ValueError("a <= 0")
    if b <= 0:
        raise ValueError("b <= 0")
    return distributions.random_beta(rng, float(a), float(b))


@method
def beta(rng: Any, a: Any, b: Any, size: Any = None) -> Any:
    return draw(_beta, rng, size, a, b)


@register_jitable(**INLINE)
def _binomial(rng: Any, n: float, p: float) -> Any:
    if n < 0:
        raise ValueError("n < 0")
    if not 0 <= p <= 1:
        raise ValueError("p < 0, p > 1 or p is NaN")
    return np.int64(distributions.random_binomial(rng, np.int64(n), float(p)))


@method
def binomial(rng: Any, n: Any, p: Any, size: Any = None) -> Any:
    return draw(_binomial, rng, size, n, p)


@register_jitable(**INLINE)
def _poisson(rng: Any, lam: float, unused: float) -> Any:
    if not lam >= 0:
        raise ValueError("lam < 0 or lam is NaN")
    if lam > 9.223372006484771e18:
        raise ValueError("lam value too large")
    return np.int64(distributions.random_poisson(rng, float(lam)))


@method
def poisson(rng: Any, lam: Any = 1.0, size: Any = None) -> Any:
    return draw(_poisson, rng, size, lam, 0.0)
