"""From version 1 of the State of `adaptive_lca`, in which all fields stood side by side, to version 2."""

import numpy as np

from lcaopt._jit.state import State, fields_of
from lcaopt._model.optimizer import Task
from lcaopt.optimizers._covariance.cma_search import cma_part
from lcaopt.optimizers._differential.adaptive_de import de_part

# The name in version 2, and the name in version 1.
_OWN = {
    "use_cma": "use_camp",
    "use_de": "use_league",
    "use_matches": "use_matches",
    "use_reduction": "use_relegation",
    "use_seasons": "use_seasons",
    "de_scale": "league_scale",
    "cma_scale": "camp_scale",
    "p": "contenders",
    "c": "learning_rate",
    "mu_f": "usual_stride",
    "mu_cr": "usual_share",
    "season": "season",
    "phase": "phase",
    "left": "left",
    "left_after_starts": "left_after_starts",
    "left_at_first_week": "left_at_kickoff",
    "left_at_end": "left_at_end",
    "first_size": "entrants",
    "cma_size": "drills",
    "week": "iteration",
    "places": "places",
    "won": "won",
    "coins": "coins",
}
_DE = {
    "size": "size",
    "members": "best",
    "values": "best_values",
    "violations": "best_violations",
    "order": "standings",
    "f": "strides",
    "cr": "shares",
}
_CMA = {
    "size": "drills",
    "mean": "centre",
    "sigma": "step",
    "p_sigma": "step_path",
    "p_c": "covariance_path",
    "weights": "weights",
    "mu_eff": "selected",
    "c_1": "path_rate",
    "c_mu": "sample_rate",
    "best_median": "form_value",
    "best_median_violation": "form_violation",
    "stalled": "stalled",
}


def from_version_1(old: State, version: int) -> State:
    """Today's State for the `old` one of a checkpoint with an earlier `version`."""
    fields = fields_of(old)
    most_points, n = old.points.shape
    task = Task(old.lower, old.upper, np.zeros(n, bool), old.left, False)
    separable = old.covariance.shape[1] < n
    cma = cma_part(task, most_points, separable=separable, mirrored=old.mirrored, simplified=True)
    de = de_part(task, most_points)
    for part, names in ((cma, _CMA), (de, _DE)):
        for name, old_name in names.items():
            setattr(part, name, fields[old_name])
    cma.z[:most_points, :n] = old.draws
    cma.y[:most_points, :n] = old.moves
    rows = old.covariance.shape[1]
    cma.covariance[:rows, :n] = old.covariance.T  # version 1 had lower triangles
    cma.factor[:rows, :n] = old.factor.T
    return State(cma=cma, de=de, **{name: fields[old_name] for name, old_name in _OWN.items()})
