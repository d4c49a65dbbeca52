#!/usr/bin/env python3
"""Time rotifer beside the peers on PATH, and check that their results agree.

    scripts/compare.py index genome.fa --threads 2

Writes comparison.md and comparison.svg (time against memory; needs matplotlib) to --output.
"""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path
from types import ModuleType

from comparison import assemble, compress, graph, index, kmers, pangenome, reads
from comparison.contest import hold, warm
from comparison.report import plot, table

PROJECT = Path(__file__).resolve().parent.parent
# Each job, with the number of files that it takes.
JOBS: dict[str, tuple[ModuleType, int | str]] = {
    "index": (index, 1),
    "pangenome": (pangenome, "+"),
    "reads": (reads, "+"),
    "kmers": (kmers, 1),
    "graph": (graph, "+"),
    "assemble": (assemble, 1),
    "compress": (compress, 1),
}


def parse_arguments() -> argparse.Namespace:
    built = PROJECT / "target/release/rotifer"
    parser = argparse.ArgumentParser(description=__doc__)
    jobs = parser.add_subparsers(dest="job", required=True)
    for name, (module, files) in JOBS.items():
        job = jobs.add_parser(name, help=module.__doc__, description=module.__doc__)
        job.add_argument("files", nargs=files, type=lambda name: Path(name).absolute())
        job.add_argument("--threads", type=int, default=os.cpu_count())
        job.add_argument("--runs", type=int, default=3, help="the median is reported")
        job.add_argument("--rotifer", default=built if built.exists() else "rotifer")
        job.add_argument("--output", type=Path, default=PROJECT / "bench-data")
        module.add_arguments(job)
    args = parser.parse_args()
    rotifer = shutil.which(args.rotifer)
    if args.runs < 1 or not all(file.is_file() for file in args.files) or not rotifer:
        parser.error("it needs files, at least one run, and `cargo build --release`")
    args.rotifer = Path(rotifer).absolute()
    return args


def main() -> None:
    args = parse_arguments()
    args.output.mkdir(parents=True, exist_ok=True)
    warm(args.files)
    with tempfile.TemporaryDirectory(dir=args.output) as folder:
        work = Path(folder).absolute()
        contests = JOBS[args.job][0].contests(args, work)
        results = [hold(contest, args.runs, work) for contest in contests]
    others = f" and {len(args.files) - 1} more" if len(args.files) > 1 else ""
    title = f"{args.files[0].name}{others}, {args.threads} threads, median of {args.runs}"
    report = f"{title}\n\n{table(results)}"
    (args.output / "comparison.md").write_text(report)
    print(report, end="")
    plot(results, title, args.output / "comparison.svg")
    sys.exit(any(result.verdict.startswith("DIFFERENT") for result in results))


if __name__ == "__main__":
    main()
