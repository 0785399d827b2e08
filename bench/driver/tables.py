"""The report as tables, in plain text or in Markdown."""

import math
import textwrap

from common import Table

from .model import FLOOR, MUTEX_PEERS, SUBJECT, Goal, Row
from .results import FAILED, MET, MET_IN_PART, METRICS, MISSED, Results, RowResult

Block = Table | str


def digits(value: float | None, significant: int = 3) -> str:
    if value is None:
        return ""
    if value == 0:
        return "0"
    return f"{value:.{max(0, significant - 1 - math.floor(math.log10(value)))}f}"


def times(ratio: float | None) -> str:
    """Rounded down, so that a ratio just short of its target does not print as the target."""
    return "" if ratio is None else f"{math.floor(ratio * 100 + 1e-9) / 100:.2f}x"


def target_text(goal: Goal, unit: str) -> str:
    if goal.figures:
        targets = [f"{name} {target:g}x" for name, target in goal.figures.items() if target]
        return f"{', '.join(targets)} {goal.against}"
    if goal.limit is not None:
        return f"<= {goal.limit:g} {unit}"
    if goal.target is None:
        return ""
    return f"{goal.target:g}x {goal.against or ''}".strip()


def median_cell(row: RowResult, peer: str) -> str:
    if peer in row.failures:
        return FAILED
    if peer not in row.samples:
        return ""
    spread = f" ±{row.spread(peer):.0%}" if len(row.samples[peer]) > 1 else ""
    return digits(row.median(peer)) + spread


def peer_columns(results: Results) -> list[str]:
    return [peer for peer in results.libraries
            if any(peer in row.samples or peer in row.failures for row in results.rows)]


def comparison(results: Results) -> Table:
    peers = peer_columns(results)
    header = ["row", "unit", *peers, "vs glibc", "best peer", "vs best", "target", "verdict"]
    lines = [[row.name, row.metric.unit, *(median_cell(row, peer) for peer in peers),
              times(row.ratio("glibc")), row.best_peer() or "", times(row.ratio(row.best_peer())),
              target_text(row.goal, row.metric.unit), row.verdict()] for row in results.lines()]
    return Table(header, lines, ("row", "unit", "best peer", "target", "verdict"))


def conclusions(results: Results) -> list[Block]:
    blocks: list[Block] = []
    for row in results.rows:
        if FLOOR in row.samples and SUBJECT in row.samples:
            blocks.append(f"The floor for {row.name}, one locked instruction per iteration, is "
                          f"{median_cell(row, FLOOR)} {row.metric.unit}; libpark is at "
                          f"{times(row.ratio(FLOOR))} of it.")
    shares = [f"{share:.0%} in {row.name}" for row in results.rows if row.goal.target
              and (share := row.figure("folly", "slot_share")) is not None]
    if shares:
        blocks.append(f"Of folly's read locks, its reader slots took {', '.join(shares)}.")
    if mean := results.mean():
        verdict = f" Target {results.mean_target:g}x: {mean.verdict}." if mean.verdict else ""
        blocks.append(f"Geometric mean against the best peer, over {mean.rows} of the "
                      f"{results.mean_rows} mutex throughput rows with a target: "
                      f"{times(mean.ratio)}.{verdict}")
    verdicts = [row.verdict() for row in results.lines()]
    met = verdicts.count(MET) + verdicts.count(MET_IN_PART)
    caveat = (f" {MET_IN_PART} means that some of the row's peers did not run."
              if MET_IN_PART in verdicts else "")
    return [*blocks, f"Targets: {met} met, {verdicts.count(MISSED)} missed.{caveat}"]


