"""A progress bar, on standard error or in a notebook."""

import html
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from lcaopt._support import clock

Draw = Callable[[int, str], None]
"""It takes the steps that are done, and a few words on how they are going."""

_PERIOD = 0.25  # seconds between updates in a notebook


@contextmanager
def progress_bar(total: int | None) -> Iterator[Draw]:
    if _in_notebook():
        bar = _NotebookBar(total)
        try:
            yield bar.update
        finally:
            bar.show()
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)) as bars:
        task = bars.add_task("starting", total=total)
        yield lambda done, words: bars.update(task, completed=done, description=words)


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return getattr(shell, "kernel", None) is not None


class _NotebookBar:
    """Plain HTML, since the bar of `rich` shows nothing in a notebook that lacks ipywidgets."""

    def __init__(self, total: int | None) -> None:
        self.total = total
        self.done = 0
        self.words = "starting"
        self._shown_at = clock.now()
        self._output = sys.modules["IPython"].display.display(self._content(), raw=True, display_id=True)

    def update(self, done: int, words: str) -> None:
        self.done = done
        self.words = words
        if clock.now() > self._shown_at + _PERIOD:
            self.show()

    def show(self) -> None:
        self._output.update(self._content(), raw=True)
        self._shown_at = clock.now()

    def _content(self) -> dict[str, Any]:
        text = f"{self.done}/{self.total or '?'} {self.words}"
        bar = f'<progress value="{self.done}" max="{self.total}"></progress> ' if self.total else ""
        return {"text/plain": text, "text/html": bar + html.escape(text)}
