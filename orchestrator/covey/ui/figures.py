"""A snapshot's figures in words, for the live view and the plain log alike."""

from __future__ import annotations

import humanize

from ..events import Progress, Snapshot, Trend

_LABELS = {
    "models": "models",
    "cost": "is the best cost",
    "lower_bound": "is the lower bound",
    "variables_left": "variables left",
    "units": "units",
    "fewest_false": "false clauses at best",
}
_TECHNIQUES_SHOWN = 4


def short(number: float) -> str:
    """The number in at most five characters, such as 950, 12.3k or 4.10M."""
    return humanize.metric(number).replace(" ", "") if number >= 999.5 else f"{number:.0f}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def duration(seconds: float) -> str:
    for unit, length, below in (("s", 1, 100), ("min", 60, 100), ("h", 3600, 72)):
        if seconds / length < below:
            return f"{max(1, round(seconds / length))} {unit}"
    return f"{short(round(seconds / 86400))} days"


def clock(snapshot: Snapshot) -> str:
    seconds, given = snapshot.progress.seconds, snapshot.resources
    limit = f" of {duration(given.time_limit)}" if given.time_limit else ""
    total = f", {duration(given.earlier_seconds + seconds)} in all" if given.earlier_seconds else ""
    return duration(seconds) + limit + total


def resources(snapshot: Snapshot) -> str:
    given, parts = snapshot.resources, []
    if given.memory_limit:
        used = sum(worker.memory for worker in snapshot.workers)
        parts.append(f"memory {short(used)}B of {short(given.memory_limit)}B")
    if given.proof_bytes is not None:
        parts.append(f"proof {short(given.proof_bytes)}B")
    if given.since_save is not None:
        parts.append(f"saved {duration(given.since_save)} ago")
    else:
        parts.append("not saved yet" if given.checkpoint else "nothing is saved (--checkpoint)")
    return ", ".join(parts)


def time_shares(snapshot: Snapshot) -> str:
    if not (total := sum(snapshot.techniques.values())):
        return ""
    largest = sorted(snapshot.techniques.items(), key=lambda pair: -pair[1])[:_TECHNIQUES_SHOWN]
    shares = (f"{name} {part / total:.0%}" for name, part in largest if part > total / 200)
    return f"time: {', '.join(shares)}"


def trend_lines(snapshot: Snapshot) -> list[str]:
    progress, trends, lines = snapshot.progress, snapshot.trends, []
    for name, label in _LABELS.items():
        if (value := getattr(progress, name)) is not None:
            lines.append(f"{value:>11,} {label:<22}{_movement(trends.get(name), ',.0f')}")
    if progress.cubes:
        label = f"of {counted(progress.cubes, 'cube')}"
        moved = _movement(trends.get("cubes_done"), ",.0f")
        lines.append(f"{progress.cubes_done:>11,} {label:<22}{moved}")
    elif progress.refuted_share:
        moved = _movement(trends.get("refuted_share"), ".1%")
        lines.append(f"{_refuted(progress):>11} {_of_the_space(progress):<22}{moved}")
    return lines


def _movement(trend: Trend | None, style: str) -> str:
    if not trend or trend.within < 1:
        return ""
    if not trend.change:
        return f"no change for {duration(trend.still)}"
    return f"{trend.change:+{style}} in {duration(trend.within)}, last {duration(trend.still)} ago"


def counts(snapshot: Snapshot) -> str:
    progress, parts = snapshot.progress, []
    for name, label in _LABELS.items():
        if (value := getattr(progress, name)) is not None:
            trend = snapshot.trends.get(name)
            is_still = trend and not trend.change and trend.within >= 1
            still = f" (for {duration(trend.still)})" if trend and is_still else ""
            parts.append(f"{value:,} {label}{still}")
    return ", ".join([*parts, f"{short(progress.conflicts)} conflicts"])


def outlook(progress: Progress) -> str:
    if progress.cost is not None and progress.lower_bound is not None:
        return f"the bounds are {progress.cost - progress.lower_bound:,} apart"
    left = "no estimate yet"
    if progress.seconds_left:
        left = " to ".join(dict.fromkeys(map(duration, progress.seconds_left))) + " left"
    if progress.cubes:
        return f"{progress.cubes_done:,} of {counted(progress.cubes, 'cube')}, {left}"
    return f"{_refuted(progress)} {_of_the_space(progress)}, {left}"


def _of_the_space(progress: Progress) -> str:
    return "of the space refuted" if progress.models is None else "of the space done"


def _refuted(progress: Progress) -> str:
    """The share is rounded down, so that a run which goes on never shows 100 %."""
    return f"{int(progress.refuted_share * 1000) / 1000:.1%}"
