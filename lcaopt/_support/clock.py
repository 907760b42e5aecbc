"""The one clock for time limits, timeouts and periodic saving. Tests put one of their own in the place of `now`."""

from time import perf_counter as now

__all__ = ["now"]
