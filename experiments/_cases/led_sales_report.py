"""The section of the LED report on the fit to a company's sales."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from experiments._cases.led_advice import PRACTICE
from experiments._cases.led_sales import VAGUE, Fit
from experiments._cases.report import CaseReport
from experiments._cases.vocabulary import amount
from lcaopt._plotting.style import BLUE, GREY, new_figure
from lcaopt._support.wording import counted, listed

_POOR = 0.25  # a typical miss of this share of the mean sales


def report_fit(report: CaseReport, fit: Fit, longest_life_cycle: int) -> None:
    report.heading("The fit to your sales")
    report.findings(_findings(fit, longest_life_cycle))
    rows = [
        {
            "parameter": name,
            "guess": getattr(fit.model, name),
            "estimate": fit.values.get(name, getattr(fit.model, name)),
            "standard_error": fit.errors.get(name, np.nan),
            "status": "held at its guess" if name in fit.held else "vague" if name in _vague(fit) else "fitted",
        }
        for name in [*fit.values, *fit.held]
    ]
    caption = "The parameters of the demand. The standard errors take those that are held as known."
    report.print_table(pd.DataFrame(rows), caption)
    report.add_table("sales_fit", pd.DataFrame(rows), caption)
    report.note([*_assumptions(fit), *fit.sales.notes])
    report.figure("sales_fit", _draw(fit), "Your monthly sales, and those of the model before and after the fit.")


def _vague(fit: Fit) -> list[str]:
    return [name for name, value in fit.values.items() if fit.errors[name] > VAGUE * abs(value)]


def _findings(fit: Fit, longest_life_cycle: int) -> list[str]:
    sales = fit.sales
    miss = float(np.sqrt(np.mean((fit.predicted - sales.sets) ** 2)))
    share = miss / sales.sets.mean()
    sentences = [
        f"The demand curve was fitted to {counted(len(sales.sets), 'month')} of sales, and misses them by "
        f"{amount(miss)} sets a month (root mean square), or {share:.1%}. The study uses this fit."
    ]
    if share > _POOR:
        sentences.append("That is a poor fit: look at the figure, and consider a demand_curve of your own.")
    if fit.held:
        sentences.append(f"The data cannot tell {listed(fit.held)}, so the guesses for those stay.")
    if vague := _vague(fit):
        sentences.append(f"The data hardly tell {listed(vague)}: other values would fit about as well.")
    if longest_life_cycle > sales.months[-1]:
        sentences.append(
            f"The data end at month {sales.months[-1]:g}, and the curve is extended to month {longest_life_cycle}."
        )
    return sentences


def _assumptions(fit: Fit) -> list[str]:
    sentences = []
    if fit.sales.prices is None:
        sentences.append(
            f"With no column named price, the launch price is taken to have been {amount(fit.model.min_price)}."
        )
    if fit.sales.warranties is None:
        sentences.append(
            f"With no column named warranty, the base warranty is taken to have been {PRACTICE[0]} months."
        )
    return sentences


def _draw(fit: Fit) -> Figure:
    sales = fit.sales
    figure, [ax] = new_figure()
    ax.plot(sales.months, fit.guessed, color=GREY, linestyle="--", linewidth=1.3, label="With the guesses")
    ax.plot(sales.months, fit.predicted, color=BLUE, linewidth=1.8, label="Fitted")
    ax.plot(sales.months, sales.sets, "o", color="black", markersize=3.5, label="Your sales")
    ax.set(xlabel="Month", ylabel="Sales (sets per month)", ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(frameon=False, fontsize=9, ncols=3, loc="outside lower center")
    return figure
