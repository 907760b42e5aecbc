"""Figures as PDF. That is a quarter of a short command's time, so a command may have a second process do it."""

import atexit
import io
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from lcaopt._support.spare_core import start_python

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def pdf_of(figure: "Figure") -> bytes:
    import matplotlib

    from lcaopt._plotting.style import missing_glyphs_allowed

    pdf = io.BytesIO()
    with missing_glyphs_allowed(), matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return pdf.getvalue()


class PdfProcess:
    """It gets pickled figures on its standard input, and ends when that is closed."""

    running: "PdfProcess | None" = None

    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        self._process = process
        self._courier = ThreadPoolExecutor(1)  # it waits on the pipes, so that the command does not

    @classmethod
    def start(cls) -> None:
        """From now on reports use it. It has matplotlib's settings as files give them, so it is for commands only."""
        process = start_python(f"import {__name__}; {__name__}._serve()")
        if process is not None:
            cls.running = cls(process)
            atexit.register(process.kill)

    def order(self, figure: "Figure") -> Callable[[], bytes]:
        """A function that waits for the PDF. If the process has failed, it makes the PDF itself."""
        import cloudpickle

        future = self._courier.submit(self._exchange, cloudpickle.dumps(figure))
        return lambda: pdf_of(figure) if future.exception() else future.result()

    def _exchange(self, figure: bytes) -> bytes:
        assert self._process.stdin is not None and self._process.stdout is not None
        self._process.stdin.write(figure)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)


def _serve() -> None:
    import matplotlib.backends.backend_pdf  # noqa: F401, so that it is loaded before the first figure comes

    while True:
        figure = pickle.load(sys.stdin.buffer)
        pickle.dump(pdf_of(figure), sys.stdout.buffer)
        sys.stdout.buffer.flush()