def costs(results: Results) -> list[Block]:
    def beside_best(row: RowResult, name: str, per: str | None, scale: int | None) -> str:
        values = [row.figure(peer, name, per) for peer in (SUBJECT, row.best_peer())]
        return " / ".join(f"{value:.2f}" if scale is None else count(value * scale)
                          for value in values if value is not None)

    def count(value: float) -> str:
        return digits(value, 2) if value >= 0.001 or value == 0 else "<0.001"

    def own(row: RowResult, name: str) -> str:
        value = row.figure(SUBJECT, name, "ops")
        return "" if value is None else count(value * 1000)

    lines = [[row.name, beside_best(row, "cpu_seconds", "seconds", None),
              beside_best(row, "fairness", None, None), beside_best(row, "switches", "ops", 1000),
              *(own(row, name) for name in ("parks", "wakes", "handoffs", "rescues"))]
             for row in results.rows if row.figure(SUBJECT, "switches") is not None]
    if not lines:
        return []
    return [
        "Costs, as libpark / the best peer. CPUs is CPU time over elapsed time. Fairness is Jain's "
        "index of the operations of each thread: 1 is even, and 1/n is one thread doing all. "
        "Context switches and libpark's own counts are per 1000 operations.",
        Table(["row", "CPUs", "fairness", "switches", "parks", "wakes", "hand-offs", "rescues"],
              lines)]


def memory(results: Results) -> list[Block]:
    def cell(row: RowResult, peer: str) -> str:
        sizes = [row.figure(peer, name) for name in ("allocated_bytes", "resident_bytes")]
        return " / ".join(f"{size / 2**20:.2f}" for size in sizes if size is not None)

    peers = peer_columns(results)
    lines = [[row.name, *(cell(row, peer) for peer in peers)] for row in results.rows
             if row.figure(SUBJECT, "allocated_bytes") is not None]
    if not lines:
        return []
    return ["Memory in MiB, from jemalloc: allocated during the run (buckets, nodes and what the "
            "locks allocate) / resident in all.", Table(["row", *peers], lines)]


def mishaps(results: Results) -> list[Block]:
    return [*(f"Skipped {name}: {reason}." for name, reason in results.skipped.items()),
            *(f"{FAILED}: {failure}" for failure in results.failures())]


def join(blocks: list[Block], markdown: bool) -> str:
    return "\n\n".join(block.render(markdown) if isinstance(block, Table) else
                       textwrap.fill(block.replace("*", "\\*") if markdown else block, 100,
                                     break_on_hyphens=False, break_long_words=False)
                       for block in blocks) + "\n"


def method(results: Results) -> str:
    return (f"Medians of {results.rounds} interleaved rounds of {results.seconds:g} s, ± half "
            "their range. A number that ends a row's name counts its threads. Above 1x, libpark "
            "is the better.")


def full_report(results: Results, markdown: bool) -> str:
    libraries = ", ".join(f"{name} {version}" for name, version in results.libraries.items())
    build = "; ".join(f"{name}: {value}" for name, value in results.build.items())
    absent = [peer for peer in MUTEX_PEERS if peer not in results.libraries]
    return join([
        f"{results.command}, {results.date}, on {results.machine()}.",
        f"{libraries}; {build}." + (f" Not run: {', '.join(absent)}." if absent else ""),
        method(results), comparison(results), *conclusions(results), *costs(results),
        *memory(results), *mishaps(results),
    ], markdown)


def quick_report(results: Results, markdown: bool) -> str:
    lines = [[row.name, row.metric.unit, median_cell(row, SUBJECT), median_cell(row, "glibc"),
              times(row.ratio("glibc"))] for row in results.lines()]
    return join([f"libpark beside glibc, on {results.machine()}. {method(results)}",
                 Table(["row", "unit", SUBJECT, "glibc", "ratio"], lines, ("row", "unit")),
                 *mishaps(results)], markdown)


def row_list(rows: list[Row], markdown: bool) -> str:
    lines = [[row.name, target_text(row.goal, METRICS[row.goal.metric].unit), row.description]
             for row in rows]
    header = ["row", "target", "what it measures"]
    return join([Table(header, lines, tuple(header))], markdown)
