"""Throughput against threads as an SVG chart: a panel for each workload, a curve for each peer."""

import math

from .chart import FAINT, WIDTH, box, document, text
from .model import PEERS, SUBJECT
from .results import Results, RowResult
from .rows import family
from .tables import digits, peer_columns

COLUMNS = 3
PANEL_WIDTH, PANEL_HEIGHT = 292, 230
PLOT_WIDTH, PLOT_HEIGHT = 226, 165
TOP = 90
# Okabe and Ito's palette, which the colour-blind can tell apart, and two more.
COLOURS = dict(zip((SUBJECT, *PEERS), ("#000000", "#d55e00", "#e69f00", "#009e73", "#56b4e9",
                                       "#0072b2", "#cc79a7", "#7b3fbf", "#999999")))
OTHER_COLOUR = "#8c6d31"

Series = dict[int, RowResult]  # by the number of threads


def families(results: Results) -> dict[str, Series]:
    found: dict[str, Series] = {}
    for row in results.rows:
        if row.samples and (place := family(row.name)):
            found.setdefault(place[0], {})[place[1]] = row
    return {name: series for name, series in found.items() if len(series) > 1}


def curve(points: list[tuple[float, float]], peer: str) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return (f'<polyline points="{path}" fill="none" stroke="{COLOURS.get(peer, OTHER_COLOUR)}" '
            f'stroke-width="{3 if peer == SUBJECT else 1.5}" stroke-linejoin="round"/>')


def tick_step(highest: float) -> float:
    """A round step that reaches `highest` in at most five."""
    decade = 10.0 ** math.floor(math.log10(highest / 5))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor * 5 >= highest)


def panel(name: str, series: Series, peers: list[str], cpus: int, left: float,
          top: float) -> list[str]:
    fewest, most = min(series), max(series)
    highest = max(row.median(peer) for row in series.values() for peer in row.samples)
    step = tick_step(highest)
    ticks = math.ceil(highest / step)

    def x(threads: int) -> float:
        return left + math.log(threads / fewest) / math.log(most / fewest) * PLOT_WIDTH

    def y(value: float) -> float:
        return top + (1 - value / (ticks * step)) * PLOT_HEIGHT

    parts = [text(left, top - 10, f"{name}, {series[most].metric.unit}", size=12)]
    if cpus < most:
        edge = x(max(cpus, fewest))
        parts.append(box(edge, top, x(most) - edge, PLOT_HEIGHT, "#f3f3f3"))
    for value in (tick * step for tick in range(ticks + 1)):
        parts += [box(left, y(value) - 0.5, PLOT_WIDTH, 1, FAINT),
                  text(left - 6, y(value) + 4, f"{float(digits(value)):g}", "end", 10)]
    last_label = -math.inf
    for threads in sorted(series):
        if x(threads) - last_label >= 20:
            last_label = x(threads)
            parts.append(text(last_label, top + PLOT_HEIGHT + 14, str(threads), "middle", 10))
    for peer in reversed(peers):
        if points := [(x(threads), y(row.median(peer))) for threads, row in sorted(series.items())
                      if peer in row.samples]:
            parts.append(curve(points, peer))
    return parts


def draw(results: Results) -> str:
    shown = families(results)
    peers = [peer for peer in peer_columns(results)
             if any(peer in row.samples for series in shown.values() for row in series.values())]
    parts = [text(16, 26, "Throughput against threads. Higher is better, and the shade has more "
                  "threads than CPUs.", size=15),
             text(16, 45, f"{results.machine()}; medians of {results.rounds} rounds")]
    for index, peer in enumerate(peers):
        left = 16 + index * (WIDTH - 32) / max(len(peers), 9)
        parts += [curve([(left, 63), (left + 16, 63)], peer), text(left + 20, 67, peer)]
    for index, (name, series) in enumerate(shown.items()):
        line, column = divmod(index, COLUMNS)
        parts += panel(name, series, peers, results.cpus(), 60 + column * PANEL_WIDTH,
                       TOP + 20 + line * PANEL_HEIGHT)
    return document("Throughput against threads",
                    TOP + math.ceil(len(shown) / COLUMNS) * PANEL_HEIGHT, parts)
