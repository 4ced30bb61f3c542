"""Keeps the weights of the bandit's arms in SQLite.

Each change is one transaction, so batches that run at the same time can share a store.
"""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import platformdirs

from covey_adapters.errors import CoveyError

from ...config import migrations
from . import bandit

VERSION = 1
_APPLICATION = int.from_bytes(b"Covy")
_SCHEMA = """CREATE TABLE weights (
    family TEXT NOT NULL, method TEXT NOT NULL, arm TEXT NOT NULL,
    log_weight REAL NOT NULL, wins INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (family, method, arm))"""


class Entry(NamedTuple):
    family: str
    method: str
    arm: str
    log_weight: float
    wins: int


class Store:
    def __init__(self, path: str | None) -> None:
        self.path = Path(path) if path else platformdirs.user_data_path("covey") / "learnt.sqlite"

    def weights(self, family: str, method: str, arms: Sequence[str]) -> list[float]:
        with self._transaction() as db:
            return _weights(db, _storable(family), method, arms)

    def reward(
        self,
        family: str,
        method: str,
        arms: Sequence[str],
        winner: int,
        probability: float,
        gamma: float = bandit.GAMMA,
    ) -> None:
        family = _storable(family)
        with self._transaction() as db:
            weight = bandit.rewarded(
                method, _weights(db, family, method, arms), winner, probability, gamma
            )
            db.execute(
                "UPDATE weights SET log_weight = ?, wins = wins + 1 "
                "WHERE family = ? AND method = ? AND arm = ?",
                (weight, family, method, _storable(arms[winner])),
            )

    def entries(self, family: str | None = None) -> list[Entry]:
        if not self.path.exists():
            return []
        with self._transaction() as db:
            rows = db.execute(
                "SELECT family, method, arm, log_weight, wins FROM weights "
                "WHERE family = coalesce(?, family) ORDER BY family, method, log_weight DESC",
                (family and _storable(family),),
            )
            return [Entry(*row) for row in rows]

    def reset(self, family: str | None = None) -> int:
        if not self.path.exists():
            return 0
        with self._transaction() as db:
            query = "DELETE FROM weights WHERE family = coalesce(?, family)"
            return db.execute(query, (family and _storable(family),)).rowcount

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with contextlib.closing(sqlite3.connect(self.path, 60, isolation_level=None)) as db:
                db.execute("BEGIN IMMEDIATE")
                self._prepare(db)
                yield db
                db.execute("COMMIT")
        except (OSError, sqlite3.Error) as error:
            raise CoveyError(f"cannot use the learning store {self.path}: {error}") from None

    def _prepare(self, db: sqlite3.Connection) -> None:
        """Make an empty database a store, and refuse any other that is not a store of ours."""
        (application,) = db.execute("PRAGMA application_id").fetchone()
        (version,) = db.execute("PRAGMA user_version").fetchone()
        (tables,) = db.execute("SELECT count(*) FROM sqlite_master").fetchone()
        if not (application or version or tables):
            db.execute(_SCHEMA)
            db.execute(f"PRAGMA application_id = {_APPLICATION}")
            db.execute(f"PRAGMA user_version = {VERSION}")
        elif application != _APPLICATION:
            raise CoveyError(f"{self.path} is a database, but not a learning store")
        elif version != VERSION:
            raise CoveyError(f"{self.path} has format {version}; it needs a newer Covey")
        # If a family has an arm under both names, the two rows stay apart.
        renamed = [(name, former) for former, name in migrations.ENGINES.items()]
        db.executemany("UPDATE OR IGNORE weights SET arm = ? WHERE arm = ?", renamed)


def _storable(name: str) -> str:
    """Escape what SQLite would refuse: names come from paths, which need not be valid Unicode."""
    return name.encode(errors="backslashreplace").decode()


def _weights(db: sqlite3.Connection, family: str, method: str, arms: Sequence[str]) -> list[float]:
    """The log weights of `arms`. An arm that the store lacks is first added to it."""
    query = "SELECT arm, log_weight FROM weights WHERE family = ? AND method = ?"
    known: dict[str, float] = dict(db.execute(query, (family, method)).fetchall())
    names = list(map(_storable, arms))
    start = bandit.newcomer([known[arm] for arm in names if arm in known] or list(known.values()))
    new = [(family, method, arm, start) for arm in names if arm not in known]
    db.executemany("INSERT INTO weights VALUES (?, ?, ?, ?, 0)", new)
    return [known.get(arm, start) for arm in names]
