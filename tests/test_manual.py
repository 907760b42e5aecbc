import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from lcaopt._cli import cli

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", [pytest.param(page, id=page.stem) for page in pages])


@pages_with("python")
@pytest.mark.slow
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = []
    for block in blocks(page, "python"):
        if file := re.match(r"# (\w+\.py)\n", block):
            Path(file[1]).write_text(block, encoding="utf-8")
        else:
            script.append(block)
    Path("page.py").write_text("\n".join([*script, "finished = True"]), encoding="utf-8")
    assert runpy.run_path("page.py")["finished"]


@pages_with("sh")
def test_the_commands_take_the_options_shown(page, monkeypatch):
    """Most take too long to run here, so each is parsed by the real command and stopped there."""

    def parse(commands, argv, *, name, help=""):
        cli._application(commands, name, help).parse_args(sys.argv[1:], print_error=False, exit_on_error=False)
        return "parsed"

    monkeypatch.setattr(cli, "run", parse)
    for module, options in re.findall(r"python -m (experiments\.\w+|tuning)(.*)", "".join(blocks(page, "sh"))):
        monkeypatch.setattr(sys, "argv", [module, *shlex.split(options, comments=True)])
        monkeypatch.delitem(sys.modules, module if "." in module else "tuning.__main__", raising=False)
        with pytest.raises(SystemExit, match="parsed"):
            runpy.run_module(module, run_name="__main__")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.is_file(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_shows_what_its_example_prints(capsys):
    (example,) = blocks(PAGES[0], "python")
    exec(example, {})
    assert [capsys.readouterr().out] == blocks(PAGES[0], "text")
