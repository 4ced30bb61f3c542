"""The one table of settings. It feeds the command line, config files, validation and docs."""

from __future__ import annotations

import io
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from covey_adapters.dimacs.text import decoded
from covey_adapters.errors import CoveyError, InputError

from . import migrations, ranges
from .exclusions import LEARNING, Feature, first_clash
from .hints import hint
from .methods import METHODS
from .proof_formats import FORMATS, format_named_by

_Item = TypeVar("_Item")
CONFIG_VERSION = 1
STRATEGIES = ("auto", "hybrid", "portfolio", "tree", "dilemma")
# These are DPLL's ways to branch.
RULES = ("dlis", "dlcs", "jw", "jw2", "dsj", "random")
_SPLITS = ("activity", "decisions", "lookahead", "distance", *RULES)
# No run fits in fewer bytes, so a smaller bare number was not meant as bytes.
_LEAST_BYTES = 64 << 20
_AMOUNT = r"\d+(?:\.\d+)? ?[a-z]+ ?"
# These are Slurm's spellings of a time. Each has a group for the days, the hours, the minutes and
# the seconds.
_CLOCKS = (
    r"(\d{1,9})-(\d{1,9})(?::(\d{1,9})(?::([0-5]\d))?)?",
    r"()(?:(\d{1,9}):)?(\d{1,9}):([0-5]\d)",
)


class SettingsError(CoveyError, ValueError):
    """A setting is unknown, out of range, or at odds with another."""


@dataclass(frozen=True)
class Spec:
    default: Any
    group: str
    # The kind is one of those that `checked` tells apart.
    kind: str
    help: str
    low: float = 0
    high: float = math.inf
    choices: tuple[str, ...] = ()
    # The flag is given only where it is not the setting's name.
    flag: str = ""

    def described(self) -> str:
        choices = f" One of: {self.allowed()}." if self.choices else ""
        default = f" Default: {self.default}." if self.default and self.kind != "flag" else ""
        return self.help + choices + default

    def allowed(self) -> str:
        if self.kind == "choice":
            return ", ".join(self.choices)
        if self.kind not in ("int", "float", "time"):
            return ""
        start = f"from {self.low:,.0f}" if self.kind == "int" else "above 0"
        return start if self.high == math.inf else f"{start} to {self.high:,.0f}"


def _setting(default: Any, group: str, kind: str, help: str, **limits: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(default, group, kind, help, **limits)})


_COMMON, _TRUST, _LEARNING = "Common", "Proofs, checkpoints and clusters", "Learning"
_SHARING, _SPLITTING, _METHODS = "Sharing and scouts", "Splitting", "Structural methods"
_CUBES = "Named variables and cubes"
_HYBRID, _TREE, _DILEMMA = "Hybrid", "Tree", "Dilemma"


