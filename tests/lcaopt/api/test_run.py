import io
import json
import os
from pathlib import Path

import numpy as np
import pytest

import lcaopt
from lcaopt import InputError, Integer, Real, Run
from problems import LotInspection
from tests.registered import ours

SAMPLES = Path(__file__).parents[2] / "data" / "formats"
BOX = [Real("size", -2, 3), Integer("count", 0, 9)]


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] - 4) ** 2


def finish(run, f=bowl):
    while not run.done:
        run.tell([f(x) for x in run.ask()])
    return run.result()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state.npz"


@pytest.fixture
def saved(path):
    run = Run(BOX, "lca", max_evals=200, seed=1)
    run.tell([bowl(x) for x in run.ask()])
    run.save(path)
    return run


def test_misuse_is_refused_and_the_run_stays_usable():
    run = Run(BOX, "lca", max_evals=100, seed=1)
    with pytest.raises(InputError, match=r"call ask\(\) before tell"):
        run.tell([1.0])
    values = [bowl(x) for x in run.ask()]
    with pytest.raises(InputError, match="called twice"):
        run.ask()
    for wrong in (values[1:], [*values, 0], [None] * 30, np.reshape(values, (15, 2)), 1.0):
        with pytest.raises(InputError, match=r"tell\(\)"):
            run.tell(wrong)
    with pytest.raises(InputError, match="each of 30 points"):
        run.tell(values, constraints=[0.0])
    run.tell(values)
    assert finish(run).history == lcaopt.minimize(bowl, BOX, "lca", max_evals=100, seed=1).history
    with pytest.raises(InputError, match="is done"):
        run.ask()


def test_the_callers_arrays_stay_the_callers():
    run = Run(BOX, "lca", sense="max", max_evals=30, seed=1)
    points, values = run.ask(), np.arange(30.0)
    last = points[-1].copy()
    points[:] = 0
    run.tell(values)
    assert (values == np.arange(30)).all()
    assert (run.result().x == last).all()


def test_a_result_before_any_evaluation_says_so():
    result = Run(BOX).result()
    assert (result.nfev, result.success) == (0, False)


def test_constraint_values_can_be_told():
    run = Run(BOX, max_evals=2000, seed=1)
    while not run.done:
        points = run.ask()
        run.tell([bowl(x) for x in points], constraints=2 - points[:, 0])
    assert run.result().x == pytest.approx([2, 4], abs=1e-4)


@pytest.mark.parametrize("name", ours("checkpoints"))
@pytest.mark.parametrize("ask_again", [False, True])
@pytest.mark.slow
def test_saving_and_loading_between_calls_changes_nothing(path, name, ask_again):
    options = {"max_evals": 601, "seed": 2**70, "x0": [0, 0]}
    run = Run(BOX, name, **options)
    while not run.done and run.result().nit < 25:
        points = run.ask()
        run.save(path)
        run = Run.load(path)
        run.tell([bowl(x) for x in (run.ask() if ask_again else points)])
        run.save(path)
        run = Run.load(path)
    assert repr(finish(run)) == repr(lcaopt.minimize(bowl, BOX, name, **options))


def test_a_loaded_run_keeps_its_problems_constraints(path):
    problem = LotInspection(policy="sample_replace", defect_cost=50)
    Run(problem, "lca", max_evals=600, seed=1).save(path)
    assert (
        finish(Run.load(path), problem.evaluate).history == lcaopt.solve(problem, "lca", max_evals=600, seed=1).history
    )


def test_a_loaded_run_never_drops_a_constraint_function(path):
    options = {"constraints": lambda x: 2 - x[0], "max_evals": 300, "seed": 1}
    Run(BOX, **options).save(path)
    with pytest.raises(InputError, match="give them again"):
        finish(Run.load(path))
    assert finish(Run.load(path, constraints=options["constraints"])).history == finish(Run(BOX, **options)).history


def test_a_failed_save_leaves_the_old_checkpoint(saved, path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    finish(saved)
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"state\.npz"):
        saved.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.usefixtures("saved")
