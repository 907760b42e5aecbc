"""Taguchi's analysis of an orthogonal design: signal-to-noise ratios, effects, ANOVA and prediction."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from lcaopt import InputError
from lcaopt._support.checks import choice
from tuning._taguchi.confounding import alias_notes, require_estimable, residual_notes
from tuning._taguchi.interactions import Interactions, Pair, label, named_pairs
from tuning._taguchi.optimum import highest_sum

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

Goal = Literal["smaller", "larger", "nominal"]
Level = Hashable
"""A value of a factor, usually a number or a word."""

TIE = 1e-9  # dB; smaller differences are rounding
UNBOUNDED_MARGIN = 20.0  # dB, a factor of ten in the response


@dataclass(frozen=True, eq=False)
class Analysis:
    """What a design's signal-to-noise ratios, in dB, say about each factor. A higher ratio is always better.

    Attributes:
        design: Each factor's level in each row.
        ratios: Each row's ratio.
        effects: The mean ratio by factor and level.
        best: The levels with the highest prediction. Without interactions, each factor's level with the highest mean.
        notes: Ties, a large residual, and whatever had to be done about the responses.
        interactions: For each pair of factors that was asked for, the mean ratio at each pair of their levels.
        predicted: The ratio that is expected at the best levels.
        shares: Each factor's and each interaction's share of the variance.
    """

    design: dict[str, list[Level]]
    ratios: np.ndarray
    effects: dict[str, dict[Level, float]]
    best: dict[str, Level]
    notes: tuple[str, ...]
    interactions: dict[Pair, dict[tuple[Level, Level], float]] = field(default_factory=dict)

    @property
    def predicted(self) -> float:
        """The ratio expected at the best levels, if the effects and the interactions add up."""
        return self.predict(self.best)

    def predict(self, levels: Mapping[str, Level]) -> float:
        """The additive prediction of the ratio.

        Args:
            levels: A level of the design for some of the factors. A factor that is left out counts as average.

        Returns:
            The ratio in dB.

        Raises:
            InputError: The design has no such factor or level.
        """
        mean = float(self.ratios.mean())
        for factor, level in levels.items():
            if level not in self.effects.get(factor, {}):
                raise InputError(f"the design has no level {level!r} of a factor {factor!r}")
        alone = sum(self.effects[factor][level] - mean for factor, level in levels.items())
        together = sum(
            self._joint_effect((first, second), levels[first], levels[second])
            for first, second in self.interactions
            if first in levels and second in levels
        )
        return mean + alone + together

    @property
    def shares(self) -> dict[str, float]:
        """The share of the ratios' variance, from 0 to 1, of each factor and interaction, named as in the ANOVA."""
        return {factor: self._share(squares) for factor, squares in self._squares().items()}

    def response_table(self) -> pd.DataFrame:
        """The response table of the ratios.

        Returns:
            One column for each factor: the mean ratio at level 1, 2, ..., their range (Delta), and the range's rank.
        """
        import pandas as pd

        deltas = {factor: max(means.values()) - min(means.values()) for factor, means in self.effects.items()}
        depth = max(map(len, self.effects.values()))
        columns = {}
        for factor, means in self.effects.items():
            rank = 1 + sum(delta > deltas[factor] + TIE for delta in deltas.values())
            blanks = [""] * (depth - len(means))
            columns[factor] = [*means.values(), *blanks, deltas[factor], rank]
        index = pd.Index([*map(str, range(1, depth + 1)), "Delta", "Rank"], name="Level")
        return pd.DataFrame(columns, index=index, dtype=object)

    def anova(self) -> pd.DataFrame:
        """The analysis of variance of the ratios.

        Returns:
            DF, SS, MS, F, p and Share for each factor and interaction, the residual and the total. F and p are blank
            when no residual is left to test against.
        """
        import pandas as pd
        from scipy.special import fdtrc

        squares = self._squares()
        freedom = {factor: len(means) - 1 for factor, means in self.effects.items()}
        freedom |= {label(pair): freedom[pair[0]] * freedom[pair[1]] for pair in self.interactions}
        spare = len(self.ratios) - 1 - sum(freedom.values())
        residual = self._total() - sum(squares.values())
        if not spare or self._share(residual) < 1e-12:
            residual = 0.0

        def line(df: int, sum_of_squares: float, *, test: bool = False) -> list[Any]:
            mean_square = sum_of_squares / df if df else ""
            f_and_p: list[Any] = ["", ""]
            if test and residual:
                f = sum_of_squares / df / (residual / spare)
                f_and_p = [f, float(fdtrc(df, spare, f))]
            return [df, sum_of_squares, mean_square, *f_and_p, self._share(sum_of_squares)]

        lines = [line(freedom[factor], squares[factor], test=True) for factor in squares]
        lines += [line(spare, residual), line(len(self.ratios) - 1, self._total())]
        index = pd.Index([*squares, "Residual", "Total"], name="Source")
        return pd.DataFrame(lines, index=index, columns=["DF", "SS", "MS", "F", "p", "Share"], dtype=object)

    def main_effects(self) -> Figure:
        """Draw the main effects.

        Returns:
            A matplotlib figure with a panel for each factor.
        """
        from tuning._taguchi.figures import main_effects

        return main_effects(self.effects, self.best, float(self.ratios.mean()))

    def interaction_plot(self) -> Figure:
        """Draw the interactions.

        Returns:
            A matplotlib figure with a panel for each interaction.

        Raises:
            InputError: No interaction was asked for.
        """
        if not self.interactions:
            raise InputError("no interaction was asked for; name some, as in interactions=[('speed', 'tool')]")

        from tuning._taguchi.figures import interaction_plot

        return interaction_plot(self.interactions, self.best)

    def _joint_effect(self, pair: Pair, one: Level, other: Level) -> float:
        """What two levels give together, beyond the sum of their own effects."""
        additive = self.effects[pair[0]][one] + self.effects[pair[1]][other] - float(self.ratios.mean())
        return self.interactions[pair][one, other] - additive

    def _squares(self) -> dict[str, float]:
        mean = self.ratios.mean()
        squares = {
            factor: float(sum((self.effects[factor][level] - mean) ** 2 for level in column))
            for factor, column in self.design.items()
        }
        for pair in self.interactions:
            rows = zip(self.design[pair[0]], self.design[pair[1]], strict=True)
            squares[label(pair)] = sum(self._joint_effect(pair, *levels) ** 2 for levels in rows)
        return squares

    def _total(self) -> float:
        return float(np.sum((self.ratios - self.ratios.mean()) ** 2))

    def _share(self, squares: float) -> float:
        return squares / self._total() if np.ptp(self.ratios) > TIE else 0.0