# fmt: off
@dataclass(frozen=True)
class Settings:
    jobs: int | None = _setting(None, _COMMON, "int",
        "The number of workers. Default: one for each CPU.", low=1, high=4096)
    strategy: str = _setting("auto", _COMMON, "choice",
        "How the workers cooperate.", choices=STRATEGIES)
    engines: tuple[str, ...] = _setting((), _COMMON, "names",
        "A solver to run: a name, a command or a path. Repeat it to mix solvers.",
        flag="--engine")
    time_limit: float | None = _setting(None, _COMMON, "time",
        "Give up after this wall-clock time, such as 600 (seconds), 90m, 2h or 01:00:00.")
    memory_limit: int | None = _setting(None, _COMMON, "size",
        "The memory of all workers, such as 500M or 8G. Default: what the machine or cgroup has.")
    seed: int = _setting(0, _COMMON, "int",
        "Another seed gives every worker another search.", high=2**31 - 1)
    strict: bool = _setting(False, _COMMON, "flag",
        "Refuse input that would get a warning.")
    pin: bool = _setting(True, _COMMON, "flag",
        "Pin each worker to a CPU, an idle one if there is one.", flag="--pin/--no-pin")
    config: str | None = _setting(None, _COMMON, "path",
        "A TOML file of settings and engines.")

    important: tuple[int, ...] = _setting((), _CUBES, "variables",
        "The variables that matter, such as 1-64,70. They are never eliminated, are split on "
        "first, and are tried as a circuit's inputs.")
    show: tuple[int, ...] = _setting((), _CUBES, "variables",
        "Print only these variables, such as 1-64,70. --enumerate lists the models that differ "
        "on them.")
    cubes: Any = _setting(None, _CUBES, "cubes",  # noqa: RUF009
        "Search only these cubes: a file of `a LITERALS 0` lines, or from Python a list.")
    rest: bool = _setting(False, _CUBES, "flag",
        "If the cubes do not cover the space, search the rest too.")
    all_cubes: bool = _setting(False, _CUBES, "flag",
        "Go on past a satisfiable cube.")
    cube_results: str | None = _setting(None, _CUBES, "path",
        "This file gets a JSON line for each cube as it is decided.")
    shard: str | None = _setting(None, _CUBES, "shard",
        "I/N takes every Nth cube, or every Nth formula of a batch, from the Ith on.")

    proof: str | None = _setting(None, _TRUST, "path",
        "Write a proof of UNSAT to this file.")
    proof_format: str = _setting("binary", _TRUST, "choice",
        "DRAT, binary or text; LRAT; or DSR or LSR, which can prove symmetry breaking too. "
        "A proof named .lrat, .dsr or .lsr has that format.", choices=tuple(FORMATS))
    verify: bool = _setting(False, _TRUST, "flag",
        "Check the proof before saying UNSAT.")
    checkpoint: str | None = _setting(None, _TRUST, "path",
        "A folder to save progress in, and to resume from.")
    checkpoint_interval: float = _setting(60.0, _TRUST, "time",
        "The time between saves.")
    deterministic: bool = _setting(False, _TRUST, "flag",
        "The same seed and -j give the same model and counters.")
    cluster: Any = _setting(None, _TRUST, "cluster",  # noqa: RUF009
        "The address of a Dask scheduler to run the workers on.")

    family: str | None = _setting(None, _LEARNING, "text",
        "Use and update what was learnt about this family of formulas.")
    learn: str | None = _setting(None, _LEARNING, "choice",
        "How arms get CPUs; off splits them equally. Default: exp3 with --family, --store or "
        "--arm, else off.", choices=("exp3", "lri", "off"))
    gamma: float = _setting(0.2, _LEARNING, "float",
        "EXP3's rate of exploration, and LRI's rate of learning.", high=1)
    arms: tuple[str, ...] = _setting((), _LEARNING, "names",
        "An engine, ENGINE@PRESET or a strategy that competes for CPUs. Repeat it.", flag="--arm")
    store: str | None = _setting(None, _LEARNING, "path",
        "The SQLite file of weights. Default: in the user's data folder.")

    share: bool = _setting(True, _SHARING, "flag",
        "Exchange lemmas between workers.", flag="--share/--no-share")
    share_rate: int = _setting(15_000, _SHARING, "int",
        "Literals that a worker exports each second, besides units. Less from 9 workers up.",
        low=1, high=10_000_000)
    slice_seconds: float | None = _setting(None, _SHARING, "time",
        "How long a worker searches between exchanges. By default it grows with the run.", high=60)
    scouts: bool = _setting(True, _SHARING, "flag",
        "Let auto lend some time to local search and to the structural methods.",
        flag="--scouts/--no-scouts")

    split: str | None = _setting(None, _SPLITTING, "choice",
        "How split variables are chosen. Default: lookahead for tree, else activity.",
        choices=_SPLITS)
    lookahead_seconds: float = _setting(0.25, _SPLITTING, "time",
        "The budget of one split by look-ahead.")

    inherit: bool = _setting(False, _SPLITTING, "flag",
        "Pass phases and active variables on to a node's children, or to the next round.",
        flag="--inherit/--no-inherit")

    split_depth: int | None = _setting(None, _HYBRID, "int",
        "A split makes 2 to this power paths. Default: 16 paths a worker.", low=1, high=12)
    resplit_at: int | None = _setting(None, _HYBRID, "int",
        "Split again when only so many paths are open. Default: fewer than the workers.", low=1)
    jump_factor: float = _setting(0.8, _HYBRID, "float",
        "The nearer to 1, the sooner a worker migrates.", high=1)
    min_conflicts: int = _setting(100, _HYBRID, "int",
        "Conflicts on a path before a worker may leave it.", low=1)
    warmup_conflicts: int = _setting(10_000, _HYBRID, "int",
        "Conflicts of each worker in the weak portfolio, before the first split.", low=1)
    whole_workers: int | None = _setting(None, _HYBRID, "int",
        "Workers that stay on the whole formula. Default: none.")

    children: int = _setting(4, _TREE, "int",
        "Children of a scattered node.", low=2, high=64)
    tree_mode: str = _setting("overlapped", _TREE, "choice",
        "Whether a node keeps running beside its children.", choices=("overlapped", "plain"))
    only_child: str = _setting("avoid", _TREE, "choice",
        "What a node does with one child left.", choices=("ignore", "avoid", "exploit"))
    roles: bool = _setting(True, _TREE, "flag",
        "Root, middle and leaf nodes restart and forget at different rates.",
        flag="--roles/--no-roles")
    share_factor: float = _setting(0.5, _TREE, "float",
        "Share only lemmas up to this times the worker's mean LBD.")

    round_variables: int | None = _setting(None, _DILEMMA, "int",
        "A round has 2 to this power queries. Default: enough for every worker.", low=1, high=12)
    distribution: str = _setting("split", _DILEMMA, "choice",
        "What the queries of a round are.", choices=("split", "portfolio", "mix"))
    budget: float | None = _setting(None, _DILEMMA, "float",
        "A query's budget. Default: 1 second, 20,000 conflicts or 2,000,000 propagations.")
    budget_unit: str = _setting("seconds", _DILEMMA, "choice",
        "What the budget counts.", choices=("seconds", "conflicts", "propagations"))
    budget_schedule: str = _setting("luby", _DILEMMA, "choice",
        "How the budget changes from round to round.", choices=("constant", "luby"))
    # fmt: on

    # The flags of these structural methods have turned them off.
    methods_off: frozenset[str] = frozenset()
    # The rest are no settings of their own. They hold the config file's engine tables, and what
    # Kissat's command line can ask for.
    described: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    conflict_limit: int | None = None
    decision_limit: int | None = None
    kissat_options: Mapping[str, int] = field(default_factory=dict)
    # An unchecked proof that the user has given no place may stay in the temporary folder.
    may_leave_proof: bool = True

    @classmethod
    def gather(cls, given: Mapping[str, Any]) -> Settings:
        """Check `given`, and lay it over the config file that it names. None means not given."""
        values = _all_checked(given)
        if "config" in values:
            stored, described = _read_config(values["config"])
            values = stored | values | {"described": described}
        if named := format_named_by(values.get("proof", "")):
            values = {"proof_format": named} | values
        settings = cls.of(values)
        settings.refuse_exclusions()
        return settings

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Settings:
        """Settings from values that have been checked, such as those that `changed` gives."""
        others = dict(values)
        off = frozenset(method.name for method in METHODS if not others.pop(method.name, True))
        return cls(**others, methods_off=off)

    def changed(self) -> dict[str, Any]:
        """The values that differ from the defaults, under the names that users give them."""
        defaults = vars(Settings())
        values = {name: value for name, value in vars(self).items() if value != defaults[name]}
        off = values.pop("methods_off", ())
        return values | dict.fromkeys(sorted(off), False)

    @property
    def proving(self) -> bool:
        return bool(self.proof) or self.verify

    @property
    def allows_witnesses(self) -> bool:
        """A proof that is only checked can have any format."""
        return not self.proof or FORMATS[self.proof_format].witnesses

    @property
    def is_part(self) -> bool:
        """Whether the run has one of several shards."""
        return (ranges.shard(self.shard) or (1, 1))[1] > 1

    def share_of(self, items: Sequence[_Item]) -> Sequence[_Item]:
        """Those of the items that belong to the shard, if one is given."""
        index, count = ranges.shard(self.shard) or (1, 1)
        return items[index - 1 :: count]

    @property
    def learning(self) -> str:
        return self.learn or ("exp3" if self.family or self.store or self.arms else "off")

    @property
    def has_arms(self) -> bool:
        return self.learning != "off" or bool(self.arms)

    def refuse_exclusions(self, *others: Feature) -> None:
        """Raises if two features exclude each other. `others` are those besides the settings."""
        asked = {flag(name) for name in self.changed() if name in SPECS}.union(others)
        if self.learning == "off":
            asked.difference_update(LEARNING)
        elif self.arms:
            asked.add(Feature.LEARNING_ARMS)
        if clash := first_clash(asked):
            # In a batch, bad settings end the whole run, and a bad input only its own row.
            raise (InputError if clash.is_of_the_input else SettingsError)(str(clash))


