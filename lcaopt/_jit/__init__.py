"""Everything that extends Numba. The rest of the library is ordinary Python and ordinary kernels."""

from lcaopt._jit import distributions, fields, sampling

__all__ = ["distributions", "fields", "sampling"]  # importing them teaches Numba the generator and State
