"""The times of the real programs, as JSON and as a table."""

import json
import math
import statistics
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from bench.common import Table, UsageError, round_ratios

FORMAT = "libpark-programs"
VERSION = 1

# For results that record no targets, which are those of libpark 0.1.0.
LOCK_BOUND_TARGET = 1.3
OTHER_TARGET = 1 / 1.03


@dataclass
class Row:
    """Each list has one entry for each round."""
    name: str
    description: str
    lock_bound: bool
    glibc_seconds: list[float]
    libpark_seconds: list[float]
    glibc_cpu_seconds: list[float]
    libpark_cpu_seconds: list[float]
    target: float | None = None
    cpu_target: float | None = None


def median_interval(ordered: list[float]) -> tuple[float, float]:
    """The sign test's 95% interval, or the whole range if there are too few rounds for one."""
    count = len(ordered)
    outside = 0
    while sum(math.comb(count, k) for k in range(outside + 2)) * 40 <= 2 ** count:
        outside += 1
    return ordered[outside], ordered[-1 - outside]


def cells(row: Row) -> list[str]:
    speed = round_ratios(row.glibc_seconds, row.libpark_seconds)
    low, high = median_interval(speed)
    target = row.target or (LOCK_BOUND_TARGET if row.lock_bound else OTHER_TARGET)
    cpu = statistics.median(round_ratios(row.glibc_cpu_seconds, row.libpark_cpu_seconds))
    met = statistics.median(speed) >= target and cpu >= (row.cpu_target or 0)
    return [f"`{row.name}`", row.description,
            *(f"{statistics.median(times) * 1000:.0f}"
              for times in (row.glibc_seconds, row.libpark_seconds)),
            f"{statistics.median(speed):.2f}x", f"{low:.2f} to {high:.2f}", f"{cpu:.2f}x",
            f"{target:.2f}x" + (f", CPU {row.cpu_target:.2f}x" if row.cpu_target else ""),
            "met" if met else "missed"]


def table(rows: list[Row]) -> str:
    head = ["program", "what it runs", "glibc, ms", "libpark, ms", "speed", "95% interval",
            "CPU, glibc / libpark", "target", "verdict"]
    words = ("program", "what it runs", "verdict")
    return Table(head, [cells(row) for row in rows], words).render(markdown=True) + "\n"


def to_json(machine: Mapping[str, object], rows: list[Row]) -> str:
    """The targets stand apart from the rows, in which libpark 0.1.0 accepts no further field."""
    fields = [asdict(row) for row in rows]
    targets = {row["name"]: {key: row.pop(key) for key in ("target", "cpu_target")}
               for row in fields}
    return json.dumps({"format": FORMAT, "version": VERSION, **machine, "targets": targets,
                       "rows": fields}, indent=1) + "\n"


def load(path: Path) -> list[Row]:
    try:
        saved = json.loads(path.read_text())
        if (saved["format"], saved["version"]) != (FORMAT, VERSION):
            raise UsageError(f"{path} is {saved['format']} version {saved['version']}, "
                             f"and this reads {FORMAT} version {VERSION}")
        targets = dict(saved.get("targets", {}))
        rows = [Row(**row, **targets.get(row["name"], {})) for row in saved["rows"]]
        table(rows)
        return rows
    except (ValueError, LookupError, TypeError) as error:
        raise UsageError(f"{path} holds no results of this script: {error!r}") from error