def analyse(
    design: Mapping[str, Iterable[Level]] | pd.DataFrame,
    responses: ArrayLike,
    goal: Goal,
    *,
    interactions: Interactions = (),
) -> Analysis:
    """Taguchi's analysis of your own experiment.

    Args:
        design: Each factor's level in each row. The design must be orthogonal.
        responses: One value, or one line of repeats, for each row. NaN marks a missing repeat.
        goal: Which response is good: "smaller", "larger" or "nominal" (steady).
        interactions: Pairs of factors whose interaction is to be estimated, or "all".

    Returns:
        The signal-to-noise ratios, the effects and the best levels, with their tables and figures.

    Raises:
        InputError: The design is not orthogonal, it confounds an interaction with another effect, or a response is
            negative or infinite.

    Example:
        >>> from tuning import analyse
        >>> design = {"oven": [180, 180, 220, 220], "flour": ["rye", "wheat", "rye", "wheat"]}
        >>> analyse(design, [5.1, 7.9, 5.8, 9.0], goal="larger").best
        {'oven': 220, 'flour': 'wheat'}
    """
    choice("goal", goal, ("smaller", "larger", "nominal"))
    columns = _columns(design)
    pairs = named_pairs(interactions, list(columns))
    values = _response_lines(responses, len(next(iter(columns.values()))))
    notes = []
    if missing := int(np.isnan(values).sum()):
        notes.append(f"Missing responses left out: {missing}. For a run that failed, enter a bad value instead.")
    _check_responses(values, goal)
    columns, values = _merge_repeats(columns, values)
    ratios, bounded = signal_to_noise(values, goal)
    return analyse_ratios(columns, ratios, [*notes, *bounded], pairs=pairs)


