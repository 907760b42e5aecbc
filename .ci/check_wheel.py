"""Build the wheel, install it in an empty environment, and run every command from another folder."""

import os
import shutil
import subprocess
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("lcaopt", "problems", "tuning", "experiments")
SHORT = "--runs 2 --max-evals 200"
COMMANDS = [
    "experiments",
    f"experiments.led_case --life-cycle 22 --support 24 --algorithms lca {SHORT}",
    f"experiments.lot_case --algorithms lca {SHORT}",
    f"experiments.perishable_case --algorithms lca {SHORT}",
    "experiments.prorata_case",
    "experiments.reproduce",
    f"experiments.benchmark --problems led,bbob_f1,g6 --dims 2 --algorithms lca,pymoo_de --jobs 2 {SHORT}",
    "experiments.report results/benchmark",
    "experiments.speed --help",
    "experiments.agreement --help",
    f"tuning compare --problems led,lot,perishable --factor pc=0.1,0.5 --fresh-runs 2 {SHORT}",
]
INSTALLED = f"""
import importlib.resources, sys
for package in {PACKAGES}:
    marker = importlib.resources.files(package) / "py.typed"
    assert marker.is_file() and "site-packages" in str(marker), marker
import lcaopt
assert lcaopt.get_problem("rastrigin_30d").dimension == 30
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info"))
        venv.create(folder / "env", with_pip=True)
        python = folder / "env" / ("Scripts" if os.name == "nt" else "bin") / "python"
        work = folder / "work"
        work.mkdir()
        environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "DISPLAY")}

        def run(*arguments: object) -> None:
            command = [str(argument) for argument in (python, *arguments)]
            done = subprocess.run(
                command, cwd=work, env=environment | {"PYTHONIOENCODING": "ascii"}, capture_output=True, text=True
            )
            if done.returncode:
                raise SystemExit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")

        run("-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, source)
        shutil.rmtree(source)
        run("-m", "pip", "install", *folder.glob("*.whl"))
        run("-c", INSTALLED)
        for command in COMMANDS:
            run("-m", *command.split())
            print("from the wheel:", command, flush=True)


if __name__ == "__main__":
    main()
