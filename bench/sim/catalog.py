"""The simulated machines and workloads. Times are nanoseconds."""

from dataclasses import dataclass

Settings = dict[str, float]

RUN: Settings = {
    "seed": 1,
    "duration": 100e6,  # a run ends after so much virtual time,
    "steps": 2e6,       # or so many atomic operations and cache misses, for each 64 CPUs
}

# Where no source is given, a cost is a round estimate. `keep`, and the length of folly's loop
# turn, were fitted to folly's first table, on which the estimates did as well as their neighbours.
COMMON: Settings = {
    "keep": 0.1,      # the part of a transfer for which the old owner keeps the line
    "share": 0.2,     # how long a read of a shared line delays the next, as part of `near`
    "hit": 0.5,       # an access that hits, or a call, with the instructions around it
    "call": 2.7,      # glibc's lock or unlock, less its locked instruction; from folly's benchmark
    "clock": 25,      # a read of the clock
    "syscall": 200,   # into the kernel and out
    "bucket": 50,     # work under a futex bucket's lock, besides its cache misses
    "wake": 1000,     # what each woken thread costs its waker
    "latency": 4000,  # until an idle CPU answers
    "swap": 1000,     # a context switch
    "slack": 50e3,    # Linux's default timer slack
    "slice": 3e6,     # Linux's base slice from 8 CPUs up
}

# `group` CPUs share a cache, and `socket` CPUs a package. A line takes `near` within a group, `far`
# within a socket and `remote` beyond: medians from github.com/nviennot/core-to-core-latency.
MACHINES: dict[str, Settings] = {
    # EPYC 7R13. A locked instruction and a pause were measured on another Zen 3.
    "epyc": COMMON | {"group": 8, "socket": 128, "near": 23, "far": 108, "remote": 198,
                      "atomic": 2.5, "pause": 22},
    # Xeon E5-2680 v4. The locked instruction is from folly's benchmark; a pause is 10 cycles.
    "xeon": COMMON | {"group": 28, "socket": 28, "near": 45, "far": 45, "remote": 127,
                      "atomic": 5.5, "pause": 4},
}


@dataclass(frozen=True)
class Workload:
    summary: str
    body: str                # in workloads.c
    entrants: tuple[str, ...]  # the locks that run it; all but libpark's are models
    inside: float = 0        # work while the lock is held
    outside: float = 0       # work between operations
    lines: int = 1           # cache lines that the section writes, or a reader reads
    locks: int = 1
    writes: float = 0        # the writers' share of an rwmutex's operations
    slots: int = 1024        # how many of its reader slots libpark may use
    least_threads: int = 1

    def settings(self) -> Settings:
        return {"inside": self.inside, "outside": self.outside, "lines": self.lines,
                "locks": self.locks, "writes": self.writes, "slots": self.slots}


MUTEXES = ("libpark", "futex", "spin", "mcs", "parking-lot")
READERS = ("libpark", "counted")
SLEEPERS = ("libpark", "futex")

WORKLOADS = {
    "mutex": Workload("75 ns inside, 750 ns outside", "mutex", MUTEXES, 75, 750),
    "mutex-empty": Workload("no work inside or outside", "mutex", MUTEXES),
    "mutex-long": Workload("1 us inside, 10 us outside", "mutex", MUTEXES, 1000, 10000),
    "combining": Workload("writes five lines, 750 ns outside", "mutex",
                          ("libpark-run", "libpark", "futex"), 0, 750, lines=5),
    "read": Workload("readers only, 20 ns inside and outside", "rwmutex", READERS, 20, 20),
    "read-two": Workload("the same, with two locks held", "rwmutex", READERS, 20, 20, locks=2),
    "read-crowd": Workload("readers only, with 64 reader slots", "rwmutex", READERS, 20, 20,
                           slots=64),
    "read-write": Workload("the same on one lock, 1% writes", "rwmutex", READERS, 20, 20,
                           writes=0.01),
    "queue": Workload("16 places, two conditions, 1 us outside", "queue", SLEEPERS, 20, 1000,
                      least_threads=2),
    "semaphore": Workload("a permit to 4 threads, 1 us inside and outside", "semaphore", SLEEPERS,
                          1000, 1000),
    "barrier": Workload("2 us between waits", "barrier", SLEEPERS, outside=2000),
    "broadcast": Workload("to all other threads, 50 us after they wait", "broadcast", SLEEPERS,
                          outside=50000, least_threads=2),
}