SPECS: dict[str, Spec] = {f.name: f.metadata["spec"] for f in fields(Settings) if f.metadata} | {
    m.name: Spec(True, _METHODS, "flag", m.help, flag=f"--{m.name}/--no-{m.name}") for m in METHODS
}


def flag(name: str) -> str:
    return SPECS[name].flag or "--" + name.replace("_", "-")


def _all_checked(given: Mapping[str, Any]) -> dict[str, Any]:
    if unknown := sorted(given.keys() - SPECS.keys()):
        raise SettingsError(f"there is no setting {unknown[0]!r}; {hint(unknown[0], SPECS)}")
    return {name: checked(name, value) for name, value in given.items() if value is not None}


def checked(name: str, value: Any) -> Any:
    spec = SPECS[name]
    if getattr(value, "shape", None) == ():
        value = value.item()  # This turns a numpy scalar into Python's own.
    number = isinstance(value, int | float) and not isinstance(value, bool)
    match spec.kind:
        case "int":
            if number and isinstance(value, int) and spec.low <= value <= spec.high:
                return value
            wanted = f"a whole number {spec.allowed()}"
        case "float":
            if number and 0 < value <= spec.high and math.isfinite(value):
                return float(value)
            wanted = f"a number {spec.allowed()}"
        case "time":
            seconds = value if number else _seconds(value)
            if 0 < seconds <= spec.high and math.isfinite(seconds):
                return float(seconds)
            wanted = f"a number {spec.allowed()}, or a time such as 90m, 2h or 01:00:00"
        case "size":
            bare = str(value).strip()
            if re.fullmatch(r"\d+\.?\d*", bare) and 0 < float(bare) < _LEAST_BYTES:
                raise SettingsError(f"{flag(name)} {bare} of what? Write {bare}M or {bare}G")
            if size := _parsed("parse_size", bare, binary=True):
                return size
            wanted = "a size such as 500M or 8G"
        case "flag":
            if isinstance(value, bool):
                return value
            wanted = "true or false"
        case "choice":
            if isinstance(value, str) and value in spec.choices:
                return value
            wanted = f"one of {spec.allowed()}"
        case "names":
            names = value if isinstance(value, list | tuple) else [value]
            if all(isinstance(item, str | os.PathLike) and item for item in names):
                return tuple(map(os.fspath, names))
            wanted = "a list of names"
        case "cluster":
            if (isinstance(value, str) and value) or hasattr(value, "scheduler_info"):
                return value
            wanted = "a scheduler's address or a distributed.Client"
        case "variables":
            if variables := ranges.variables(value):
                return variables
            wanted = f"up to {ranges.MOST_VARIABLES:,} variables, such as 1-64,70"
        case "shard":
            if ranges.shard(value):
                return value
            wanted = "I/N, where I is from 1 to N"
        case "cubes":
            if isinstance(value, str | os.PathLike):
                return os.fspath(value)
            if isinstance(value, Iterable) and (cubes := tuple(value)):
                return cubes
            wanted = "a path, or a list of one or more cubes"
        case _:
            if isinstance(value, str | os.PathLike) and value:
                return os.fspath(value)
            wanted = "a name" if spec.kind == "text" else "a path"
    raise SettingsError(f"{flag(name)} must be {wanted}, not {value!r}")