def signal_to_noise(responses: np.ndarray, goal: Goal) -> tuple[np.ndarray, list[str]]:
    """The ratio of each line of responses, and notes on lines whose ratio would be infinite."""
    lines = [line[~np.isnan(line)] for line in responses]
    if goal == "nominal" and min(map(len, lines)) < 2:
        raise InputError("the goal 'nominal' needs at least two responses in every row, to measure their variance")
    ratios = np.array([_ratio(line, goal) for line in lines])
    finite = ratios[np.isfinite(ratios)] if np.isfinite(ratios).any() else np.zeros(1)
    notes = []
    for sign, limit, side in ((1, finite.max(), "above the highest"), (-1, finite.min(), "below the lowest")):
        rows = np.flatnonzero(ratios == sign * np.inf)
        if len(rows):
            ratios[rows] = limit + sign * UNBOUNDED_MARGIN
            notes.append(
                f"A response or a variance of zero makes the ratio infinite in row {', '.join(map(str, rows + 1))}; "
                f"it was set {UNBOUNDED_MARGIN:g} dB {side} finite ratio."
            )
    return ratios, notes


def _ratio(y: np.ndarray, goal: Goal) -> float:
    scale = y.min() if goal == "larger" else y.max()  # divided out, so that no square overflows
    if scale == 0:
        return np.inf if goal == "smaller" else -np.inf
    if goal == "smaller":
        return -20 * np.log10(scale) - 10 * np.log10(np.mean((y / scale) ** 2))
    if goal == "larger":
        return 20 * np.log10(scale) - 10 * np.log10(np.mean((scale / y) ** 2))
    if np.ptp(y) == 0:
        return np.inf
    return 10 * np.log10(np.mean(y / scale) ** 2 / np.var(y / scale, ddof=1))


def analyse_ratios(
    design: dict[str, list[Any]],
    ratios: np.ndarray,
    notes: Sequence[str] = (),
    prefer: Mapping[str, Any] | None = None,
    pairs: Sequence[Pair] = (),
) -> Analysis:
    """Average the ratios by factor and level. Among levels that tie, the one in `prefer` wins, else the first."""
    _check_orthogonal(design)
    require_estimable(design, pairs)
    effects = {factor: _means(ratios, column, _levels(column)) for factor, column in design.items()}
    interactions = {}
    for first, second in pairs:
        cells = list(zip(design[first], design[second], strict=True))
        interactions[first, second] = _means(ratios, cells, itertools.product(effects[first], effects[second]))
    model = Analysis(design, ratios, effects, {}, (), interactions)
    best, remarks = _best_levels(model, prefer)
    if np.ptp(ratios) <= TIE:
        remarks = ["Every row has the same ratio, so this experiment cannot tell the levels apart."]
    else:
        remarks += alias_notes(design, pairs) + residual_notes(design, ratios, pairs)
    return replace(model, best=best, notes=(*notes, *remarks))


def _means(ratios: np.ndarray, column: list[Any], levels: Iterable[Any]) -> dict[Any, float]:
    return {level: float(ratios[[own == level for own in column]].mean()) for level in levels}


def _best_levels(model: Analysis, prefer: Mapping[str, Any] | None) -> tuple[dict[str, Any], list[str]]:
    """The levels with the highest prediction, settled one factor after another, and notes on that choice."""
    best: dict[str, Any] = {}
    notes = []
    for factor, means in model.effects.items():
        if any(factor in pair for pair in model.interactions):
            scores = {level: _highest_prediction(model, {**best, factor: level}) for level in means}
        else:
            scores = means
        tied = [level for level, score in scores.items() if score >= max(scores.values()) - TIE]
        best[factor] = prefer[factor] if prefer and prefer[factor] in tied else tied[0]
        if len(tied) > 1:
            notes.append(f"The levels {', '.join(map(str, tied))} of {factor} tie; {best[factor]} was taken.")
        alone = max(means, key=means.__getitem__)
        if means[alone] > means[best[factor]] + TIE:
            notes.append(
                f"On average {factor} is best at {alone}, but its interactions make {best[factor]} the better level."
            )
    return best, notes