def test_a_cut_file_is_reported(path):
    content = path.read_bytes()
    for length in (0, 1, 100, len(content) // 2, len(content) - 1):
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match="cut short or damaged"):
            Run.load(path)


def test_a_foreign_file_is_reported(path):
    with pytest.raises(InputError, match="cannot read"):
        Run.load(path)
    np.savez(path, x=np.ones(3))
    with pytest.raises(InputError, match="not an lcaopt checkpoint"):
        Run.load(path)
    path.write_text("a,b\n1,2\n")
    with pytest.raises(InputError, match="not an lcaopt checkpoint"):
        Run.load(path)


def rewrite(path, header=None, **changed):
    with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as archive:
        arrays = dict(archive) | changed
    arrays["header"] = np.frombuffer(json.dumps(json.loads(arrays["header"].tobytes()) | (header or {})).encode(), "u1")
    np.savez(path, **arrays)


@pytest.mark.usefixtures("saved")
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"header": {"version": 99}}, "version 99.*upgrade"),
        ({"header": {"optimizer": {"class": "this:Zen", "parameters": {}}}}, "cannot be rebuilt here"),
        ({"header": {"ledger": {}}}, "damaged"),
        ({"state.best": np.zeros((2, 2))}, "does not fit"),
        ({"state.best": np.array([print], dtype=object)}, "damaged"),
    ],
)
def test_an_altered_file_is_refused_and_nothing_in_it_runs(path, change, message, capsys):
    rewrite(path, **change)
    with pytest.raises(InputError, match=message):
        Run.load(path)
    assert not capsys.readouterr().out


@pytest.mark.usefixtures("saved")
def test_another_optimizer_cannot_take_over(path):
    with pytest.raises(InputError, match="saved by lca"):
        Run.load(path, optimizer="de")
    with pytest.raises(InputError, match="saved with league_size=30"):
        Run.load(path, optimizer="lca(league_size=8)")


def test_a_bare_class_takes_the_saved_parameters_and_another_model_is_refused(path):
    Run(LotInspection(policy="sample_replace"), "lca(league_size=8)").save(path)
    assert len(Run.load(path, optimizer=lcaopt.LCA).ask()) == 8
    with pytest.raises(InputError, match="saved with max_sample_share"):
        Run.load(path, problem=LotInspection(policy="sample_replace", max_sample_share=0.05))


@pytest.mark.parametrize("name", ["adaptive_lca", "lca", "dynamic_pso", "pso", "de", "random"])
def test_version_1_checkpoints_still_open_and_go_on(name):
    """Each sample was saved after five batches of `Run(BOX, name, max_evals=600, seed=1)`."""
    run = Run.load(SAMPLES / f"checkpoint_v1_{name}.npz")
    assert run.result().nit == 5
    unbroken = lcaopt.minimize(bowl, BOX, name, max_evals=600, seed=1)
    assert finish(run).x == pytest.approx(unbroken.x, abs=1e-6)


def test_told_constraints_add_to_the_runs_own():
    run = Run(BOX, constraints=lambda x: 2 - x[0], max_evals=2000, seed=1)
    while not run.done:
        points = run.ask()
        run.tell([bowl(x) for x in points], constraints=6 - points[:, 1])
    assert run.result().x == pytest.approx([2, 6], abs=1e-3)


@pytest.mark.usefixtures("saved")
@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("ledger", {"improvements": 5000}),
        ("ledger", {"started": -5}),
        ("ledger", {"nfev": 200}),
        ("rng", {"state": [-1, 0, 0, 0]}),
        ("rng", {"state": [1]}),
        ("sources", {"added": "x"}),
        ("sources", {"problem": {}}),
    ],
)
def test_numbers_that_cannot_be_are_refused(path, part, change):
    with np.load(path) as archive:
        header = json.loads(archive["header"].tobytes())
    rewrite(path, header={part: header[part] | change})
    with pytest.raises(InputError, match="damaged"):
        Run.load(path)
