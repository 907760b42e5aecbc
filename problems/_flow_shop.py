"""The permutation flow shop: all jobs visit the machines in the same order, and the last should finish early."""

import re
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from lcaopt import InputError, Permutation, State, compiled
from lcaopt._support.checks import choice, unknown
from problems import _instances
from problems._discrete import DiscreteProblem, described
from problems._formulas.moves import reinsert_jobs
from problems._input.flow_shop import read_flow_shop

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class FlowShop(DiscreteProblem):
    """The order of the jobs with the least makespan. Its one variable, `order`, lists the jobs by their rows.

    Print the problem to see what was read.

    Args:
        times: the processing times, with a row for each job and a column for each machine. Give an array, a list of
            lists, a pandas table, or one of Taillard's instances, "ta001" to "ta120". Or give the path of a CSV file,
            a workbook, or a file of Taillard's or of the OR-Library.
        jobs: their names, or the heading of the column that has them. By default the table's names, or else numbers
            from 0. Names that the table has choose its rows.
        machines: their names. Headings that the table has choose its columns, in the order in which a job visits them.
        name: for the tables of a study.
        best_known: the least makespan that is known. Taillard's instances have their own.
        jobs_in: "rows" or "columns". By default the rows, unless the table's labels show the opposite.
        which: one instance of a file that has several, by name or by number from 1.
        sheet: the sheet of a workbook, by name or by number from 1.

    Example:
        >>> shop = FlowShop([[3, 2], [1, 4]], jobs=["door", "desk"], machines=["saw", "paint"])
        >>> shop.evaluate([1, 0])
        7.0
    """

    times: Any = field(repr=False)
    _: KW_ONLY
    jobs: Any = field(default=None, repr=False)
    machines: Any = field(default=None, repr=False)
    name: str = ""
    best_known: float | None = None
    jobs_in: Literal["rows", "columns"] | None = field(default=None, repr=False)
    which: int | str | None = field(default=None, repr=False)
    sheet: int | str | None = field(default=None, repr=False)

    moves = (reinsert_jobs,)

    _optima = ("optimum", "moves")
    _details = ("schedule", "gantt")
    _has_exact_optimum = False  # the literature has only upper bounds for the largest

    def __post_init__(self) -> None:
        source = given = self.times
        if isinstance(source, str) and re.fullmatch(r"ta\d+", source, re.IGNORECASE) and not Path(source).is_file():
            source = source.lower()
            if source not in _instances.FLOW_SHOPS:
                raise InputError(f"there is no Taillard instance {self.times!r}; they are called ta001 to ta120")
            given = _instances.flow_shop_times(source)
        jobs_in = self.jobs_in and choice("jobs_in", self.jobs_in, ("rows", "columns"))
        table, title, upper_bound = read_flow_shop(given, self.jobs, self.machines, jobs_in, self.which, self.sheet)
        n_jobs, n_machines = table.values.shape
        self._keep(times=table.values, jobs=table.rows, machines=table.columns, _stated_optimum=upper_bound)
        self._keep(jobs_in=None, which=None, sheet=None)  # A copy of the problem starts from the times as they are now.
        self._keep_description(f"flow_shop_{n_jobs}x{n_machines}", source, title)
        self._keep_notes(table)

    def _summary(self) -> str:
        n_jobs, n_machines = self.times.shape
        return f"{described(n_jobs, 'job', self.jobs)} on {described(n_machines, 'machine', self.machines, most=20)}"

    @property
    def variables(self) -> tuple[Permutation]:
        """The permutation `order`."""
        return (Permutation("order", len(self.times)),)

    @property
    def optimum(self) -> float | None:
        """`best_known`, or else the best known makespan of Taillard's instance with these times, or a file's bound."""
        if self.best_known is not None:
            return self.best_known
        return _instances.known_makespan(self.times) or self._stated_optimum

    def kernel_data(self) -> State:
        """The times, and work arrays for when each machine is free and for the move."""
        return State(times=self.times.copy(), free_at=np.zeros(self.times.shape[1]), tails=np.zeros(self.times.shape))

    @staticmethod
    @compiled
    def kernel(x: np.ndarray, p: State) -> float:
        """The makespan of an order."""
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

    def schedule(self, order: ArrayLike) -> "pd.DataFrame":
        """The schedule in which each job starts on each machine as early as it can.

        Args:
            order: `result.x`, or a list of the jobs' names.

        Returns:
            A row for each job on each machine: job, machine, start and finish.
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

    def gantt(self, order: ArrayLike) -> "Figure":
        """Draw a schedule as a Gantt chart.

        Args:
            order: `result.x`, or a list of the jobs' names.

        Returns:
            The figure. Save it with its `savefig`.
        """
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
