"""Curves as an SVG: a row of panels for each workload, with logarithmic axes."""

import math

from catalog import WORKLOADS
from targets import Curves

PANELS = {"rate": "operations per us (more is better)", "cpu": "CPU us per operation",
          "worst_wait": "worst wait, us"}
COLOURS = {"libpark": "#0060b0", "libpark-run": "#009e73", "futex": "#d55e00",
           "counted": "#d55e00", "spin": "#e6a117", "mcs": "#888888", "parking-lot": "#cc79a7"}
LEFT, TOP = 60, 62
PLOT_WIDTH, PLOT_HEIGHT = 235, 150
PITCH_X, PITCH_Y = 295, 232
FAINT = "#dddddd"


def text(x: float, y: float, words: str, anchor: str = "start", size: int = 11) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" font-size="{size}">{words}</text>'


def box(x: float, y: float, width: int, height: int, colour: str) -> str:
    return f'<path d="M{x:.0f} {y:.0f}h{width}v{height}h-{width}z" fill="{colour}"/>'


def panel(curves: Curves, figure: str, left: float, top: float) -> list[str]:
    # A wait can be 0, which a logarithm cannot show.
    logs = {point: math.log10(max(getattr(figures, figure), 1e-3))
            for point, figures in curves.items()}
    low = math.floor(min(logs.values()))
    high = max(math.ceil(max(logs.values())), low + 1)
    counts = sorted({point.cpus for point in curves})

    def x(cpus: int) -> float:
        return left + PLOT_WIDTH * math.log(cpus / counts[0], max(counts[-1] / counts[0], 2))

    def y(log: float) -> float:
        return top + PLOT_HEIGHT * (high - log) / (high - low)

    parts = [text(left, top - 8, PANELS[figure])]
    for power in range(low, high + 1):
        parts += [box(left, y(power), PLOT_WIDTH, 1, FAINT),
                  text(left - 6, y(power) + 4, f"{10.0**power:.7g}", "end", 10)]
    parts += [text(x(cpus), top + PLOT_HEIGHT + 14, str(cpus), "middle", 10) for cpus in counts]
    # libpark comes first, and is drawn last, on top.
    for lock in reversed(dict.fromkeys(point.lock for point in curves)):
        path = " ".join(f"{x(point.cpus):.1f},{y(logs[point]):.1f}"
                        for point in sorted(curves) if point.lock == lock)
        width = 2.5 if lock.startswith("libpark") else 1.3
        parts.append(f'<polyline points="{path}" fill="none" stroke="{COLOURS[lock]}" '
                     f'stroke-width="{width}" stroke-linejoin="round"/>')
    parts += [f'<circle cx="{x(point.cpus):.1f}" cy="{y(logs[point]):.1f}" r="3" fill="#ffffff" '
              f'stroke="{COLOURS[point.lock]}"/>' for point, figures in curves.items()
              if figure == "worst_wait" and figures.cut_short]
    return parts


def row(workload: str, curves: Curves, top: float) -> list[str]:
    parts = [text(16, top + 14, f"{workload}: {WORKLOADS[workload].summary}", size=13)]
    left = 400
    for lock in dict.fromkeys(point.lock for point in curves):
        label = lock if lock.startswith("libpark") else f"{lock} model"
        parts += [box(left, top + 9, 14, 3, COLOURS[lock]), text(left + 18, top + 14, label)]
        left += 32 + 6 * len(label)
    for column, figure in enumerate(PANELS):
        parts += panel(curves, figure, LEFT + column * PITCH_X, top + 44)
    return parts


def draw(curves: Curves, per_cpu: int, machine: str) -> str:
    workloads = list(dict.fromkeys(point.workload for point in curves))
    width, height = LEFT + len(PANELS) * PITCH_X - 30, TOP + len(workloads) * PITCH_Y
    title = f"Simulated, not measured: {per_cpu} thread{'s' * (per_cpu > 1)} per CPU"
    parts = [text(16, 26, title, size=15),
             text(16, 45, f"Machine {machine}. The horizontal axis is the number of CPUs. "
                  "A ring marks a wait that outlasted the run.")]
    for index, workload in enumerate(workloads):
        parts += row(workload, {point: figures for point, figures in curves.items()
                                if (point.workload, point.per_cpu) == (workload, per_cpu)},
                     TOP + index * PITCH_Y)
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" role="img">',
        f"<title>{title}</title>", box(0, 0, width, height, "#ffffff"), *parts, "</svg>"]) + "\n"
