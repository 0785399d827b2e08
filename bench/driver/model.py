"""What a row is, and who can run one."""

from dataclasses import dataclass, field

SUBJECT = "libpark"
FLOOR = "floor"
CONDA = "tools/dev bench --conda"
# Each peer, with what brings it into a build.
PEERS = {
    "glibc": "install libc6-dev",
    "adaptive": "install libc6-dev",
    "nsync": "install libnsync-dev",
    "abseil": "install libabsl-dev",
    "tbb": "install libtbb-dev",
    "parking_lot": "install librust-parking-lot-dev and cargo",
    "folly": f"use {CONDA}",
    "distributed": f"use {CONDA}",
    "plain": "build park-bench again",  # libpark's plain calls, beside those that combine
}
MUTEX_PEERS = tuple(peer for peer in PEERS if peer != "plain")
COMBINING_PEERS = ("glibc", "distributed", "plain")
RWLOCK_PEERS = tuple(peer for peer in MUTEX_PEERS if peer not in ("adaptive", "distributed"))
COND_PEERS = tuple(peer for peer in MUTEX_PEERS if peer not in ("tbb", "folly", "distributed"))
GLIBC = ("glibc",)


@dataclass(frozen=True)
class Goal:
    """How a row is judged. A results file carries it, so that it renders as it was measured."""

    metric: str = "rate"
    peers: tuple[str, ...] = MUTEX_PEERS
    target: float | None = None  # the least ratio
    against: str | None = None  # the peer that the target refers to, if not the best one
    limit: float | None = None  # a bound on the figure itself, in place of a ratio
    in_mean: bool = False
    # In place of `metric` and `target`, for a row with several metrics: the target of each.
    figures: dict[str, float | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Row:
    name: str
    description: str
    workload: str
    goal: Goal
    settings: dict[str, int] = field(default_factory=dict)
    inside_ns: int = 0
    outside_ns: int = 0
    windows: int = 1  # how many times the usual window it runs for
    one_cpu: bool = False
    with_floor: bool = False
