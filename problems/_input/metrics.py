"""The distances between all pairs of cities, from their coordinates."""

from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np

_EARTH_RADIUS = 6371.0088  # This is the mean radius in kilometres.
_TSPLIB_RADIUS = 6378.388
_TSPLIB_PI = 3.141592


def _gaps(coordinates: np.ndarray) -> Iterator[np.ndarray]:
    return (np.abs(np.subtract.outer(axis, axis)) for axis in coordinates.T)


def _squares(coordinates: np.ndarray) -> np.ndarray:
    return reduce(np.add, (gaps**2 for gaps in _gaps(coordinates)))


def _great_circle(coordinates: np.ndarray) -> np.ndarray:
    """Kilometres by the haversine formula, from latitudes and longitudes in degrees."""
    angles = np.radians(coordinates)
    north, east = (np.sin(gaps / 2) ** 2 for gaps in _gaps(angles))
    cosines = np.cos(angles[:, 0])
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(north + np.outer(cosines, cosines) * east, 1)))


def _tsplib_geo(coordinates: np.ndarray) -> np.ndarray:
    """Here 38.24 is 38 degrees and 24 minutes. The published optima depend on each constant and rounding."""
    degrees = np.trunc(coordinates)
    latitude, longitude = (_TSPLIB_PI * (degrees + 5 * (coordinates - degrees) / 3) / 180).T
    q1 = np.cos(np.subtract.outer(longitude, longitude))
    q2 = np.cos(np.subtract.outer(latitude, latitude))
    q3 = np.cos(np.add.outer(latitude, latitude))
    distances = np.floor(_TSPLIB_RADIUS * np.arccos(np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1)) + 1)
    np.fill_diagonal(distances, 0)
    return distances


METRICS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "euclidean": lambda coordinates: np.sqrt(_squares(coordinates)),
    "manhattan": lambda coordinates: reduce(np.add, _gaps(coordinates)),
    "chebyshev": lambda coordinates: reduce(np.maximum, _gaps(coordinates)),
    "great_circle": _great_circle,
    "CEIL_2D": lambda coordinates: np.ceil(np.sqrt(_squares(coordinates))),
    "ATT": lambda coordinates: np.ceil(np.sqrt(_squares(coordinates) / 10)),
    "GEO": _tsplib_geo,
}
