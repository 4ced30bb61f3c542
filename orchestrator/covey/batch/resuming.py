"""Which rows of a results file belong to a batch, and which of them it can keep."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import Any

from ..config.settings import Settings
from ..io.rows import Row
from ..report import Reason

Signature = dict[str, Any]
# These settings say where things are or which of them to take, and may differ when a batch resumes.
_INCIDENTAL = ("config", "cluster", "pin", "shard")


def signature(settings: Settings, parallel: int, label: str | None, bare: bool) -> Signature:
    """The settings that differ from the defaults. A new setting so leaves old results valid."""
    changed = settings.changed()
    chosen = {name: value for name, value in changed.items() if name not in _INCIDENTAL}
    if "cluster" in changed:
        chosen["cluster"] = True
    if bare:
        chosen["bare"] = True
    if label:
        chosen["label"] = label
    if parallel > 1:
        chosen["parallel"] = parallel
    described = chosen.pop("described", {})
    if used := described.keys() & {*settings.engines, *settings.arms}:
        chosen["described"] = {name: described[name] for name in sorted(used)}
    return dict(json.loads(json.dumps(chosen, default=str)))


def retried(own: Signature, rows: Sequence[Row]) -> Signature:
    """A retry belongs to the run that it mends, which differs in its time limit at most."""
    for row in reversed(rows):
        earlier: Signature = row.get("settings", {})
        if earlier | {"time_limit": 0} == own | {"time_limit": 0}:
            return earlier
    return own


def deserves_retry(row: Row, time_limit: float | None) -> bool:
    longer = (time_limit or math.inf) > (row.get("time_limit") or math.inf)
    return bool(row["status"] == "ERROR" or (is_unfinished(row) and longer))


def is_unfinished(row: Row) -> bool:
    if row.get("cost") is not None:
        return not row["optimal"]
    return bool(row["status"] == "UNKNOWN" and row.get("reason") != Reason.CUBES_REFUTED)