def _seconds(value: object) -> float:
    """A time as people and schedulers write it, or NaN."""
    text = value.strip().lower() if isinstance(value, str) else ""
    if clock := re.fullmatch(_CLOCKS[0], text) or re.fullmatch(_CLOCKS[1], text):
        days, hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if re.fullmatch(f"(?:{_AMOUNT})+", text):
        spans = [_parsed("parse_timespan", each) for each in re.findall(_AMOUNT, text)]
        return math.nan if None in spans else sum(spans)
    try:
        return float(text)
    except ValueError:
        return math.nan


def _parsed(function: str, text: str, **options: bool) -> Any:
    import humanfriendly  # A run that is given no units does not pay for this import.

    try:
        return getattr(humanfriendly, function)(text, **options)
    except (humanfriendly.InvalidSize, humanfriendly.InvalidTimespan):
        return None


def _read_config(path: str) -> tuple[dict[str, Any], dict[str, Any]]:
    import tomllib

    try:
        with open(path, "rb") as file:
            config = tomllib.loads(io.StringIO(decoded(file.read()), newline=None).read())
        if (version := config.pop("version", CONFIG_VERSION)) != CONFIG_VERSION:
            raise ValueError(f"version {version!r} is not {CONFIG_VERSION}, which this Covey reads")
        stored, described = config.pop("settings", {}), config.pop("engines", {})
        if config or not (isinstance(stored, dict) and isinstance(described, dict)):
            raise ValueError("it may hold only `version`, [settings] and [engines.NAME]")
        stored = {key.replace("-", "_"): value for key, value in stored.items()}
        stored = migrations.settings(stored | {"described": described})
        described = stored.pop("described")
        return _all_checked(stored), described
    except OSError as error:
        raise SettingsError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise SettingsError(f"{path}: {error}") from None
