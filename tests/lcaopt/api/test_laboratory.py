"""`Run` with points that wait: `ask(n)`, results in any order, earlier data, and giving up."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

import lcaopt
from lcaopt import Choice, InputError, Integer, Permutation, Real, Run

BOX = [(-5, 5)] * 2
LAB = [Choice("metal", ["iron", "zinc"]), Real("heat", 20, 150), Real("dose", 1e-4, 1, log=True)]
SAMPLE = Path(__file__).parents[2] / "data" / "formats" / "checkpoint_v3_laboratory.npz"


def bowl(points):
    return np.sum((np.asarray(points) - 1) ** 2, axis=-1)


def loss(metal, heat, dose):
    return (metal != "zinc") + ((heat - 90) / 50) ** 2 + (np.log10(dose) + 2) ** 2


def rows(points):
    return sorted(map(tuple, np.asarray(points).tolist()))


@pytest.mark.parametrize("max_evals", [40, None])
def test_it_gives_exactly_so_many_while_others_wait(max_evals):
    run = Run(BOX, max_evals=max_evals, seed=1)
    asked = np.vstack([run.ask(n) for n in (1, 4, 7)])
    assert len(set(rows(asked))) == 12
    assert run.waiting.tolist() == asked.tolist()
    for _ in range(25):
        run.tell(bowl(run.waiting[-3:-2]), points=run.waiting[-3:-2])
        assert len(run.ask(1)) == 1
    assert len(run.waiting) == 12
    assert run.result().fun < 0.01


def test_the_last_points_are_fewer_and_then_none():
    run = Run(BOX, max_evals=6, seed=1)
    assert [len(run.ask(4)), len(run.ask(4))] == [4, 2]
    with pytest.raises(InputError, match="until the 6 that wait are told or given up"):
        run.ask(1)
    with pytest.raises(InputError, match=r"needs 6 values.*give them as points="):
        run.tell([1.0, 2.0])
    run.tell(bowl(run.waiting))
    assert run.done and len(run.waiting) == 0


def test_a_rounded_setting_stands_for_its_point_and_is_what_is_reported():
    run = Run(LAB, max_evals=32, seed=1, by_name=True, record=True)
    while not run.done:
        settings = [point | {"heat": round(point["heat"])} for point in run.ask(4)][::-1]
        run.tell([loss(**point) for point in settings], points=settings)
        assert run.waiting == []
    result = run.result()
    assert (result.table()["heat"] % 1 == 0).all()
    assert result.fun == loss(**result.variables) < 0.01


def test_earlier_data_count_and_guide_the_first_point():
    earlier = np.random.default_rng(0).uniform(-5, 5, (20, 2))
    run = Run(BOX, max_evals=25, seed=1)
    run.tell(bowl(earlier), points=earlier)
    assert (run.result().nfev, run.result().fun) == (20, bowl(earlier).min())
    assert bowl(run.ask(1)) < 0.05
    with pytest.raises(InputError, match=r"has room for 4; earlier data count too.*give_up"):
        run.tell(bowl(-earlier[:9] / 5 - 3), points=-earlier[:9] / 5 - 3)
    assert run.result().nfev == 20


def test_earlier_data_do_not_stand_for_waiting_points_by_chance():
    run = Run(BOX, max_evals=200, seed=1)
    asked = run.ask(6)
    earlier = np.random.default_rng(0).uniform(-5, 5, (60, 2))
    run.tell(bowl(earlier), points=earlier)
    assert run.waiting.tolist() == asked.tolist()
    with pytest.warns(RuntimeWarning, match="was taken to stand for"):
        run.tell(1.0, points=asked[0] - 0.6 * np.sign(asked[0]))
    assert len(run.waiting) == 5


def test_a_mean_is_only_of_measurements_at_the_reported_setting():
    run = Run(BOX, max_evals=40, seed=1, noisy=True)
    while not run.done:
        setting = run.ask(1).round(1) + (0.3 if run.result().nfev >= 38 else 0)
        run.tell(bowl(setting), points=setting)
    result = run.result()
    assert result.fun == pytest.approx(bowl(result.x), abs=1e-12)
    assert "mean of 2 fresh" in result.message


def test_a_mixture_in_steps_can_be_asked_for():
    shares = [Real("share", 0, 1, step=0.05, size=3)]
    points = Run(shares, constraints=LinearConstraint(np.ones(3), 1, 1), max_evals=30, seed=1).ask(5)
    assert points.sum(axis=1) == pytest.approx(np.ones(5))


def test_nothing_waits_in_a_finished_run_whose_budget_is_raised(tmp_path):
    run = Run(BOX, "lca(league_size=8)", max_evals=5, seed=1)
    run.tell(bowl(run.ask()))
    run.save(tmp_path / "run.npz")
    run = Run.load(tmp_path / "run.npz", max_evals=20)
    assert (len(run.waiting), len(run.ask(3))) == (0, 3)


def test_a_table_is_paired_with_its_results_by_index():
    table = pd.DataFrame({"dose": [0.5, 0.01, 0.1], "heat": [30, 90, 140], "metal": ["iron", "zinc", "zinc"]})
    table["loss"] = [loss(**row) for row in table.to_dict("records")]
    shuffled = table.iloc[[2, 0, 1]]
    for points, values in ((shuffled, shuffled["loss"]), (table, shuffled["loss"]), (shuffled, table["loss"])):
        run = Run(LAB, max_evals=10)
        run.tell(values, points=points)
        assert run.result().variables == {"metal": "zinc", "heat": 90, "dose": 0.01}


def test_one_point_takes_one_number_and_its_constraints():
    run = Run(LAB, max_evals=10, by_name=True)
    run.tell(1.5, [0.25, -1.0], points={"metal": "iron", "heat": 50, "dose": 0.1})
    assert (run.result().fun, run.result().violation) == (1.5, 0.25)
    with pytest.raises(InputError, match=r"points has 150\.3 for heat; give a number from 20 to 150"):
        run.tell(1.0, points={"metal": "iron", "heat": 150.3, "dose": 0.1})


def test_waiting_points_survive_a_save_and_can_be_given_up(tmp_path):
    def heat_limit(heat):
        return heat - 100

    run = Run(LAB, max_evals=12, seed=1, by_name=True, constraints=heat_limit)
    points = run.ask(5)
    run.tell(loss(**points[3]), points=points[3])
    run.save(tmp_path / "lab.npz")
    loaded = Run.load(tmp_path / "lab.npz", constraints=heat_limit)
    assert loaded.waiting == [*points[:3], points[4]]
    assert loaded.ask(2) == run.ask(2)
    loaded.give_up(points[:2])
    with pytest.raises(InputError, match=r"1 point that run\.waiting does not list"):
        loaded.give_up(points[3])
    assert len(loaded.waiting) == 4
    loaded.give_up()
    assert len(loaded.ask(20)) == 11


def test_a_stored_laboratory_goes_on():
    run = Run.load(SAMPLE)
    assert (run.result().nfev, len(run.waiting)) == (12, 3)
    while not run.done:
        run.tell([loss(**point) for point in run.waiting or run.ask(3)])
    assert run.result().nfev == 30 and run.result().fun < 0.02


@pytest.mark.parametrize("cache", [False, True])
@pytest.mark.parametrize("name", ["lca", "cmaes", "sqp", "pymoo_de"])
def test_a_batch_told_in_any_order_gives_the_run_of_minimize(name, cache):
    bounds = [Integer("k", -3, 3), Real("x", -5, 5)]
    options = {"max_evals": 150, "seed": 1, "cache": cache, "constraints": lambda x: 2.5 - x.sum(), "record": True}
    rng = np.random.default_rng(0)
    run = Run(bounds, name, **options)
    while not run.done:
        for x in rng.permutation(run.ask()):
            run.tell(bowl(x), points=x)
    expected = lcaopt.minimize(bowl, bounds, name, **options)
    assert rows(run.result().table()) == rows(expected.table())


def test_a_batch_gives_what_it_has_and_refuses_the_rest():
    run = Run(BOX, "lca(league_size=8)", max_evals=100, seed=1)
    first = run.ask(5)
    with pytest.raises(InputError, match=r"LCA works in whole batches here, and this one has 3 points left, not 4"):
        run.ask(4)
    run.give_up(first[0])
    assert run.ask(4)[-1].tolist() == first[0].tolist()
    with pytest.raises(InputError, match=r"no waiting point is near to, and LCA works in whole batches"):
        run.tell([50.0] * 9, points=np.full((9, 2), 5.0))
    run.tell(bowl(run.waiting))
    run.tell([0.0], points=[[1, 1]])
    assert (run.result().nfev, run.result().fun) == (9, 0)


def test_auto_widens_its_batches_for_a_long_order():
    run = Run([Permutation("order", 30)], max_evals=200, seed=1)
    while not run.done:
        points = run.ask(4)
        assert points.shape == (4, 30)
        run.tell(np.abs(points - np.arange(30)).sum(axis=1))


def test_no_point_that_breaks_keep_feasible_is_shown():
    guard = NonlinearConstraint(np.sum, 0, np.inf, keep_feasible=True)
    run = Run(BOX, max_evals=30, seed=1, constraints=guard)
    while not run.done:
        points = run.ask(3)
        assert (points.sum(axis=1) >= 0).all()
        if len(points):
            run.tell(bowl(points))
    assert run.result().fun < 0.01


def test_under_noise_the_answer_is_measured_although_points_overlap():
    rng = np.random.default_rng(1)
    run = Run(BOX, max_evals=60, seed=1, noisy=True)
    run.ask(3)
    while not run.done:
        if run.result().nfev + len(run.waiting) < 60:
            assert len(run.ask(1)) == 1
        x = run.waiting[rng.integers(len(run.waiting))]
        run.tell(bowl(x) + rng.normal(), points=x)
    result = run.result()
    assert bowl(result.x) < 0.5
    assert "fresh evaluations" in result.message
    assert abs(result.fun - bowl(result.x)) < 4 * result.standard_error


def test_the_measurement_uses_the_budget_of_points_that_were_given_up():
    run = Run(BOX, max_evals=14, seed=0, noisy=True)
    run.tell(bowl(run.ask(3)))
    run.ask(11)
    run.give_up()
    while not run.done:
        run.tell(bowl(run.ask()))
    assert "mean of 11 fresh" in run.result().message


def test_results_that_come_after_the_target_still_count():
    run = Run(BOX, max_evals=30, seed=1, target=1.0)
    points = run.ask(3)
    run.tell(0.5, points=points[1])
    assert run.done
    run.tell([7.0, 0.25])
    assert (run.result().nfev, run.result().fun) == (3, 0.25)


@settings(max_examples=30)
@given(
    name=st.sampled_from(["auto", "bayes", "lca(league_size=4)", "auto(without=bayes)"]),
    option=st.sampled_from([{}, {"noisy": True}, {"cache": True}, {"patience": 9}, {"x0": [[2, 2.0], [3, 0.5]]}]),
    actions=st.lists(
        st.sampled_from(["ask", "ask_n", "tell", "nudge", "new", "give_up", "load", "extend"]), max_size=25
    ),
    seed=st.integers(0, 99),
)
def test_no_order_of_calls_loses_a_result(name, option, actions, seed, tmp_path_factory):
    path = tmp_path_factory.mktemp("lab") / "run.npz"
    rng = np.random.default_rng(seed)
    run = Run([Integer("k", -3, 3), Real("x", -5, 5)], name, max_evals=(budget := 14), seed=seed, record=True, **option)
    told = []

    def tell(points):
        run.tell(bowl(points), points=points)
        told.extend(points)

    for action in actions:
        some = rng.permutation(run.waiting)[: rng.integers(1, 3)]
        try:
            if action in ("ask", "ask_n"):
                run.ask(None if action == "ask" else int(rng.integers(1, 5)))
            elif action == "new":
                tell(np.array([[0, rng.uniform(-5, 5)]]))
            elif action in ("load", "extend"):
                run.save(path)
                run = Run.load(path, max_evals=(budget := budget + 3 * (action == "extend")))
            elif action == "give_up":
                run.give_up(some)
            elif len(some):
                tell(some * [1, 0.99 if action == "nudge" else 1])
        except InputError as refusal:
            assert any(words in str(refusal) for words in ("wait", "is done", "whole batches", "has room for"))
    while not run.done:
        tell(run.waiting if len(run.waiting) else run.ask())
    assert rows(run.result().table()[["k", "x"]]) == rows(told)
    assert len(told) == budget or "patience" in option
    assert all(tuple(x) in rows(told) for x in option.get("x0", ())) or {"give_up", "nudge", "new"} & set(actions)
