"""The highest prediction of a model with interactions, without trying every combination of levels."""

from collections.abc import Mapping

import numpy as np

Term = tuple[tuple[str, ...], np.ndarray]


def highest_sum(tables: Mapping[tuple[str, ...], np.ndarray]) -> float:
    """The maximum of a sum of tables, each of which has an axis for each of its factors, by variable elimination."""
    terms = list(tables.items())
    remaining = list(dict.fromkeys(factor for factors in tables for factor in factors))
    while remaining:
        factor = min(remaining, key=lambda factor: len(_neighbours(factor, terms)))
        remaining.remove(factor)
        axes = (factor, *_neighbours(factor, terms))
        total = sum(_aligned(term, axes) for term in terms if factor in term[0])
        terms = [term for term in terms if factor not in term[0]]
        terms.append((axes[1:], np.max(total, axis=0)))
    return sum(float(table) for _, table in terms)


def _neighbours(factor: str, terms: list[Term]) -> list[str]:
    """The other factors that share a table with this one."""
    return sorted({other for factors, _ in terms if factor in factors for other in factors} - {factor})


def _aligned(term: Term, axes: tuple[str, ...]) -> np.ndarray:
    """A table with these axes, of length one for a factor that it does not depend on."""
    factors, table = term
    ordered = table.transpose([factors.index(axis) for axis in axes if axis in factors])
    return np.expand_dims(ordered, [position for position, axis in enumerate(axes) if axis not in factors])
