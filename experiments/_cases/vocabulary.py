"""The words, units and number formats that a case study shows to readers. Its CSV files keep the code names."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

_HEADERS = {
    "problem": "Scenario",
    "best": "Best profit",
    "mean": "Mean profit",
    "optimum": "Exact optimum",
    "gap": "Gap of the best",
    "mean_gap": "Gap of the mean",
    "success": "Runs at the optimum",
    "paper_best": "Paper's best",
    "paper_mean": "Paper's mean",
}
_PROFITS = ("profit", "best", "mean", "optimum", "paper_best", "paper_mean")
_FORMATS = {"gap": ".1e", "mean_gap": ".1e", "success": ".1%", "gain": ".2%", "violation": ".2g"}
_METHODS = {"exact": "exact optimum", "paper_method": "paper's method"}


@dataclass(frozen=True)
class Vocabulary:
    """Each mapping has the names of columns and parameters as keys. Every kind of profit is shown like `profit`."""

    units: Mapping[str, str]
    headers: Mapping[str, str] = field(default_factory=dict)
    """For the names that do not read well with spaces for their underscores."""
    formats: Mapping[str, str] = field(default_factory=dict)
    cells: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    """The words for the values of a column."""

    def label(self, name: str) -> str:
        """A header, or the label of an axis."""
        words = {**_HEADERS, **self.headers}.get(name, name.replace("_", " ").capitalize())
        unit = self.units.get("profit" if name in _PROFITS else name)
        return f"{words} ({unit})" if unit else words

    def cell(self, name: str, value: Any) -> Any:
        return {"method": _METHODS, **self.cells}.get(name, {}).get(value, value)

    def number_formats(self) -> dict[str, str]:
        return {**_FORMATS, **dict.fromkeys(_PROFITS, self.formats.get("profit", ",.2f")), **self.formats}

    def naming(self, scenarios: Mapping[str, str]) -> "Vocabulary":
        """The same, with words for the name of each problem."""
        return replace(self, cells={**self.cells, "problem": scenarios})


def amount(value: float) -> str:
    """A sum of money in a sentence, with digits that suit its size."""
    if not 1 <= abs(value) < 1e15:
        return f"{value:z.3g}"
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:,.2f}"


def span(least: str, most: str) -> str:
    return least if least == most else f"{least} to {most}"
