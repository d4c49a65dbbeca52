#!/usr/bin/env python3
"""Time rotifer beside every index builder on PATH, and check that their files are identical.

    scripts/compare.py genome.fa --threads 2

Writes comparison.md and comparison.svg (time against memory; needs matplotlib) to --output.
"""

import argparse
import filecmp
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
# Each builder with its best flags. bwa and bwa-mem2 have no threads to set.
BUILDERS = {
    "bwa": "bwa index -p {prefix} {fasta}",
    "bwa-mem2": "bwa-mem2 index -p {prefix} {fasta}",
    "minibwa": "minibwa index -t {threads} {fasta} {prefix}",
    "bowtie2": "bowtie2-build --threads {threads} {fasta} {prefix}",
    "bowtie": "bowtie-build --threads {threads} {fasta} {prefix}",
}
OWN_FORMATS = {".rot": [], ".rot --small": ["--small"]}


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    peak_bytes: float
    output_bytes: float

    def cells(self) -> str:
        times = f"{self.seconds:.1f} | {self.cpu_seconds:.1f}"
        return f"{times} | {self.peak_bytes / 1e6:,.0f}"


@dataclass(frozen=True)
class Result:
    format: str
    ours: Run
    theirs: Run | None
    verdict: str


def measure(command: list[str], folder: Path) -> Run | None:
    """Runs a command that writes into an emptied folder. Returns None if it fails."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0:
            log.seek(0)
            ending = log.read()[-500:].decode(errors="replace")
            print(f"{' '.join(command)} failed ({process.returncode}):\n{ending}", file=sys.stderr)
            return None
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    size = sum(file.stat().st_size for file in folder.iterdir())
    return Run(seconds, usage.ru_utime + usage.ru_stime, peak, size)


def median(runs: list[Run]) -> Run:
    return Run(*map(statistics.median, zip(*(vars(run).values() for run in runs))))


def differing_files(ours: Path, theirs: Path) -> list[str]:
    names = sorted({file.name for folder in (ours, theirs) for file in folder.iterdir()})
    filecmp.clear_cache()
    _, different, missing = filecmp.cmpfiles(ours, theirs, names, shallow=False)
    return different + missing


def compare(name: str, args: argparse.Namespace, work: Path) -> Result:
    """Runs rotifer and the format's own builder in turn."""
    our_folder, their_folder = work / "ours", work / "theirs"
    flags = OWN_FORMATS.get(name, ["--format", name])
    ours = [args.rotifer, "index", args.fasta, "-t", args.threads, "-o", our_folder / "x", *flags]
    places = {"prefix": their_folder / "x", "fasta": args.fasta, "threads": args.threads}
    theirs = [word.format(**places) for word in BUILDERS.get(name, "").split()]
    verdict = ""
    if theirs and not shutil.which(theirs[0]):
        theirs, verdict = [], f"{theirs[0]} is not on PATH"
    our_runs, their_runs = [], []
    for _ in range(args.runs):
        our_run = measure([str(word) for word in ours], our_folder)
        if our_run is None:
            sys.exit(1)
        our_runs.append(our_run)
        if theirs and (their_run := measure(theirs, their_folder)):
            their_runs.append(their_run)
        elif theirs:
            theirs, their_runs, verdict = [], [], f"{theirs[0]} failed"
    if not their_runs:
        return Result(name, median(our_runs), None, verdict)
    different = differing_files(our_folder, their_folder)
    verdict = f"DIFFERENT: {' '.join(different)}" if different else "identical"
    return Result(name, median(our_runs), median(their_runs), verdict)


def table(results: list[Result]) -> str:
    sides = "builder: s | CPU s | peak MB | rotifer: s | CPU s | peak MB"
    lines = [f"| format | {sides} | times as fast | output MB | files |", f"|---{'|--:' * 8}|---|"]
    for result in results:
        ours, theirs = result.ours, result.theirs
        builder = theirs.cells() if theirs else " |  | "
        ratio = f"{theirs.seconds / ours.seconds:.1f}" if theirs else ""
        rest = f"{ratio} | {ours.output_bytes / 1e6:,.0f} | {result.verdict}"
        lines.append(f"| {result.format} | {builder} | {ours.cells()} | {rest} |")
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
        axes.plot(points[0][0], points[1][0], "o", color=f"C{number}", label=result.format)
    axes.set(xlabel="peak memory (MB)", ylabel="wall time (s)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    figure.legend(loc="outside right upper", title="filled: rotifer\nhollow: its own builder")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    formats = [*BUILDERS, *OWN_FORMATS]
    built = PROJECT / "target/release/rotifer"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fasta", type=Path)
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--runs", type=int, default=3, help="the median is reported")
    parser.add_argument("--formats", nargs="+", choices=formats, default=formats)
    parser.add_argument("--rotifer", default=built if built.exists() else "rotifer")
    parser.add_argument("--output", type=Path, default=PROJECT / "bench-data")
    args = parser.parse_args()
    if args.runs < 1 or not args.fasta.is_file() or not shutil.which(args.rotifer):
        parser.error("it needs a FASTA file, at least one run, and `cargo build --release`")

    args.output.mkdir(parents=True, exist_ok=True)
    with args.fasta.open("rb") as fasta:  # Warms the page cache.
        while fasta.read(1 << 20):
            pass
    with tempfile.TemporaryDirectory(dir=args.output) as work:
        results = [compare(name, args, Path(work)) for name in args.formats]
    title = f"{args.fasta.name}, {args.threads} threads, median of {args.runs}"
    report = f"{title}\n\n{table(results)}"
    (args.output / "comparison.md").write_text(report)
    print(report, end="")
    plot(results, title, args.output / "comparison.svg")
    sys.exit(any(result.verdict.startswith("DIFFERENT") for result in results))


if __name__ == "__main__":
    main()
