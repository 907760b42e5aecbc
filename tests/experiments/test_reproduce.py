import pandas as pd
import pytest

from experiments import reproduce
from experiments._cases import reproduction
from experiments._cases.reproduction import MARKS, Reading, mark_figure
from problems import PerishablePricing

REPRODUCED, ADJUSTED, MISSED = MARKS


@pytest.mark.parametrize(
    ("printed", "readings", "tolerance", "mark", "using"),
    [
        ("1.2346e7", [Reading(12345991)], 0, REPRODUCED, ""),
        ("12346000", [Reading(12345991)], 0, MISSED, ""),
        ("12346000", [Reading(12345991)], 1e-6, REPRODUCED, ""),
        ("5.00", [Reading(5, ("a fit",))], 0, ADJUSTED, "a fit"),
        ("5.00", [Reading(6), Reading(5.005, ("a slip",))], 0, ADJUSTED, "a slip"),
        ("5.00", [Reading(5.005), Reading(5, ("a slip",))], 0, REPRODUCED, ""),
        ("5.00", [Reading(7), Reading(6, ("a slip",))], 0, MISSED, "a slip"),
    ],
)
def test_marks(printed, readings, tolerance, mark, using):
    judged = mark_figure(printed, readings, tolerance)
    assert (judged["mark"], judged["using"], judged["ours"]) == (mark, using, readings[0].value)


def test_a_count_must_be_equal():
    assert mark_figure("152", [Reading(151)], 0.01, whole=True)["mark"] == MISSED


def test_the_marks_follow_the_model(monkeypatch):
    monkeypatch.setattr(reproduction, "PerishablePricing", lambda: PerishablePricing(decay=0.09))
    assert {row["mark"] for row in reproduction.perishable_figures(0)} == {MISSED}


@pytest.mark.slow
def test_the_report_over_all_five_papers(tmp_path, capsys):
    assert reproduce.main(["--out", str(tmp_path)]) == 0
    figures = pd.read_csv(tmp_path / "figures.csv")
    counts = figures["paper"].value_counts().to_dict()
    assert counts == {"led": 240, "lot": 88, "buyer": 75, "producer": 40, "perishable": 5}

    def marks(query):
        return set(figures.query(query)["mark"])

    assert marks("paper == 'led'") == {ADJUSTED, MISSED}
    assert marks("quantity == 'mean_profit'") == marks("group == 'by failure scale and shape'") == {MISSED}
    assert marks("group == 'isoelastic, no or full inspection'") == {REPRODUCED}
    assert marks("paper in ('perishable', 'buyer') or group == 'by risk'") == {ADJUSTED}
    assert marks("case == 'linear, sample_replace' and quantity == 'acceptance_number'") == {MISSED}
    [slip] = figures.query("case == 'linear, full_replace' and quantity == 'profit'").itertuples()
    assert slip.ours == pytest.approx(12321156.14)
    assert "subtracted" in slip.using
    assert "imperfect copies" in capsys.readouterr().out
