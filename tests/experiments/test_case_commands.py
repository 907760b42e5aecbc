import json
import math
from pathlib import Path

import pandas as pd
import pytest

from experiments import led_case, lot_case, perishable_case, prorata_case
from experiments._cases import study
from problems import LedWarranty, LotInspection, prorata

DATA = Path(__file__).parents[1] / "data"
QUICK = ["--runs", "2", "--max-evals", "300", "--algorithms", "lca", "--jobs", "1"]
ONE_SCENARIO = ["--life-cycle", "22", "--support", "24"]


@pytest.fixture
def command(tmp_path, capsys):
    """Runs a command, and returns what it printed and a reader of its tables."""

    def run(module, *arguments):
        out = tmp_path / "out"
        assert module.main([*map(str, arguments), "--out", str(out)]) == 0
        return capsys.readouterr().out, lambda name: pd.read_csv(out / f"{name}.csv")

    return run


@pytest.fixture
def no_drawing(monkeypatch):
    """Figures are still built, but rendering them is most of a command's time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **kwargs: None)


@pytest.mark.slow
def test_the_whole_led_study(command, tmp_path):
    printed, table = command(led_case)
    reference = pd.read_csv(DATA / "led_reference.csv")
    decisions = table("decisions")
    summary = table("summary")
    assert list(decisions["optimum"]) == pytest.approx(list(reference["optimal_profit"]), rel=1e-9)
    assert decisions["paper_best"][0] == 3465115
    practice = max(map(LedWarranty().evaluate, ([price / 10, 18, 12, 110] for price in range(6000, 6601))))
    assert decisions["practice"][0] == pytest.approx(practice, rel=1e-7)
    assert list(decisions["gain"]) == pytest.approx(list(decisions["optimum"] / decisions["practice"] - 1))

    runs = table("runs")
    assert len(runs) == 20 * 5 * 10
    assert set(runs["evaluations"]) == {5000}
    assert list(summary["mean"]) == pytest.approx(
        list(runs.groupby(["problem", "algorithm"], sort=False)["best"].mean())
    )
    worst_gap = summary.groupby("algorithm")["gap"].max()
    assert worst_gap[["lca_case_study", "dynamic_pso", "adaptive_lca", "auto"]].max() <= 1e-6 < worst_gap["random"]
    assert "LCA against PSO:" in printed
    assert "--precision" not in printed
    assert printed.index("for a profit of 3,445,686") < printed.index("lca_case_study")
    for column, bound in [("extended_warranty", 10), ("base_warranty", 22), ("price", 660)]:
        assert f"_{column}) in {(reference[column] == bound).sum()} of 20 scenarios" in printed
    assert "(max_extended_price) in all 20 scenarios" in printed
    overview = table("algorithms").set_index("algorithm")
    assert overview["mean"].to_dict() == pytest.approx(runs.groupby("algorithm")["best"].mean().to_dict())
    assert (overview["gap"] <= overview["mean_gap"]).all()
    assert "not published: market_potential" in printed
    for figure in ("convergence", "profit_by_scenario", "warranty_lengths", "monthly"):
        assert (tmp_path / "out" / f"{figure}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("no_drawing")
def test_a_companys_own_figures_replace_the_papers(command, tmp_path):
    params = tmp_path / "ours.toml"
    params.write_text("unit_cost = 450\nspare_cost = 1\nlife_cycle = [12, 18]\nmarket_potential = 4000\n", "utf-16")
    options = ["--params", params, "--set", "spare_cost=150", "--support", "30", "--sweep", "honour_tail=false,true"]
    printed, table = command(led_case, *QUICK, *options)
    ours = {"unit_cost": 450, "spare_cost": 150, "market_potential": 4000, "support": 30}
    assert list(table("decisions")["optimum"]) == pytest.approx([LedWarranty(t, **ours).optimum for t in (12, 18)])
    assert "paper_best" not in {*table("decisions"), *table("summary")}
    assert "not published: initial_demand" in printed
    assert table("sweep_honour_tail")["profit"][1] == pytest.approx(LedWarranty(12, **ours, honour_tail=True).optimum)


@pytest.mark.usefixtures("no_drawing")
def test_the_verdict_falls_the_other_way_when_lca_is_crippled(command):
    crippled = "lca(retreat=1e-9,approach=1e-9),dynamic_pso"
    printed, _ = command(led_case, *ONE_SCENARIO, "--algorithms", crippled, "--max-evals", "1000")
    assert "dynamic_pso is significantly better than lca" in printed


@pytest.mark.usefixtures("no_drawing")
def test_the_papers_figures_stand_beside_an_algorithm_in_any_letter_case(command):
    options = ["--algorithms", "LCA_Case_Study", "--runs", "1", "--max-evals", "100", "--jobs", "1"]
    _, table = command(led_case, *ONE_SCENARIO, *options)
    assert table("summary")["paper_best"].item() == 3465115


@pytest.mark.usefixtures("no_drawing")
def test_a_business_that_loses_money_is_told_so(command):
    printed, _ = command(led_case, *ONE_SCENARIO, *QUICK, "--set", "unit_cost=2000")
    assert "No decision makes a profit in 1 of 1 scenario" in printed
    assert "nan" not in printed


@pytest.mark.usefixtures("no_drawing")
def test_lot_methods_side_by_side(command):
    printed, table = command(lot_case, "--runs", "2")
    reference = pd.read_csv(DATA / "lot_reference.csv").query("example != 'linear_defect_cost_50'")
    assert list(table("policies")["profit"]) == pytest.approx(list(reference["optimal_profit"]), rel=1e-9)
    sampled = table("summary").query("problem == 'lot_linear_sample_replace'").set_index("method")
    assert sampled["sample_size"].to_dict() == {
        "exact": 1,
        "paper_method": 152,
        "lca": 1,
        "dynamic_pso": 1,
        "adaptive_lca": 1,
        "auto": 1,
    }
    assert sampled["violation"]["paper_method"] > 0
    assert "With linear demand, it is best to inspect nothing." in printed
    assert "the paper's profit of 12,371,000 lies above our exact optimum of 12,321,156: it subtracts" in printed


@pytest.mark.usefixtures("no_drawing")
def test_lot_sweeps_go_on_past_values_that_leave_no_profit(command):
    sweeps = ["--sweep", "defect_cost=50,1e6", "--sweep", "demand=linear,isoelastic"]
    printed, table = command(lot_case, *QUICK, "--set", "inspection_cost=1e5", "--policy", "none,full_discard", *sweeps)
    assert "you cannot make a profit if you inspect every unit and discard the defectives" in printed
    swept = table("sweep_defect_cost").query("case == 'none'")
    assert swept["profit"][0] == pytest.approx(12246800.38)
    assert math.isnan(swept["profit"][1])
    assert "make a profit" in swept["note"][1]
    assert table("sweep_demand")["profit"][1] == pytest.approx(LotInspection.example("isoelastic").optimum)


@pytest.mark.usefixtures("no_drawing")
def test_a_sweep_of_the_policy_is_one_line_under_no_policys_name(command):
    _, table = command(lot_case, *QUICK, "--demand", "linear", "--sweep", "policy=full_replace,none")
    assert table("sweep_policy")["case"].tolist() == ["exact", "exact"]
    assert list(table("sweep_policy")["profit"]) == pytest.approx([12321156.14, 12345991.4], rel=1e-9)


def test_perishable_study_and_sweep(command, tmp_path):
    _, table = command(perishable_case, "--runs", "2", "--backlog", "exponential", "--sweep", "trend=0,-0.2,-0.08")
    assert table("decisions").set_index("source")["profit"].to_dict() == pytest.approx(
        {"paper": 73493.5, "exact": 73493.54117}
    )
    assert table("summary")["gap"].max() < 1e-6
    assert list(table("sweep_trend")["profit"]) == pytest.approx([77928.08858, 76515.05931, 77272.28736], rel=1e-9)
    assert (tmp_path / "out/sweep_trend.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.usefixtures("no_drawing")
def test_prorata_prices_and_sweep(command):
    printed, table = command(prorata_case, "--risk-aversion", "0.1,0,100", "--sweep", "length=2,4")
    prices = table("summary").set_index("risk_aversion").loc[0.1]
    assert list(prices[["buyer_price", "with_claims_risk"]]) == pytest.approx([259.6466909, 46.60749308])
    assert table("cut_off").query("source == 'paper'")["up_to_5"].tolist() == [109.22]
    assert table("sweep_length")["buyer_price"][3] == pytest.approx(prorata.buyer_price(risk_aversion=0.1, length=4))
    assert "is fitted" in printed


@pytest.mark.usefixtures("no_drawing")
def test_a_cautious_producer_deals_only_with_cautious_buyers(command):
    _, table = command(prorata_case, "--risk-aversion", "0.01,0.05", "--producer-risk-aversion", "0.1")
    assert table("summary")["deal_with_claims_risk"].tolist() == ["no", "yes"]


@pytest.mark.usefixtures("no_drawing")
def test_prorata_says_when_no_deal_is_possible(command, tmp_path):
    params = tmp_path / "terms.json"
    params.write_text(json.dumps({"repair_price": 15, "risk_aversion": 0.001, "failure_age": 1}), "utf-8-sig")
    printed, table = command(prorata_case, "--params", params)
    assert table("summary")["deal"].tolist() == ["no"]
    assert "no deal is possible" in printed
    assert "is fitted" not in printed


@pytest.mark.parametrize(
    ("module", "arguments", "message"),
    [
        (led_case, ["--set", "failure_rate=-1"], "failure_rate must be at least 0"),
        (led_case, ["--set", "failure_rat=0.1"], "did you mean 'failure_rate'"),
        (led_case, ["--algorithms", "lca,dynamic_sop"], "did you mean 'dynamic_pso'"),
        (led_case, ["--params", "broken.toml"], "broken.toml is not valid TOML"),
        (led_case, ["--params", "section.toml"], "top level"),
        (led_case, ["--params", "missing.toml"], "cannot read missing.toml"),
        (led_case, ["--out", "broken.toml/results"], "cannot write to --out"),
        (led_case, ["--life-cycle", "0"], "life_cycle"),
        (led_case, ["--sweep", "support=24,-1"], "support"),
        (led_case, ["--sweep", "failure_rate=0,002,1,004"], "decimal commas"),
        (led_case, ["--sweep", "failure_rate=0,2,0,4"], "decimal commas"),
        (led_case, ["--sweep", "failure_rate=0,2, 1,5"], "decimal commas"),
        (led_case, ["--sweep", "support="], "--sweep needs values"),
        (led_case, ["--sweep", "unit_cost=400:600:50"], "separated by commas"),
        (led_case, ["--sweep", "support=1", "--sweep", "support=2"], "twice"),
        (lot_case, ["--policy", "sample_replac"], "did you mean 'sample_replace'"),
        (lot_case, ["--set", "holding_cost=0"], "no maximum"),
        (lot_case, ["--set", "order_cost=1e12"], "make a profit"),
        (perishable_case, ["--set", "trend=1"], "no maximum"),
        (perishable_case, ["--sweep", "decai=1,2"], "did you mean 'decay'"),
        (prorata_case, ["--set", "lenght=2"], "unknown parameter 'lenght'; did you mean 'length'"),
        (prorata_case, ["--set", "length=[1,2]"], "--sweep length"),
        (prorata_case, ["--sweep", "failure_age=1,9"], "failure_age"),
        (prorata_case, ["--risk-aversion", "-1"], "risk_aversion"),
    ],
)
def test_a_mistake_gets_one_line_before_any_solving(module, arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(study.CaseStudy, "run", lambda *_: pytest.fail("the study started"))
    Path("broken.toml").write_text("unit_cost = = 3", "utf-8")
    Path("section.toml").write_text("[led]\nunit_cost = 3", "utf-8")
    assert module.main(arguments) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert not Path("results").exists()
