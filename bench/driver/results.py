"""The results of a run, and the figures that the reports derive from them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from statistics import geometric_mean, median

from .model import FLOOR, SUBJECT, Goal

# What park-bench printed for one round.
Sample = dict[str, float]


@dataclass(frozen=True)
class Metric:
    unit: str
    value: Callable[[Sample], float]
    higher_is_better: bool


def percentile(name: str) -> Metric:
    return Metric("us", lambda s: s[f"{name}_seconds"] * 1e6, False)


METRICS = {
    "rate": Metric("M/s", lambda s: s["ops"] / s["seconds"] / 1e6, True),
    "cpu_rate": Metric("M/CPU-s", lambda s: s["ops"] / s["cpu_seconds"] / 1e6, True),
    "worst_wait": Metric("ms", lambda s: s["worst_wait_seconds"] * 1e3, False),
    "cpu_share": Metric("% CPU", lambda s: s["cpu_seconds"] / s["seconds"] * 100, False),
    "cpu_per_job": Metric("CPU us", lambda s: s["cpu_seconds"] / s["ops"] * 1e6, False),
    **{name: percentile(name) for name in ("p50", "p90", "p99", "p99.9")},
}

MET = "met"
MET_IN_PART = "met*"  # against those of the row's peers that were run
MISSED = "MISSED"
FAILED = "FAILED"


@dataclass
class RowResult:
    name: str
    description: str
    goal: Goal
    arguments: list[str]  # of park-bench, after the peer
    samples: dict[str, list[Sample]] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)  # a peer that fails has no samples

    @property
    def metric(self) -> Metric:
        return METRICS[self.goal.metric]

    def lines(self) -> list["RowResult"]:
        """The row as rows of one metric each."""
        return [replace(self, name=f"{self.name} {metric}",
                        goal=replace(self.goal, metric=metric, target=target, figures={}))
                for metric, target in self.goal.figures.items()] or [self]

    def values(self, peer: str) -> list[float]:
        return [self.metric.value(sample) for sample in self.samples[peer]]

    def median(self, peer: str) -> float:
        return median(self.values(peer))

    def spread(self, peer: str) -> float:
        """Half the range of the rounds, as a fraction of their median."""
        values = self.values(peer)
        return (max(values) - min(values)) / 2 / median(values)

    def figure(self, peer: str | None, name: str, per: str | None = None) -> float | None:
        """The median of one raw figure, or of its quotient by another."""
        samples = self.samples.get(peer or "", [])
        values = [s[name] / (s[per] if per else 1) for s in samples if name in s]
        return median(values) if values else None

    def best_peer(self) -> str | None:
        peers = [peer for peer in self.samples if peer not in (SUBJECT, FLOOR)]
        if not peers:
            return None
        return (max if self.metric.higher_is_better else min)(peers, key=self.median)

    def ratio(self, peer: str | None) -> float | None:
        """libpark's median against that of `peer`. Above 1, libpark is the better."""
        if peer is None or peer not in self.samples or SUBJECT not in self.samples:
            return None
        ratio = self.median(SUBJECT) / self.median(peer)
        return ratio if self.metric.higher_is_better else 1 / ratio

    def rival(self) -> str | None:
        """The peer that the target refers to."""
        return self.goal.against or self.best_peer()

    def has_every_rival(self) -> bool:
        rivals = [self.goal.against] if self.goal.against else self.goal.peers
        return all(peer in self.samples for peer in rivals)

    def verdict(self) -> str:
        if SUBJECT not in self.samples:
            return FAILED
        if self.goal.limit is not None:
            return MET if self.median(SUBJECT) <= self.goal.limit else MISSED
        return judge(self.ratio(self.rival()), self.goal.target, self.has_every_rival())


def judge(ratio: float | None, target: float | None, complete: bool) -> str:
    if ratio is None or target is None:
        return ""
    if ratio < target:
        return MISSED
    return MET if complete else MET_IN_PART


@dataclass(frozen=True)
class Mean:
    ratio: float
    rows: int
    verdict: str


@dataclass
class Results:
    command: str
    date: str
    hardware: dict[str, str]
    build: dict[str, str]
    libraries: dict[str, str]  # the version of each that ran
    rounds: int
    seconds: float
    step_ns: float
    mean_target: float | None  # only results of version 1 have one
    mean_rows: int  # how many rows the geometric mean covers in a full run
    rows: list[RowResult]
    skipped: dict[str, str] = field(default_factory=dict)  # rows, and why this system refused each

    def lines(self) -> list[RowResult]:
        return [line for row in self.rows for line in row.lines()]

    def mean(self) -> Mean | None:
        """The geometric mean of the ratios to the best peer, over the mutex throughput rows."""
        rows = [row for row in self.rows if row.goal.in_mean]
        ratios = [ratio for row in rows if (ratio := row.ratio(row.best_peer())) is not None]
        if not ratios:
            return None
        ratio = geometric_mean(ratios)
        if len(ratios) < self.mean_rows:
            return Mean(ratio, len(ratios), "")
        complete = all(row.has_every_rival() for row in rows)
        return Mean(ratio, len(ratios), judge(ratio, self.mean_target, complete))

    def failures(self) -> list[str]:
        return [f"{row.name}, {peer}: {message}"
                for row in self.rows for peer, message in row.failures.items()]

    def cpus(self) -> int:
        count = self.hardware.get("usable_cpus", "").partition(" ")[0]
        return int(count) if count.isdecimal() else 1

    def machine(self) -> str:
        return ", ".join(self.hardware.values())
