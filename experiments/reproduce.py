"""Set every published figure of the five papers beside ours, and mark which are reproduced."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from experiments._cases.study import CaseStudy
from lcaopt._cli import cli

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Paper(NamedTuple):
    title: str
    authors: str
    tolerance: float
    """The share by which a figure may differ. It is wider where more of the paper's input had to be fitted."""
    ours: str


PAPERS = {
    "led": Paper(
        "LED warranty",
        "Afsahi, Husseinzadeh Kashan, Ostadi and Zegordi",
        0.01,
        "Ours is the result of the same algorithm, in 10 runs of 5,000 evaluations. Eight parameters were fitted to "
        "this same table, so agreement is a fit, not a confirmation. The tolerance applies to profits only.",
    ),
    "lot": Paper(
        "Lot size and inspection",
        "Safarnezhad, Aminnayeri and Ghasemy Yaghin",
        5e-5,
        "Ours is the exact optimum; an acceptance number is ours at the published sample size. "
        "Only the rows that were legible in our copy are here.",
    ),
    "perishable": Paper("Perishable goods", "Nakhai and Maihami", 0, "Ours is the exact optimum."),
    "buyer": Paper(
        "Pro-rata warranty, buyer",
        "Nasrollahi and Asgharizadeh",
        5e-3,
        "Ours is the buyer's price with the sum cut off at max_failures, as the paper cuts it.",
    ),
    "producer": Paper("Pro-rata warranty, producer", "Nasrollahi", 5e-3, "Ours is the paper's formula."),
}
CAUTION = "We worked from imperfect copies of these papers, so a difference may be our misreading and not their error."


def reproduce(*, jobs: cli.Jobs = None, seed: cli.Seed = 1, out: cli.Out = Path("results/reproduce")) -> None:
    """Set every published figure of the five papers beside ours, and mark which are reproduced."""
    study = CaseStudy("lca_case_study,dynamic_pso", runs=10, max_evals=5000, seed=seed, jobs=jobs)
    cli.prepare_out(out)

    import pandas as pd

    from experiments._cases import reproduction
    from lcaopt.benchmark import Report

    runs = study.run(reproduction.led_scenarios())
    rows = {
        "led": reproduction.led_figures(runs, PAPERS["led"].tolerance),
        "lot": reproduction.lot_figures(PAPERS["lot"].tolerance),
        "perishable": reproduction.perishable_figures(PAPERS["perishable"].tolerance),
        "buyer": reproduction.prorata_figures("buyer", PAPERS["buyer"].tolerance),
        "producer": reproduction.prorata_figures("producer", PAPERS["producer"].tolerance),
    }
    figures = pd.DataFrame([{"paper": paper, **row} for paper in PAPERS for row in rows[paper]])
    marks = pd.DataFrame({mark: figures["mark"] == mark for mark in reproduction.MARKS})
    summary = marks.groupby([figures["paper"], figures["group"]], sort=False).sum().reset_index()
    by_paper = marks.groupby(figures["paper"], sort=False).sum()

    report = Report("Five papers beside our figures", out)
    verdict = [_finding(PAPERS[paper], figures[figures["paper"] == paper]) for paper in PAPERS] + [CAUTION]
    report.verdict(verdict)
    report.text(
        "A figure agrees if it is ours to one unit in its last printed digit, or within the tolerance stated above its "
        "table; counts must be equal. Where ours does not agree, we try the slips and fitted values that we know of. "
        "The column 'adjusted' has the first result that agrees, or else the nearest, and 'using' names what it needs. "
        "The difference is that of the adjusted figure if there is one, and otherwise of reproduction."
    )
    caption = "How many published figures have each mark."
    cli.show_table(summary, title=caption, headers={name: name.capitalize() for name in summary})
    report.table("summary", summary, caption)
    report.figure("marks", _draw(by_paper), "The share of each paper's figures that has each mark.")
    for name, paper in PAPERS.items():
        report.heading(paper.title)
        report.text(f"{paper.authors}. {paper.ours} Tolerance: {100 * paper.tolerance:g}%.")
        table = figures[figures["paper"] == name].drop(columns=["paper", "group"]).dropna(axis="columns", how="all")
        formats = {"published": ",.10g", "ours": ",.8g", "adjusted": ",.8g", "difference": "+z.3%"}
        report.table(name, table, f"{paper.title}: the published figures and reproduction.", formats=formats)
    report.data("figures", figures)
    report.runs(runs)
    cli.say(*verdict)
    cli.show_files(report.write())


def _finding(paper: Paper, figures: "pd.DataFrame") -> str:
    from experiments._cases.reproduction import ADJUSTED, MARKS

    counts = []
    for mark in MARKS:
        needs = figures["using"][figures["mark"] == mark]
        if mark == ADJUSTED and needs.nunique() == 1:
            counts.append(f"{len(needs)} {mark} ({needs.iloc[0]})")
        elif len(needs):
            counts.append(f"{len(needs)} {mark}")
    return f"{paper.title}, {len(figures)} figures: {', '.join(counts)}."


def _draw(by_paper: "pd.DataFrame") -> "Figure":
    from lcaopt._plotting.style import PALETTE, add_legend, new_figure

    figure, [ax] = new_figure(panel_size=(7.5, 2.8))
    shares = 100 * by_paper.div(by_paper.sum(axis="columns"), axis="index")
    colours = dict(zip(shares, [PALETTE[0], PALETTE[5], PALETTE[4]], strict=True))
    starts = shares.cumsum(axis="columns") - shares
    for mark, colour in colours.items():
        ax.barh([PAPERS[paper].title for paper in shares.index], shares[mark], left=starts[mark], color=colour)
    ax.set(xlabel="Published figures (%)", xlim=(0, 100))
    ax.invert_yaxis()
    add_legend(figure, {mark: {"color": colour, "linewidth": 8} for mark, colour in colours.items()})
    return figure


main = cli.main_of(reproduce)

if __name__ == "__main__":
    raise SystemExit(main())
