"""The figures printed in the papers, which ship as package data."""

import csv
from importlib import resources


def published(model: str) -> list[dict[str, str]]:
    """The rows for "led", "lot", "perishable" or "prorata". They stay text, since the digits printed matter."""
    text = (resources.files("problems") / "data" / f"{model}_published.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))
