import sys

from lcaopt import InputError
from lcaopt._support.catalogue import load_catalogue

if __name__ == "__main__":
    try:
        load_catalogue()  # says so if a user's problems.py is in the way of the commands' imports
    except InputError as error:
        print("error:", error, file=sys.stderr)
        raise SystemExit(2) from None

    from tuning._commands import main

    raise SystemExit(main())
