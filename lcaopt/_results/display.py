"""A result as a few lines of text, and as a table in a notebook."""

import html
import textwrap
from typing import Any

import numpy as np

Rows = list[tuple[str, str]]

_MOST_VARIABLES = 12
_MOST_ENTRIES = 10
_LONGEST_VALUE = 40  # characters
_WIDTH = 100


def brief(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.7g}"
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim == 1):
        entries = value[:_MOST_ENTRIES]
        shown = [brief(entry) for entry in (entries if isinstance(entries, list) else entries.tolist())]
        return f"[{_joined(shown, len(value))}]"
    text = " ".join(repr(value).split())
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 3] + "..."


def assignments(variables: dict[str, Any]) -> str:
    shown = [f"{name}={brief(value)}" for name, value in list(variables.items())[:_MOST_VARIABLES]]
    return _joined(shown, len(variables))


def _joined(shown: list[str], count: int) -> str:
    return ", ".join(shown) + (f", and {count - len(shown):,} more" if count > len(shown) else "")


def as_text(title: str, rows: Rows) -> str:
    margin = 4 + max(len(name) for name, _ in rows)
    lines = [
        textwrap.fill(text, _WIDTH, initial_indent=f"  {name}:".ljust(margin), subsequent_indent=" " * margin)
        for name, text in rows
    ]
    return "\n".join([title, *lines])


def as_html(title: str, rows: Rows) -> str:
    left = 'style="text-align: left"'
    cells = "".join(f"<tr><th {left}>{name}</th><td {left}>{html.escape(text)}</td></tr>" for name, text in rows)
    return f'<table class="tex2jax_ignore mathjax_ignore"><caption {left}>{title}</caption>{cells}</table>'


def effort(nfev: int, nit: int, seed: int) -> Rows:
    return [("nfev", f"{nfev:,} in {nit:,} {'batch' if nit == 1 else 'batches'}"), ("seed", str(seed))]