def _highest_prediction(model: Analysis, settled: Mapping[str, Any]) -> float:
    """The highest prediction that keeps the `settled` levels, up to a constant."""
    allowed = {factor: [settled[factor]] if factor in settled else list(own) for factor, own in model.effects.items()}
    terms: dict[tuple[str, ...], np.ndarray] = {}
    for factor, levels in allowed.items():
        terms[(factor,)] = np.array([model.effects[factor][level] for level in levels])
    for pair in model.interactions:
        rows, columns = allowed[pair[0]], allowed[pair[1]]
        terms[pair] = np.array([[model._joint_effect(pair, one, other) for other in columns] for one in rows])
    return highest_sum(terms)


def _levels(column: list[Any]) -> list[Any]:
    """Numbers in rising order, anything else in order of appearance."""
    levels = list(dict.fromkeys(column))
    return sorted(levels) if all(isinstance(level, int | float) for level in levels) else levels


def _columns(design: Any) -> dict[str, list[Any]]:
    if not hasattr(design, "items") or not list(design):
        raise InputError("design must map each factor to its level in each row, as in {'speed': [1, 1, 2, 2], ...}")
    columns = {str(factor): _column(str(factor), levels) for factor, levels in design.items()}
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{factor} has {len(column)}" for factor, column in columns.items())
        raise InputError(f"every factor needs one level for each row, but {lengths}")
    for factor, column in columns.items():
        if len(set(column)) < 2:
            raise InputError(f"{factor} needs at least two levels to have an effect; leave it out")
    return columns


def _column(factor: str, levels: Any) -> list[Any]:
    if not np.iterable(levels):
        raise InputError(f"{factor} needs one level for each row, as in [1, 1, 2, 2], got {levels!r}")
    column = [level.item() if isinstance(level, np.generic) else level for level in levels]
    for row, level in enumerate(column, start=1):
        if not isinstance(level, Hashable):
            raise InputError(f"a level of {factor} must be a number or a word, but row {row} has {level!r}")
        if _is_missing(level):
            raise InputError(f"row {row} has no level for {factor}")
    return column


def _is_missing(level: Any) -> bool:
    try:
        return level is None or bool(level != level)
    except TypeError:  # pandas' NA is neither equal nor unequal to itself
        return True


def _response_lines(responses: ArrayLike, rows: int) -> np.ndarray:
    try:
        values = np.array(responses, dtype=float)
    except (TypeError, ValueError):
        raise InputError("responses must be numbers, equally many in each row; mark a missing one as NaN") from None
    if values.ndim not in (1, 2) or len(values) != rows:
        raise InputError(f"responses needs a value or a line of values for each of {rows} rows, got {values.shape}")
    return values.reshape(rows, -1)


def _check_responses(values: np.ndarray, goal: Goal) -> None:
    for row, line in enumerate(values, start=1):
        if np.isnan(line).all():
            raise InputError(f"row {row} has no response; if its runs failed, enter a bad value for them")
        if np.isinf(line).any():
            raise InputError(f"row {row} has an infinite response; enter a finite bad value instead")
        if (line < 0).any():
            raise InputError(
                f"row {row} has the response {np.nanmin(line):g}, but the {goal} ratio squares the responses and would "
                "misjudge negative ones; use their distance from an ideal value"
            )


def _merge_repeats(design: dict[str, list[Any]], values: np.ndarray) -> tuple[dict[str, list[Any]], np.ndarray]:
    """A design that is listed several times over is one design with more repeats."""
    positions: dict[tuple[Any, ...], list[int]] = {}
    for position, row in enumerate(zip(*design.values(), strict=True)):
        positions.setdefault(row, []).append(position)
    if len({len(repeats) for repeats in positions.values()}) > 1:
        return design, values
    merged = {factor: [row[index] for row in positions] for index, factor in enumerate(design)}
    return merged, np.array([values[repeats].ravel() for repeats in positions.values()])


def _check_orthogonal(design: dict[str, list[Any]]) -> None:
    """Level means are fair only if every pair of levels occurs in proportion to how often each does."""
    for (first, left), (second, right) in itertools.combinations(design.items(), 2):
        pairs = list(zip(left, right, strict=True))
        for one, other in itertools.product(_levels(left), _levels(right)):
            found = pairs.count((one, other))
            expected = left.count(one) * right.count(other) / len(pairs)
            if found != expected:
                raise InputError(
                    f"the design is not orthogonal, so effects would be confused: {first}={one} meets {second}={other} "
                    f"in {found} rows, not {expected:.3g}; look for a missing row, a mistyped level or a column that "
                    "is not a factor"
                )
