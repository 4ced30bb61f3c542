"""The commands `covey` and `covey-minisat`. The launcher starts first, and loads while they do."""

from __future__ import annotations

import contextlib
import gc
import os
import sys
from typing import NoReturn

from covey_adapters.errors import CoveyError

from .cli import COMMANDS
from .hosts.bootstrap import Launcher
from .system.process import Signals, mend_inheritance


def main() -> NoReturn:
    mend_inheritance()
    arguments = sys.argv[1:]
    first = arguments[0] if arguments else ""
    if arguments == ["ipasir", "--serve"]:  # libcovey starts this, which needs no command line.
        from .ipasir.server import serve

        serve()
    if (not arguments and os.isatty(0)) or first == "help":
        arguments = [*arguments[1:2], "--help"]
    elif first not in (*COMMANDS, "--help", "-h", "--version"):
        _refuse_misspelling(first)
        arguments = ["solve", *arguments]
    _run(arguments, "kissat")


def minisat() -> NoReturn:
    mend_inheritance()
    _run(["solve", *sys.argv[1:]], "minisat")


def _refuse_misspelling(word: str) -> None:
    if word.isalpha() and not os.path.exists(word):
        import difflib

        for command in difflib.get_close_matches(word.lower(), COMMANDS, 1):
            problem = f"there is no command or file {word!r}; did you mean `covey {command}`?"
            print(f"covey: error: {problem}", file=sys.stderr)
            sys.exit(2)


def _run(arguments: list[str], dialect: str) -> NoReturn:
    signals, launcher, code = Signals(), None, 0
    if arguments[0] == "solve" and {"--help", "--help-all"}.isdisjoint(arguments):
        signals.catch()
        with contextlib.suppress(CoveyError):  # The run tries again, and reports the error.
            launcher = Launcher()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        gc.disable()  # Imports make many objects and no garbage.
        from .cli.app import run

        gc.freeze()
        gc.enable()
        run(arguments, dialect, signals, launcher)
    except SystemExit as leaving:
        code = int(leaving.code or 0)
    except MemoryError:
        print("covey: error: out of memory", file=sys.stderr)
        code = 1
    finally:
        if launcher:
            launcher.close()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(code)  # All is closed, and unloading the modules would take a tenth of a quick run.


if __name__ == "__main__":
    main()
