"""Runs libpark's source, and models of other locks, on simulated machines of 1 to 256 CPUs.

Every figure is simulated. Lists are separated by commas. docs/simulation.md describes the model.
"""

import argparse
import sys
from collections.abc import Callable, Collection
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2]))

import chart  # noqa: E402
import targets  # noqa: E402
import validate  # noqa: E402
from bench.common import (Failure, Table, UsageError, bounded, check_writable,  # noqa: E402
                          new_parser)
from catalog import MACHINES, RUN, WORKLOADS  # noqa: E402
from runner import Job, Runner  # noqa: E402

LOCKS = list(dict.fromkeys(lock for each in WORKLOADS.values() for lock in each.entrants))
SETTINGS = [*RUN, *MACHINES["epyc"], *WORKLOADS["mutex"].settings()]


def names(known: Collection[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        for name in text.split(","):
            if name not in known:
                raise argparse.ArgumentTypeError(f"'{name}' is not one of {', '.join(known)}")
        return list(dict.fromkeys(text.split(",")))
    return parse


def counts(most: int) -> Callable[[str], list[int]]:
    return lambda text: sorted({int(bounded(int, 1, most)(each)) for each in text.split(",")})


def setting(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    return names(SETTINGS)(name)[0], bounded(float, 0, 1e15)(value)


def parse_options() -> argparse.Namespace:
    parser = new_parser(__doc__)
    parser.epilog = "workloads:" + "".join(f"\n  {name:<13}{each.summary}"
                                           for name, each in WORKLOADS.items())
    add = parser.add_argument
    add("--build-dir", type=Path, required=True, help="`tools/dev simulate` supplies it")
    add("--workloads", type=names(WORKLOADS), default=list(WORKLOADS), metavar="LIST")
    add("--locks", type=names(LOCKS), default=LOCKS, metavar="LIST", help=", ".join(LOCKS))
    add("--cpus", type=counts(256), default=[2**n for n in range(9)], metavar="LIST",
        help="default: 1,2,4,...,256")
    add("--per-cpu", type=counts(4), default=[1, 4], metavar="LIST",
        help="threads per CPU, up to 4 (default: 1,4)")
    add("--machine", choices=MACHINES, default="epyc")
    add("--set", type=setting, action="append", default=[], metavar="NAME=VALUE",
        help=f"replace a value of bench/sim/catalog.py: {', '.join(SETTINGS)}")
    add("--charts", type=Path, metavar="DIRECTORY",
        help="also write simulation-N.svg there, for N threads per CPU")
    add("--validate", type=names(validate.SOURCES), nargs="?", const=list(validate.SOURCES),
        metavar="LIST", help="instead, compare with real machines, and exit with 1 on a miss: "
        f"{', '.join(validate.SOURCES)} (default: all)")
    return parser.parse_args()


def short(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def run_validation(runner: Runner, sources: list[str]) -> int:
    checks = [check for source in sources for check in validate.SOURCES[source](runner)]
    lines = [[check.source, check.case, short(check.real), short(check.simulated),
              f"{check.error:.2f}x", "MISSED" if check.missed else "ok"] for check in checks]
    header = ["source", "case", "real", "simulated", "error", "verdict"]
    print(Table(header, lines, ("source", "case", "verdict")).render(False))
    missed = sum(check.missed for check in checks)
    print(f"\n{missed} of {len(checks)} checks missed")
    return 1 if missed else 0


def print_curves(name: str, curves: targets.Curves) -> None:
    print(f"{name}, simulated: {WORKLOADS[name].summary}")
    lines = [[point.lock + ("" if point.lock.startswith("libpark") else " model"),
              str(point.cpus), str(point.cpus * point.per_cpu),
              *map(short, (each.rate, each.cpu, each.mean_wait)),
              ">" * each.cut_short + short(each.worst_wait), short(each.span)]
             for point, each in curves.items()]
    header = ["lock", "CPUs", "threads", "ops/us", "CPU us/op", "mean wait us", "worst wait us",
              "run us"]
    print(Table(header, lines, ("lock",)).render(False), end="\n\n", flush=True)


def run_curves(runner: Runner, options: argparse.Namespace) -> int:
    charts = {per_cpu: options.charts / f"simulation-{per_cpu}.svg"
              for per_cpu in options.per_cpu if options.charts}
    for path in charts.values():
        check_writable(path)
    curves: targets.Curves = {}
    for name in options.workloads:
        workload = WORKLOADS[name]
        points = [targets.Point(name, lock, per_cpu, cpus) for per_cpu in options.per_cpu
                  for lock in workload.entrants if lock in options.locks
                  for cpus in options.cpus if cpus * per_cpu >= workload.least_threads]
        found = dict(zip(points, runner.simulate_all(
            Job(workload, point.lock, MACHINES[options.machine], point.cpus,
                point.cpus * point.per_cpu) for point in points)))
        if found:
            print_curves(name, found)
        curves |= found
    if not curves:
        raise UsageError("none of those workloads runs on those locks with so few threads")
    if lines := list(targets.verdicts(curves)):
        header = ["workload", "simulated target", "worst", "CPUs x threads", "verdict"]
        print(Table(header, lines, (*header[:2], "verdict")).render(False))
    for per_cpu, path in charts.items():
        path.write_text(chart.draw(curves, per_cpu, options.machine))
    return 0


def main() -> int:
    options = parse_options()
    runner = Runner(options.build_dir, dict(options.set))
    try:
        if options.validate:
            return run_validation(runner, options.validate)
        return run_curves(runner, options)
    except (Failure, UsageError, OSError) as error:
        print(f"simulate: {error}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
