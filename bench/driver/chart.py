"""The ratios as an SVG chart: a bar for each row, from 1x on a logarithmic axis."""

import math
from dataclasses import dataclass
from html import escape

from .results import Results
from .tables import times

WIDTH = 900
PLOT_LEFT = 230
PLOT_RIGHT = 740
TOP = 104
PITCH = 16
GROUP_GAP = 8
TIE = 0.05
AHEAD, LEVEL, BEHIND = "#2b7bba", "#999999", "#c8402f"
INK, FAINT = "#222222", "#dddddd"


@dataclass(frozen=True)
class Bar:
    label: str
    ratio: float
    rival: str

    @property
    def colour(self) -> str:
        if abs(self.ratio - 1) < TIE:
            return LEVEL
        return AHEAD if self.ratio > 1 else BEHIND


def bars(results: Results) -> list[Bar]:
    return [Bar(row.name, ratio, row.rival() or "")
            for whole in results.rows for row in whole.lines()
            if row.goal.target or not whole.goal.figures
            if row.goal.limit is None and (ratio := row.ratio(row.rival())) is not None]


def text(x: float, y: float, content: str, anchor: str = "start", size: int = 11) -> str:
    return (f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size}" '
            f'fill="{INK}">{escape(content)}</text>')


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return (f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" '
            f'fill="{colour}"/>')


def document(title: str, height: int, parts: list[str]) -> str:
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
        f'viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" role="img">',
        f"<title>{title}</title>", box(0, 0, WIDTH, height, "#ffffff"), *parts, "</svg>"]) + "\n"


def heading(results: Results) -> list[str]:
    parts = [text(16, 26, "libpark against the peer named on the right", size=15),
             text(16, 45, f"{results.machine()}; medians of {results.rounds} rounds; "
                  "further right is better")]
    for x, colour, meaning in ((16, AHEAD, "ahead"), (90, LEVEL, f"within {TIE:.0%}"),
                               (190, BEHIND, "behind")):
        parts += [box(x, 58, 10, 10, colour), text(x + 16, 67, meaning)]
    return parts


def draw(results: Results) -> str:
    shown = bars(results)
    extremes = [0.5, 2.0, *(bar.ratio for bar in shown)]
    low, high = math.floor(math.log2(min(extremes))), math.ceil(math.log2(max(extremes)))

    def place(ratio: float) -> float:
        return PLOT_LEFT + (math.log2(ratio) - low) / (high - low) * (PLOT_RIGHT - PLOT_LEFT)

    marks = []
    y = TOP
    for bar, previous in zip(shown, shown[:1] + shown):
        if bar.label.split("/")[0] != previous.label.split("/")[0]:
            y += GROUP_GAP
        left, right = sorted((place(1), place(bar.ratio)))
        marks += [text(PLOT_LEFT - 12, y + 11, bar.label, "end"),
                  box(left, y + 2, max(right - left, 1), PITCH - 5, bar.colour),
                  text(PLOT_RIGHT + 56, y + 11, times(bar.ratio), "end"),
                  text(PLOT_RIGHT + 64, y + 11, bar.rival)]
        y += PITCH

    grid = []
    for power in range(low, high + 1):
        x = place(2.0**power)
        label = f"{2**power}x" if power >= 0 else f"1/{2**-power}"
        grid += [box(x - 0.5, TOP - 4, 1, y - TOP + 8, FAINT if power else "#888888"),
                 text(x, TOP - 10, label, "middle"), text(x, y + 18, label, "middle")]

    return document("libpark against its peers", y + 32, [*heading(results), *grid, *marks])
