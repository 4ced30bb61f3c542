"""What to tell a user who has given a setting that does not exist."""

from collections.abc import Iterable

# These are options of the command line, or of other solvers, that Python spells differently.
_HINTS = {
    "enumerate": "`covey.models(formula, most=N)` lists models",
    "most": "it is a keyword of `covey.models`",
    "assume": "write `assumptions=[1, -2]` in the call that solves",
    "assumptions": "give them to the call that solves, such as `solver.solve(assumptions=[1])`",
    "report": "the result has it, as `result.report`",
    "quiet": "nothing is printed unless you give `progress=True`",
    "verbose": "give `progress=True`, or read `result.report`",
    "explain": "call `covey.explain(formula)`",
    "backbone": "call `covey.backbone(formula)`",
    **dict.fromkeys(("soft", "weights", "improved"), "it is a keyword of `covey.optimise`"),
    **dict.fromkeys(("j", "threads", "workers", "cores", "n_jobs"), "did you mean 'jobs'?"),
    **dict.fromkeys(("time", "timeout"), "did you mean 'time_limit'?"),
    **dict.fromkeys(("solver", "solvers"), "did you mean 'engines'?"),
}


def hint(name: str, known: Iterable[str]) -> str:
    import difflib

    if name in _HINTS:
        return _HINTS[name]
    if name.startswith("no_") and name[3:] in known:
        return f"set {name[3:]!r} to false"
    for near in difflib.get_close_matches(name, known, 1, cutoff=0.75):
        return f"did you mean {near!r}?"
    return "`covey solve --help-all` lists them"
