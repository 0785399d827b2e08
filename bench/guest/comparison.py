"""Sets capOS's figures beside Linux's, as JSON and as a table."""

import re
from typing import Any

from bench.common import Failure

FORMAT = "capos-bench"
VERSION = 1

# For a figure of capOS: the figure of Linux that it stands beside, and the most that it may be.
PEERS: dict[str, tuple[str, float | None]] = {
    "failed_wait": ("failed_wait", 0.75),
    "empty_wake": ("empty_wake", 0.75),
    "round_trip": ("round_trip", 0.4),
    "futex_failed_wait": ("failed_wait", None),
    "futex_empty_wake": ("empty_wake", None),
    "futex_round_trip": ("round_trip", None),
    "notification_round_trip": ("round_trip", 0.25),
    "call_round_trip": ("round_trip", None),
}


def figures(system: str, output: str) -> dict[str, int]:
    found = {name: int(value) for name, value in re.findall(r"^(\w+)=(\d+)\r?$", output, re.M)}
    for name, _ in PEERS.values():
        if not found.get(name):
            raise Failure(f"{system} printed no {name}:\n{output.rstrip()}")
    return found


def rows(capos: dict[str, int], linux: dict[str, int]) -> list[dict[str, Any]]:
    made = []
    for name, value in capos.items():
        peer, target = PEERS.get(name, ("", None))
        ratio = value / linux[peer] if peer in linux else None
        made.append({"name": name, "capos": value, "linux": linux.get(peer), "ratio": ratio,
                     "target": target, "met": ratio <= target if ratio and target else None})
    return made


def table(results: dict[str, Any]) -> str:
    lines = [f"{'instructions':<26}{'capOS':>8}{'Linux':>8}{'ratio':>8}  target"]
    for row in results["rows"]:
        line = f"{row['name']:<26}{row['capos']:>8,}"
        if row["linux"]:
            line += f"{row['linux']:>8,}{row['ratio']:>8.2f}"
        if row["met"] is not None:
            line += f"  {row['target']}, {'met' if row['met'] else 'MISSED'}"
        lines.append(line)
    if results["linux_fifo_round_trip"]:
        lines.append(f"{'round_trip, SCHED_FIFO':<34}{results['linux_fifo_round_trip']:>8,}")
    lines += ["", "seconds from the command's start to main"]
    lines += [f"{each['system']}, {each['cpus']} CPU{'s' * (each['cpus'] > 1)}".ljust(26)
              + f"{each['seconds']:>8.2f}" for each in results["start_to_main"]]
    lines += ["", results["qemu"]]
    if results["linux"]:
        lines.append(f"{results['linux']}, {results['linux_command_line']}")
    return "\n".join(lines)
