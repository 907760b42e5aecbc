"""The figures printed in the papers, which ship as package data."""

import csv
from decimal import Decimal
from importlib import resources


def published(model: str) -> list[dict[str, str]]:
    """The rows for "led", "lot", "perishable" or "prorata". They stay text, since the digits printed matter."""
    text = (resources.files("problems") / "data" / f"{model}_published.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def last_digit(printed: str) -> float:
    """One unit in the last digit of a figure as it is printed: 0.01 for "3.14"."""
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)
