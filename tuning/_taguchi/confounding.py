"""Which interactions an orthogonal design can tell from its other effects, and which may hide in its residual."""

import itertools
import shlex
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lcaopt import InputError
from lcaopt._support.wording import listed
from tuning._taguchi.interactions import Pair, label

Design = Mapping[str, Sequence[Any]]

ROUNDING = 1e-9
NOTABLE_INTERACTION = 0.1  # as a share of the variation
LARGE_RESIDUAL = 0.25
MOST_SUGGESTED = 3


def require_estimable(design: Design, pairs: Sequence[Pair]) -> None:
    """Refuse an interaction that is not orthogonal to every factor and to the other interactions."""
    effects = {factor: _contrasts(column) for factor, column in design.items()}
    for pair in pairs:
        own = _products(effects[pair[0]], effects[pair[1]])
        confounded = [name for name, other in effects.items() if _overlap(own, other) > ROUNDING]
        if confounded:
            whole = sum(_overlap(own, effects[name]) for name in confounded) > 1 - ROUNDING
            advice = "leave the interaction out, or use a design with free columns for it"
            if whole and all(name in design for name in confounded):
                advice += "; a column that only marks the interaction is not a factor; name the others with --factors"
            raise InputError(
                f"this design {'confounds' if whole else 'partly confounds'} the interaction {label(pair)} with "
                f"{listed(confounded, most=4)}, so their effects cannot be told apart; {advice}"
            )
        if label(pair) in effects:
            raise InputError(f"a factor has the name of the interaction {label(pair)}; rename it")
        effects[label(pair)] = own


def alias_notes(design: Design, pairs: Sequence[Pair]) -> list[str]:
    """Names the interactions that were not asked for, and whose effect would be credited to one that was."""
    if not pairs:
        return []
    factors = {factor: _contrasts(column) for factor, column in design.items()}
    asked = np.hstack([_products(factors[first], factors[second]) for first, second in pairs])
    aliases = [
        label(pair)
        for pair in _other_pairs(design, pairs)
        if _overlap(_products(factors[pair[0]], factors[pair[1]]), asked) > ROUNDING
    ]
    if not aliases:
        return []
    return [
        f"Any effect of {listed(aliases, most=4)} is credited, wholly or in part, to an interaction that was asked "
        "for, since they share columns."
    ]


def _other_pairs(design: Design, pairs: Sequence[Pair]) -> list[Pair]:
    return [pair for pair in itertools.combinations(design, 2) if pair not in pairs and pair[::-1] not in pairs]


def residual_notes(design: Design, ratios: np.ndarray, pairs: Sequence[Pair]) -> list[str]:
    """Says so if the residual is large, and names the interactions that could account for it."""
    factors = {factor: _contrasts(column) for factor, column in design.items()}
    model = np.hstack([*factors.values(), *(_products(factors[first], factors[second]) for first, second in pairs)])
    variation = ratios - ratios.mean()
    variation /= np.linalg.norm(variation)
    residual = 1 - _share(model, variation)
    if residual < NOTABLE_INTERACTION:
        return []
    share_per_degree = residual / (len(ratios) - 1 - model.shape[1])
    candidates = {}
    confounded = False
    for pair in _other_pairs(design, pairs):
        own = _products(factors[pair[0]], factors[pair[1]])
        if _overlap(own, model) > ROUNDING:
            confounded = True
        elif _share(own, variation) > max(NOTABLE_INTERACTION, share_per_degree * own.shape[1]) - ROUNDING:
            candidates[pair] = own
    opening = f"The residual holds {residual:.0%} of the variation."
    if candidates:
        return [f"{opening} {_suggestion(candidates, variation)}"]
    if confounded and residual >= LARGE_RESIDUAL:
        return [f"{opening} That may be noise, or interactions that this design cannot tell from its other effects."]
    return []


def _suggestion(candidates: dict[Pair, np.ndarray], variation: np.ndarray) -> str:
    """The largest interactions, each with those that share its columns and so could be the true cause."""
    waiting = sorted(candidates, key=lambda pair: -round(_share(candidates[pair], variation), 9))
    largest = waiting[0]
    findings: list[str] = []
    while waiting and len(findings) < MOST_SUGGESTED:
        pair = waiting.pop(0)
        aliases = [other for other in waiting if _overlap(candidates[pair], candidates[other]) > ROUNDING]
        waiting = [other for other in waiting if other not in aliases]
        finding = f"{label(pair)} could hold {_share(candidates[pair], variation):.0%}"
        if aliases:
            finding += f" (this design cannot tell it from {listed(map(label, aliases), most=3)})"
        findings.append(finding)
    option = ":".join(largest)
    if shlex.quote(option) != option:  # Windows' command prompt knows no single quotes
        option = f'"{option}"' if sys.platform == "win32" else shlex.quote(option)
    return f"Of the total, the interaction {listed(findings)}. To take one into account, add --interaction {option}."


def _contrasts(column: Sequence[Any]) -> np.ndarray:
    """Orthonormal columns that span a factor's effect."""
    levels = list(dict.fromkeys(column))
    indicators = np.array([[own == level for level in levels[1:]] for own in column], dtype=float)
    return np.linalg.qr(indicators - indicators.mean(axis=0)).Q


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The same for the interaction of two orthogonal factors."""
    rows = len(first)
    return np.asarray(np.sqrt(rows) * (first[:, :, None] * second[:, None, :]).reshape(rows, -1))


def _overlap(own: np.ndarray, other: np.ndarray) -> float:
    """How much of an effect lies within another, from 0 to 1."""
    return float(np.sum((other.T @ own) ** 2) / own.shape[1])


def _share(effect: np.ndarray, variation: np.ndarray) -> float:
    return float(np.sum((effect.T @ variation) ** 2))
