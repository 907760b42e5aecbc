"""The permutation flow shop: all jobs visit the machines in the same order, and the last should finish early."""

import re
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lcaopt import InputError, Permutation, State, compiled
from lcaopt._support.checks import unknown
from problems import _instances
from problems._discrete import DiscreteProblem
from problems._tables import Table, checked_names, read_table, require_sound

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class FlowShop(DiscreteProblem):
    """The order of the jobs with the least makespan. Its one variable, `order`, lists the jobs by their rows.

    Args:
        times: the processing times, with a row for each job and a column for each machine. Give an array, a list of
            lists, a pandas table, the path of a CSV file, or one of Taillard's instances, "ta001" to "ta120".
        jobs, machines: their names. By default those of the table, or else their numbers from 0.
        name: for the tables of a study.
        best_known: the least makespan that is known. Taillard's instances have their own.
    """

    times: Any = field(repr=False)
    _: KW_ONLY
    jobs: Any = field(default=None, repr=False)
    machines: Any = field(default=None, repr=False)
    name: str = ""
    best_known: float | None = None

    def __post_init__(self) -> None:
        source = self.times
        if isinstance(source, str) and re.fullmatch(r"ta\d+", source, re.IGNORECASE) and not Path(source).is_file():
            source = source.lower()
            if source not in _instances.FLOW_SHOPS:
                raise InputError(f"there is no Taillard instance {self.times!r}; they are called ta001 to ta120")
            table = Table(_instances.flow_shop_times(source).astype(float))
        else:
            table = read_table("times", source)
        require_sound("times", table)
        n_jobs, n_machines = table.values.shape
        self._keep(
            times=table.values,
            jobs=checked_names("jobs", table.rows if self.jobs is None else self.jobs, n_jobs),
            machines=checked_names("machines", table.columns if self.machines is None else self.machines, n_machines),
        )
        self._keep_description(f"flow_shop_{n_jobs}x{n_machines}", source)

    @property
    def variables(self) -> tuple[Permutation]:
        return (Permutation("order", len(self.times)),)

    @property
    def optimum(self) -> float | None:
        """`best_known`, or else the best known makespan of the Taillard instance that has these times."""
        return _instances.known_makespan(self.times) if self.best_known is None else self.best_known

    def kernel_data(self) -> State:
        return State(times=self.times.copy(), free_at=np.zeros(self.times.shape[1]))

    @staticmethod
    @compiled
    def kernel(x: np.ndarray, p: State) -> float:
        times = p.times
        free_at = p.free_at
        free_at[:] = 0.0
        finish = 0.0
        for place in range(x.size):
            job = np.uint64(x[place])
            finish = 0.0
            for machine in range(free_at.size):
                start = finish if finish > free_at[machine] else free_at[machine]
                finish = start + times[job, machine]
                free_at[machine] = finish
        return finish

    def schedule(self, order: Any) -> "pd.DataFrame":
        """A row for each job on each machine: job, machine, start and finish. Each starts as early as it can.

        `order` is `result.x`, or a list of the jobs' names.
        """
        import pandas as pd

        order = self._order(order)
        starts = self._starts(order)
        jobs, machines = self._labels()
        rows = [
            (jobs[job], machines[machine], start, start + self.times[job, machine])
            for job in order
            for machine, start in enumerate(starts[job])
        ]
        return pd.DataFrame(rows, columns=["job", "machine", "start", "finish"])

    def gantt(self, order: Any) -> "Figure":
        """The schedule of an order as a Gantt chart. Save it with the figure's `savefig`."""
        from problems._gantt import gantt

        order = self._order(order)
        jobs, machines = self._labels()
        return gantt(self._starts(order)[order], self.times[order], [jobs[job] for job in order], machines)

    def _labels(self) -> tuple[Any, Any]:
        n_jobs, n_machines = self.times.shape
        return self.jobs or range(n_jobs), self.machines or range(n_machines)

    def _order(self, order: Any) -> np.ndarray:
        if self.jobs and np.ndim(order) == 1 and all(isinstance(job, str) for job in order):
            rows = {job: row for row, job in enumerate(self.jobs)}
            for job in order:
                if job not in rows:
                    raise unknown("job", job, rows)
            order = [rows[job] for job in order]
        return self._point(order)

    def _starts(self, order: np.ndarray) -> np.ndarray:
        """When each job starts on each machine, in the rows and columns of `times`."""
        starts = np.empty(self.times.shape)
        free_at = np.zeros(self.times.shape[1])
        for job in order:
            finish = 0.0
            for machine, time in enumerate(self.times[job]):
                starts[job, machine] = max(finish, free_at[machine])
                finish = starts[job, machine] + time
                free_at[machine] = finish
        return starts
