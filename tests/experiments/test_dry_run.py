import pytest

from experiments import benchmark, led_case

PLUGIN = """
import lcaopt

class Misspelt(lcaopt.RandomSearch):
    ask = staticmethod(lcaopt.compiled(lambda state, rng: state.pionts))

class Raises(lcaopt.RandomSearch):
    ask = staticmethod(lambda state, rng: 1 / 0)
"""


@pytest.mark.parametrize("command", [benchmark, led_case])
@pytest.mark.parametrize(
    ("algorithm", "message"), [("lca(league_size=1e10)", "than the limit of"), ("{}:Misspelt", "line 5")]
)
def test_what_would_fail_every_run_is_refused_before_any(command, algorithm, message, tmp_path, capsys):
    (plugin := tmp_path / "slips.py").write_text(PLUGIN)
    assert command.main(["--algorithms", algorithm.format(plugin), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not list((tmp_path / "out").iterdir())


def test_a_case_study_without_a_valid_run_fails(tmp_path, capsys):
    (plugin := tmp_path / "slips.py").write_text(PLUGIN)
    options = ["--algorithms", f"{plugin}:Raises", "--runs", "1", "--jobs", "1", "--out", str(tmp_path)]
    assert led_case.main(options) == 2
    assert "ZeroDivisionError: division by zero (slips.py, line 8)" in capsys.readouterr().err
