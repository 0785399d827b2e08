"""Results as JSON. The summaries in a file are for other readers: loading derives them afresh."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from common import UsageError

from .model import Goal
from .results import METRICS, Results, RowResult, Sample

FORMAT = "libpark-bench"
VERSION = 2


def summary(row: RowResult) -> dict[str, object]:
    if row.goal.figures:
        return {line.goal.metric: summary(line) for line in row.lines()}
    return {
        "unit": row.metric.unit,
        "median": {peer: row.median(peer) for peer in row.samples},
        "spread": {peer: row.spread(peer) for peer in row.samples},
        "best_peer": row.best_peer(),
        "ratio_to_best": row.ratio(row.best_peer()),
        "verdict": row.verdict(),
    }


def to_json(results: Results) -> str:
    """One line for each field and each row, which keeps the file small and its diffs readable."""
    mean = results.mean()
    head = {"format": FORMAT, "version": VERSION, **asdict(results),
            "geometric_mean": asdict(mean) if mean else None}
    del head["rows"]
    fields = "".join(f" {json.dumps(key)}: {json.dumps(value)},\n" for key, value in head.items())
    rows = ",\n".join("  " + json.dumps({**asdict(row), "summary": summary(row)})
                      for row in results.rows)
    return f'{{\n{fields} "rows": [\n{rows}\n ]\n}}\n'


def get(parent: Any, key: str, *kinds: type) -> Any:
    if not isinstance(parent, dict) or key not in parent:
        raise ValueError(f"'{key}' is missing")
    if type(parent[key]) not in kinds:
        raise ValueError(f"'{key}' has the wrong type")
    return parent[key]


def number(parent: Any, key: str) -> float:
    value = float(get(parent, key, int, float))
    if not 0 <= value < math.inf:
        raise ValueError(f"'{key}' is out of range")
    return value


def positive(parent: Any, key: str) -> float:
    if number(parent, key) == 0:
        raise ValueError(f"'{key}' is zero")
    return number(parent, key)


def optional_positive(parent: Any, key: str) -> float | None:
    return None if get(parent, key, int, float, type(None)) is None else positive(parent, key)


def text_map(parent: Any, key: str) -> dict[str, str]:
    entries = get(parent, key, dict)
    return {name: get(entries, name, str) for name in entries}


def text_list(parent: Any, key: str) -> list[str]:
    return [get({key: item}, key, str) for item in get(parent, key, list)]


def parse_sample(data: Any, goal: Goal) -> Sample:
    """Checks what the reports divide by. Raises ValueError."""
    for key in ("ops", "seconds", "cpu_seconds"):
        positive(data, key)
    sample = {key: number(data, key) for key in data}
    for metric in (goal.metric, *goal.figures):
        try:
            if not 1e-100 < METRICS[metric].value(sample) < 1e100:
                raise ValueError(f"a round's {metric} is out of range")
        except KeyError as key:
            raise ValueError(f"{key} is missing") from key
    return sample


def parse_goal(data: Any) -> Goal:
    metric = get(data, "metric", str)
    figures = get(data, "figures", dict) if "figures" in data else {}
    for name in (metric, *figures):
        if name not in METRICS:
            raise ValueError(f"unknown metric '{name}'")
    return Goal(metric, tuple(text_list(data, "peers")), optional_positive(data, "target"),
                get(data, "against", str, type(None)), optional_positive(data, "limit"),
                get(data, "in_mean", bool),
                {name: optional_positive(figures, name) for name in figures})


def parse_row(data: Any) -> RowResult:
    name = get(data, "name", str)
    try:
        row = RowResult(name, get(data, "description", str), parse_goal(get(data, "goal", dict)),
                        text_list(data, "arguments"), failures=text_map(data, "failures"))
        for peer in get(data, "samples", dict):
            rounds = get(data["samples"], peer, list)
            if not rounds:
                raise ValueError(f"'{peer}' has no rounds")
            row.samples[peer] = [parse_sample(sample, row.goal) for sample in rounds]
    except ValueError as error:
        raise ValueError(f"row {name}: {error}") from error
    return row


def load(path: Path) -> Results:
    try:
        data = json.loads(path.read_text(encoding="utf-8"))
        if get(data, "format", str) != FORMAT:
            raise ValueError(f"'format' is not '{FORMAT}'")
        version = positive(data, "version")
        if version > VERSION:
            raise UsageError(f"{path} has format version {version:g}, from a newer libpark; "
                             f"this one reads up to version {VERSION}")
        return Results(
            get(data, "command", str), get(data, "date", str), text_map(data, "hardware"),
            text_map(data, "build"), text_map(data, "libraries"), get(data, "rounds", int),
            positive(data, "seconds"), positive(data, "step_ns"),
            optional_positive(data, "mean_target"), get(data, "mean_rows", int),
            [parse_row(row) for row in get(data, "rows", list)],
            text_map(data, "skipped") if version > 1 else {})
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, OverflowError, RecursionError) as error:
        raise UsageError(f"{path} is not a results file of this benchmark: {error}") from error
