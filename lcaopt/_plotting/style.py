"""The look that all figures share: one colour for each algorithm, safe for colour-blind readers."""

import colorsys
import io
import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, count, product
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

OKABE_ITO = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")  # without the yellow
TOL_MUTED = ("#332288", "#999933", "#882255", "#44AA99", "#888888", "#117733", "#AA4499")  # from Paul Tol's scheme
PALETTE = OKABE_ITO + TOL_MUTED
BLUE = PALETTE[0]
RED = PALETTE[1]
GREY = "#888888"
LINES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
KNOWN = (
    "lca",
    "dynamic_pso",
    "pymoo_pso",
    "pymoo_de",
    "pymoo_ga",
    "lca_case_study",
    "adaptive_lca",
    "bipop_cmaes",
    "pso",
    "de",
    "pygmo_sade",
    "random",
    "pymoo_cmaes",
    "auto",
    "lshade",
    "jso",
    "ga",
    "gwo",
    "abc",
    "annealing",
    "sqp",
    "cmaes",
    "lns",
    "bayes",
)
# These never stand beside the algorithms for one objective, so they use the clearest colours again.
KNOWN_FOR_FRONTS = {"nsga2": 0, "nsga3": 1, "sms_emoa": 2, "pymoo_nsga2": 5, "pymoo_nsga3": 4, "pymoo_sms_emoa": 6}

Style = dict[str, Any]


def styles(names: Iterable[str]) -> dict[str, Style]:
    """Colour, line and marker for each algorithm. No two share a colour.

    A registered name in any case has its own, unless one that is registered before it has that colour too.
    """
    names = list(dict.fromkeys(names))
    usual: dict[str, int] = {}
    for known, slot in ({name: slot for slot, name in enumerate(KNOWN)} | KNOWN_FOR_FRONTS).items():
        spellings = [name for name in names if name.casefold() == known]
        if spellings and slot not in usual.values():
            usual[known if known in spellings else spellings[0]] = slot
    free = [slot for slot in range(len(PALETTE) + len(names)) if slot not in usual.values()]
    slots = {name: usual[name] if name in usual else free.pop(0) for name in names}
    owners = {PALETTE[slot % len(PALETTE)]: name for name, slot in reversed(usual.items())}
    colors = {name: color for color, name in owners.items()}
    spare = (color for color in chain(PALETTE, _further_colors()) if color not in owners)
    return {
        name: {
            "color": colors.get(name) or next(spare),
            "linestyle": LINES[slot // len(MARKERS) % len(LINES)],
            "marker": MARKERS[(slot + slot // len(PALETTE)) % len(MARKERS)],
        }
        for name, slot in slots.items()
    }


def _further_colors() -> Iterator[str]:
    """Hues a golden angle apart. With so many algorithms, the lines and markers have to help."""
    for step in count():
        yield to_hex(colorsys.hls_to_rgb(0.618034 * step % 1, (0.62, 0.3, 0.46)[step % 3], 0.75))


def plain(text: object, width: int = 34) -> str:
    """A user's text for a label: never read as mathematics, and wrapped. A very long one loses its middle."""
    lines = textwrap.wrap(str(text), width) or [""]
    if len(lines) > 3:
        lines = [*lines[:2], "..." + str(text)[3 - width :]]
    return "\n".join(lines).replace("$", r"\$")


def new_figure(
    panels: int = 1, columns: int = 3, panel_size: tuple[float, float] | None = None, **subplots: Any
) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of `panels` axes. It belongs to no window, so it needs no display."""
    columns = min(columns, panels)
    rows = math.ceil(panels / columns)
    width, height = panel_size or _usual_panel_size(panels, columns)
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    FigureCanvasAgg(figure)
    grid = figure.subplots(rows, columns, squeeze=False, **subplots)
    axes = [grid[place] for place in product(range(rows), range(columns))]
    for spare in axes[panels:]:
        spare.remove()
    for ax in axes[:panels]:
        style_axes(ax)
    return figure, axes[:panels]


def style_axes(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e4e4e4", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.tick_params(labelsize=9)


def _usual_panel_size(panels: int, columns: int) -> tuple[float, float]:
    """The width and the height, in inches."""
    if panels == 1:
        return 6.4, 4.0
    return max(2.7, 8.4 / columns), 2.9 - 0.15 * columns


def add_legend(figure: Figure, lines: dict[str, Style]) -> None:
    """One legend below the figure, which grows to make room for it."""
    labels = [plain(name, 28) for name in lines]
    width, height = figure.get_size_inches()
    longest = max(len(line) for label in labels for line in label.split("\n"))
    entry_width = 0.8 + 0.08 * longest
    most_columns = max(1, int(width / entry_width))
    rows = math.ceil(len(labels) / most_columns)
    handles = [Line2D([], [], **{"markersize": 5, **style}) for style in lines.values()]
    columns = math.ceil(len(labels) / rows)
    blank = [" "] * len(labels)  # matplotlib would skip a label that starts with an underscore
    legend = figure.legend(
        handles, blank, loc="outside lower center", ncols=columns, frameon=False, fontsize=9, handlelength=3
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    with missing_glyphs_allowed():
        figure.set_size_inches(width, height + legend.get_window_extent().height / figure.dpi)


def png_and_pdf(figure: Figure) -> tuple[bytes, bytes]:
    _settle(figure)
    png = io.BytesIO()
    pdf = io.BytesIO()
    with missing_glyphs_allowed(), rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        figure.savefig(png, format="png", dpi=150)
    return png.getvalue(), pdf.getvalue()


def _settle(figure: Figure) -> None:
    """Lay out a finished figure for good, so that it is quick to save.

    While a figure has a layout engine, even an idle one, matplotlib draws it twice for each file. A ligature, as in
    "Profit", makes a PDF embed its font a second time.
    """
    if hasattr(Text, "set_fontfeatures"):  # matplotlib has ligatures from 3.11 on
        axis_labels = [axis.label for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
        legend_texts = [text for legend in figure.legends for text in legend.get_texts()]
        for text in [*axis_labels, *legend_texts]:
            text.set_fontfeatures(["-liga"])
    engine = figure.get_layout_engine()
    if engine is not None:
        with missing_glyphs_allowed():
            engine.execute(figure)
    with rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)


@contextmanager
def missing_glyphs_allowed() -> Iterator[None]:
    """A character that the font lacks is drawn as a box; a warning for each would bury a command's output."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield
