"""What a checkpoint keeps, what it rebuilds, and what it refuses."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

from lcaopt import InputError, Integer, Problem, Real, Run, State, compiled

BOX = [Real("size", 0, 1), Integer("count", 0, 9)]
SEEN = []


@dataclass(frozen=True)
class Sampler:
    """Random search that shows the test its State, by keeping it in `SEEN` at each ask."""

    size: int = 3
    spread: float = 1000.5
    extra: Any = None

    def init(self, task, rng):
        return State(size=self.size, extra=self.extra, constrained=task.constrained)

    @staticmethod
    def ask(state, rng):
        SEEN[:] = [state]
        return rng.random((state.size, 2)) * [1, 9]

    @staticmethod
    def tell(state, rng, points, values, violations):
        pass


class Other(Sampler):
    pass


class Outer(Sampler):
    class Inner(Sampler):
        pass


class WithFunction(Sampler):
    """Its `extra` stays out of the State, so it may be a function."""

    def init(self, task, rng):
        return State(size=self.size)


class Hidden:
    """Its parameter is no dataclass field, so a checkpoint cannot list it."""

    def __init__(self, size):
        self.size = size

    def init(self, task, rng):
        return State(size=self.size)

    ask = staticmethod(Sampler.ask)
    tell = staticmethod(Sampler.tell)


@dataclass(frozen=True)
class Free(Problem):
    least: float = 0.5
    notes: Any = None

    variables = tuple(BOX)
    kernel = staticmethod(lambda x, p: x[0])


class Limited(Free):
    constraints = staticmethod(lambda x, p: p.least - x[0])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


def step(run, constraints=None):
    points = run.ask()
    run.tell(points[:, 0], constraints)
    return run.result()


def edit(path, change):
    """Let `change(header, arrays)` alter a checkpoint."""
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(arrays.pop("header").tobytes())
    change(header, arrays)
    np.savez(path, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_a_loaded_run_keeps_its_sense_target_seed_and_variables(path, sense, sign):
    Run(BOX, Sampler(), sense=sense, target=sign * 3, seed=7, x0=[0.5, 4]).save(path)
    run = Run.load(path)
    run.ask()
    run.tell(sign * np.array([4, 5, 6]))
    assert not run.done
    assert repr(run.result().variables) == "{'size': 0.5, 'count': 4}"
    run.ask()
    run.tell(sign * np.array([3, 5, 6]))
    assert (run.done, run.result().fun, run.result().seed) == (True, sign * 3, 7)


def test_a_state_comes_back_with_the_same_types(path):
    class Mixed(Sampler):
        def init(self, task, rng):
            return State(size=3, extra=extra)

    extra = [None, "text", True, 2**70, 0.1, np.float32(0.5), (np.arange(2), [np.ones((1, 2), bool)]), np.array(3), ()]
    Run(BOX, Mixed()).save(path)
    Run.load(path, optimizer=Mixed()).ask()
    assert SEEN[0].extra is not extra
    assert repr(SEEN[0].extra) == repr(extra)


@pytest.mark.parametrize(
    ("extra", "message"),
    [({1: 2}, r"state\.extra is a dict"), ([1, np.array([None])], r"state\.extra\.1 is a ndarray")],
)
def test_a_state_that_needs_pickle_is_not_saved(path, extra, message):
    with pytest.raises(InputError, match=f"Sampler cannot be saved: {message}"):
        Run(BOX, Sampler(extra=extra)).save(path)
    assert not path.exists()


@pytest.mark.parametrize("member", ["ask", "tell"])
def test_a_state_may_change_its_shape_if_only_one_member_is_compiled(path, member):
    class Growing(Sampler):
        def init(self, task, rng):
            return State(archive=np.zeros((1, 2)))

        ask = staticmethod(lambda state, rng: state.archive)

    setattr(Growing, member, staticmethod(compiled(getattr(Growing, member))))
    Run(BOX, Growing()).save(path)
    edit(path, lambda header, arrays: arrays.update({"state.archive": np.zeros((2, 2))}))
    assert len(Run.load(path, optimizer=Growing()).ask()) == 2


def test_the_file_says_which_format_it_has(path):
    Run(BOX, Sampler()).save(path)
    with np.load(path) as archive:
        header = json.loads(archive["header"].tobytes())
    assert (header["format"], header["version"]) == ("lcaopt-checkpoint", 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda header, arrays: header.update(version=4), "version 4; this lcaopt reads up to 3"),
        (lambda header, arrays: header.update(version="2"), "not an lcaopt checkpoint"),
        (lambda header, arrays: header.update(format="another"), "not an lcaopt checkpoint"),
        (lambda header, arrays: header.update(format="yet another"), "not an lcaopt checkpoint"),
        (lambda header, arrays: header.pop("seed"), "damaged checkpoint: it has no sound 'seed'"),
        (lambda header, arrays: header.update(sources={}), "damaged"),
        (lambda header, arrays: header.update(variables=header["variables"][:1]), "run.npz: x0 must have 1 number"),
        (lambda header, arrays: header["ledger"].update(due=4), "no sound batch"),
        (lambda header, arrays: header["ledger"].update(settled=4), "no sound batch"),
        (lambda header, arrays: header["ledger"].update(settled=-1), "no sound batch"),
        (lambda header, arrays: header["ledger"].update(nfev=0.5), "run.npz: its ledger does not fit"),
        (lambda header, arrays: header["rng"].update(state=[1, 2]), "damaged"),
        (lambda header, arrays: arrays.update(proposals=np.zeros((3, 1))), "no sound batch"),
        (lambda header, arrays: arrays.update(proposals=np.zeros((3, 3))), "no sound batch"),
        (lambda header, arrays: arrays.update({"ledger.best_x": np.zeros(1)}), "ledger does not fit"),
        (lambda header, arrays: arrays.update({"ledger.best_x": np.zeros(2, int)}), "ledger does not fit"),
    ],
)
def test_a_file_whose_parts_do_not_agree_is_refused(path, change, message):
    run = Run(BOX, Sampler())
    run.ask()
    run.save(path)
    edit(path, change)
    with pytest.raises(InputError, match=message):
        Run.load(path)


@pytest.mark.parametrize("content", [b"P,Q\n", b"Price\n"])
def test_a_file_that_only_begins_like_an_archive_is_foreign(path, content):
    path.write_bytes(content)
    with pytest.raises(InputError, match="not an lcaopt checkpoint"):
        Run.load(path)


def test_so_is_an_archive_whose_header_is_no_json(path):
    np.savez(path, header=np.frombuffer(b"size,count", np.uint8))
    with pytest.raises(InputError, match="not an lcaopt checkpoint"):
        Run.load(path)


def test_a_run_whose_last_batch_was_cut_by_the_budget_loads(path):
    run = Run(BOX, Sampler(), max_evals=2)
    points = run.ask()
    run.save(path)
    assert Run.load(path).ask().tolist() == points.tolist()


@pytest.mark.parametrize("owner", [Sampler, Outer.Inner])
def test_an_imported_optimizer_is_rebuilt_with_its_parameters(path, owner):
    Run(BOX, owner(size=5)).save(path)
    Run.load(path).save(path)
    with pytest.raises(InputError, match="saved with size=5"):
        Run.load(path, optimizer=owner(size=4))


@pytest.mark.parametrize("name", ["unregistered", "pathlib:Path", f"{__name__}:Gone", f"{__name__}:INSTANCE"])
def test_only_an_optimizer_class_is_rebuilt(path, name, monkeypatch):
    monkeypatch.setattr(sys.modules[__name__], "INSTANCE", Sampler(), raising=False)
    Run(BOX, Sampler()).save(path)
    edit(path, lambda header, arrays: header["optimizer"].update({"class": name}))
    with pytest.raises(InputError, match="cannot be rebuilt here"):
        Run.load(path)


@pytest.mark.parametrize(("saved", "given"), [(Hidden(5), Hidden(5)), (WithFunction(5, extra=min), WithFunction(5))])
def test_an_optimizer_that_a_file_cannot_describe_must_be_given(path, saved, given):
    Run(BOX, saved).save(path)
    with pytest.raises(InputError, match="cannot be rebuilt here"):
        Run.load(path)
    assert len(Run.load(path, optimizer=given).ask()) == 5


def test_a_class_may_move_to_another_module_but_not_change_its_name(path):
    Run(BOX, Sampler(size=5)).save(path)
    edit(path, lambda header, arrays: header["optimizer"].update({"class": "old_module:Sampler"}))
    assert len(Run.load(path, optimizer=Sampler).ask()) == 5
    for other in (Other, WithFunction):
        with pytest.raises(InputError, match=f"saved by old_module:Sampler, so it cannot go on with {other.__name__}"):
            Run.load(path, optimizer=other)


def test_a_given_parameter_must_be_the_saved_one_or_the_default(path):
    Run(BOX, Sampler(size=5, spread=0.25)).save(path)
    for spread in (0.25, float("1000.5")):
        Run.load(path, optimizer=Sampler(spread=spread)).save(path)
    for size in (2, 4, 6):
        with pytest.raises(InputError, match="saved with size=5, so it cannot go on with another size in Sampler"):
            Run.load(path, optimizer=Sampler(size=size))


def test_a_problem_at_its_defaults_is_another_problem(path):
    Run(Limited(least=0.75), Sampler()).save(path)
    with pytest.raises(InputError, match=r"saved with least=0\.75"):
        Run.load(path, problem=Limited())


def test_a_problem_is_needed_again_only_for_its_constraints(path):
    Run(Free(notes=min), Sampler()).save(path)
    assert step(Run.load(path)).nfev == 3
    Run(Limited(notes=min), Sampler()).save(path)
    Run.load(path).save(path)
    with pytest.raises(InputError, match="give them again"):
        step(Run.load(path))


@pytest.mark.parametrize("problem", [Limited(least=3), "lot(policy=sample_replace)"])
def test_an_imported_or_registered_problem_is_rebuilt(path, problem):
    run = Run(problem, "random", max_evals=3, seed=1)
    run.save(path)
    assert step(Run.load(path)).history == step(run).history


def test_the_equality_tolerance_is_kept(path):
    rule = LinearConstraint([[1, 0]], 0.5, 0.5)
    Run(BOX, Sampler(size=1), constraints=rule, equality_tolerance=0.125, x0=[1, 0]).save(path)
    assert step(Run.load(path, constraints=rule)).violation == 0.375


def test_keep_feasible_is_remembered_from_the_load_that_added_it(path):
    Run(BOX, Sampler()).save(path)
    run = Run.load(path, constraints=Bounds([0.5, 0], 9, keep_feasible=True))
    run.ask()
    assert SEEN[0].constrained
    run.save(path)
    Run.load(path).save(path)
    with pytest.raises(InputError, match="keep_feasible decide"):
        Run.load(path).ask()


def test_a_file_from_before_keep_feasible_has_none(path):
    Run(BOX, Sampler()).save(path)
    edit(path, lambda header, arrays: header["sources"].pop("guarded"))
    assert step(Run.load(path)).nfev == 3


def test_a_loaded_run_expects_no_constraint_values_if_it_never_got_any(path, recwarn):
    Run(BOX, Sampler()).save(path)
    step(Run.load(path))
    assert not recwarn.list


def load_in_a_fresh_process(folder, then):
    script = f"import sys, lcaopt; run = lcaopt.Run.load('run.npz'); {then}"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    options = {"cwd": folder, "env": environment, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, "-c", script], check=True, **options).stdout.strip()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["g6", "spring", "knapsack30_1"])
def test_a_fresh_process_rebuilds_one_of_our_constrained_problems(name, tmp_path):
    run = Run(name, "random", seed=1)
    run.save(tmp_path / "run.npz")
    run.tell([0.0] * len(run.ask()))
    printed = load_in_a_fresh_process(tmp_path, "run.tell([0.0] * len(run.ask())); print(run.result().x.tolist())")
    assert printed == str(run.result().x.tolist())


def test_loading_does_not_import_a_users_package_that_is_called_like_ours(tmp_path):
    Run("spring", "random", seed=1).save(tmp_path / "run.npz")
    (tmp_path / "problems").mkdir()
    (tmp_path / "problems" / "__init__.py").write_text("print('imported')")
    assert load_in_a_fresh_process(tmp_path, "print('problems' in sys.modules)") == "False"
