"""Run algorithms on problems, compare them statistically, and write the tables and figures for a paper."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lcaopt.benchmark._analysis.audit import audit_centre_bias
    from lcaopt.benchmark._analysis.comparison import Comparison, compare
    from lcaopt.benchmark._analysis.summary import summarize
    from lcaopt.benchmark._importing.load import load_runs
    from lcaopt.benchmark._reporting.report import Report
    from lcaopt.benchmark._reporting.results_section import write_report
    from lcaopt.benchmark._running.study import run_study

__all__ = [
    "Comparison",
    "Report",
    "audit_centre_bias",
    "compare",
    "load_runs",
    "run_study",
    "summarize",
    "write_report",
]

_HOMES = {
    "Comparison": "_analysis.comparison",
    "Report": "_reporting.report",
    "audit_centre_bias": "_analysis.audit",
    "compare": "_analysis.comparison",
    "load_runs": "_importing.load",
    "run_study": "_running.study",
    "summarize": "_analysis.summary",
    "write_report": "_reporting.results_section",
}


def __getattr__(name: str) -> Any:
    # Workers import this package, and should not wait for pandas, SciPy and matplotlib.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
