"""List the commands."""

import ast
import sys
from importlib import resources


def _summaries() -> dict[str, str]:
    """Each command with the first line of its docstring, read without importing it."""
    files = sorted(resources.files("experiments").iterdir(), key=lambda file: file.name)
    summaries = {}
    for file in files:
        if file.name.endswith(".py") and not file.name.startswith("_"):
            docstring = ast.get_docstring(ast.parse(file.read_bytes())) or ""
            summaries[file.name.removesuffix(".py")] = docstring.partition("\n")[0]
    return summaries


def _main(argv: list[str]) -> int:
    summaries = _summaries()
    if argv and argv[0] not in ("--help", "-h"):
        hint = f"python -m experiments.{argv[0]}" if argv[0] in summaries else "python -m experiments for a list"
        print(f"error: experiments takes no arguments; run {hint}", file=sys.stderr)
        return 2
    print("Usage: python -m experiments.COMMAND [OPTIONS]\n")
    width = max(map(len, summaries))
    for name, summary in summaries.items():
        print(f"  {name:{width}}  {summary}")
    print("\nEvery command has --help and --out. Those that draw random numbers have --seed.")
    print("To tune an algorithm: python -m tuning --help")
    return 0


if __name__ == "__main__":
    raise SystemExit(_main(sys.argv[1:]))
