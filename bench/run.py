#!/usr/bin/env python3
"""Measures libpark beside its peers, and reports the ratios.

Exit status: 0 if every measurement ran and checked out, whether or not its target is met; 1 if one
hung, crashed or gave a wrong result; 2 for bad usage.
"""

import argparse
import os
import shlex
import sys
from pathlib import Path

from common import UsageError, bounded, check_writable, new_parser
from driver import chart, scaling, storage, tables
from driver.measure import Plan, Program, measure
from driver.model import PEERS, SUBJECT, Row
from driver.results import Results
from driver.rows import QUICK, all_rows, family, matching

ROUNDS = 5
QUICK_ROUNDS = 3
SECONDS = 0.08
WATCHDOG = 30.0


def parse_arguments() -> argparse.Namespace:
    parser = new_parser(__doc__)
    add = parser.add_argument
    add("--build-dir", type=Path, metavar="DIR", help="a build with -Dbenchmarks=enabled")
    add("--rows", nargs="+", action="extend", metavar="GLOB",
        help="only these rows, such as mutex/empty or 'mutex/*/4'")
    add("--peers", nargs="+", action="extend", metavar="PEER",
        help=f"only these beside libpark: {', '.join(PEERS)}")
    add("--rounds", type=bounded(int, 1, 1000), metavar="N", help=f"default {ROUNDS}")
    add("--seconds", type=bounded(float, 0.001, 600), metavar="S",
        help=f"the window of one measurement, default {SECONDS}; rows on waits take 3 to 5 of them")
    add("--watchdog", type=bounded(float, 0.1, 3600), metavar="S",
        help=f"kill a measurement that overruns by this much, default {WATCHDOG:g}")
    add("--quick", action="store_true", help="a few rows beside glibc alone, in about 5 s")
    add("--preload", action="store_true",
        help="measure libpark as libpark-pthread.so, under the loops of glibc")
    add("--list", action="store_true", help="list the rows and their targets")
    add("--json", type=Path, metavar="FILE", help="save the results, with every round")
    add("--chart", type=Path, metavar="FILE.svg", help="draw the ratios")
    add("--scaling", type=Path, metavar="FILE.svg",
        help="draw throughput against threads; without --rows, measure only the rows for that")
    add("--markdown", action="store_true", help="print the tables as Markdown")
    add("--from", type=Path, dest="source", metavar="FILE.json",
        help="report saved results instead of measuring")
    return parser.parse_args()


def refuse_with(args: argparse.Namespace, option: str, others: list[str]) -> None:
    for other in others:
        if getattr(args, other):
            raise UsageError(f"--{other} cannot be used with {option}")


def choose_rows(args: argparse.Namespace) -> list[Row]:
    rows = all_rows()
    if args.scaling and not args.rows and not args.quick:
        return [row for row in rows if family(row.name)]
    globs = args.rows or (list(QUICK) if args.quick else ["*"])
    chosen = matching([row.name for row in rows], globs)
    return [row for row in rows if row.name in chosen]


def choose_peers(args: argparse.Namespace, program: Program) -> list[str]:
    def absence(peer: str) -> str:
        afresh = ", and configure it afresh" if PEERS[peer].startswith("install") else ""
        return f"{peer} is not in this build ({PEERS[peer]}{afresh})"

    if args.quick:
        refuse_with(args, "--quick", ["peers"])
        return ["glibc"]
    if not args.peers:
        for peer in PEERS:
            if peer not in program.libraries:
                print(f"Left out: {absence(peer)}.", file=sys.stderr)
        if not program.build["allocator"].startswith("jemalloc"):
            print("Left out: the hash map's memory, which needs jemalloc (libjemalloc-dev).",
                  file=sys.stderr)
        return [peer for peer in PEERS if peer in program.libraries]
    names = [name for word in args.peers for name in word.split(",") if name != SUBJECT]
    for name in names:
        if name not in PEERS:
            raise UsageError(f"--peers: unknown peer '{name}' (choose from {', '.join(PEERS)})")
        if name not in program.libraries:
            raise UsageError(f"--peers: {absence(name)}")
    return [peer for peer in PEERS if peer in names]


def command_line(args: argparse.Namespace, program: Program) -> str:
    """The command that repeats this measurement, without the paths of this machine."""
    words = ["tools/dev", "bench"] + ["--quick"] * args.quick + ["--preload"] * args.preload
    words += ["--conda"] * ("folly" in program.libraries)
    words += ["--scaling", args.scaling.name] if args.scaling else []
    for option in ("rows", "peers", "rounds", "seconds"):
        if value := getattr(args, option):
            words += [f"--{option}", *(value if isinstance(value, list) else [f"{value:g}"])]
    return shlex.join(words)


def check_scaling(args: argparse.Namespace, names: list[str]) -> None:
    stems = [place[0] for name in names if (place := family(name))]
    if args.scaling and len(stems) == len(set(stems)):
        raise UsageError("--scaling needs a workload at several thread counts, such as mutex/empty")


def obtain_results(args: argparse.Namespace) -> Results:
    if args.source:
        refuse_with(args, "--from", ["peers", "rounds", "seconds", "watchdog", "quick", "preload"])
        results = storage.load(args.source)
        if args.rows:
            chosen = matching([row.name for row in results.rows], args.rows)
            results.rows = [row for row in results.rows if row.name in chosen]
        check_scaling(args, [row.name for row in results.rows])
        return results
    if not args.build_dir:
        raise UsageError("--build-dir is needed to measure")
    rows = choose_rows(args)
    check_scaling(args, [row.name for row in rows])
    program = Program(args.build_dir, args.preload)
    plan = Plan(rows, choose_peers(args, program),
                args.rounds or (QUICK_ROUNDS if args.quick else ROUNDS),
                args.seconds or SECONDS, args.watchdog or WATCHDOG)
    return measure(program, plan, command_line(args, program))


def run(args: argparse.Namespace) -> int:
    if args.list:
        refuse_with(args, "--list", ["json", "chart", "scaling"])
        print(tables.row_list(choose_rows(args), args.markdown), end="")
        return 0
    outputs = [(path, render) for path, render in
               ((args.json, storage.to_json), (args.chart, chart.draw),
                (args.scaling, scaling.draw)) if path]
    for path, _ in outputs:
        check_writable(path)
    results = obtain_results(args)
    report = tables.quick_report if args.quick else tables.full_report
    try:
        for path, render in outputs:
            path.write_text(render(results), encoding="utf-8")
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from error
    finally:
        print(report(results, args.markdown), end="", flush=True)
    return 1 if results.failures() else 0


def main() -> int:
    try:
        return run(parse_arguments())
    except UsageError as error:
        print(f"run.py: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nrun.py: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # Python flushes standard output again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


if __name__ == "__main__":
    sys.exit(main())
