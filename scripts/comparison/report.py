"""Results as a table and as a plot."""

import sys
from pathlib import Path

from comparison.contest import Result, Run


def cells(run: Run | None) -> str:
    if run is None:
        return " |  |  | "
    sizes = f"{run.peak_bytes / 1e6:,.0f} | {run.output_bytes / 1e6:,.1f}"
    return f"{run.seconds:.2f} | {run.cpu_seconds:.1f} | {sizes}"


def table(results: list[Result]) -> str:
    sides = " | ".join(f"{side}: s | CPU s | peak MB | output MB" for side in ("peer", "rotifer"))
    lines = [f"| job | {sides} | times as fast | results |", f"|---{'|--:' * 9}|---|"]
    for result in results:
        ours, theirs = result.ours, result.theirs
        ratio = f"{theirs.seconds / ours.seconds:.1f}" if theirs else ""
        lines.append(
            f"| {result.name} | {cells(theirs)} | {cells(ours)} | {ratio} | {result.verdict} |"
        )
    return "\n".join(lines) + "\n"


def plot(results: list[Result], title: str, path: Path) -> None:
    # Imported late: a child's peak memory is never reported below its parent's.
    try:
        import matplotlib
        from matplotlib.figure import Figure
        from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
    except ImportError:
        print("matplotlib is not installed, so there is no plot", file=sys.stderr)
        return
    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", title=title)
    for number, result in enumerate(results):
        runs = [run for run in (result.ours, result.theirs) if run]
        points = [run.peak_bytes / 1e6 for run in runs], [run.seconds for run in runs]
        axes.plot(*points, "o:", color=f"C{number}", markerfacecolor="white", linewidth=1)
        axes.plot(points[0][0], points[1][0], "o", color=f"C{number}", label=result.name)
    axes.set(xlabel="peak memory (MB)", ylabel="wall time (s)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    figure.legend(loc="outside right upper", title="filled: rotifer\nhollow: its peer")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
