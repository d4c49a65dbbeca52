#!/usr/bin/env python3
"""Run the comparisons and benches of docs/benchmarks.md, on two threads, and print their tables.

    scripts/benchmark.py [PART...]

Needs Linux, `cargo build --release`, and what make_data.py needs. Peers come from PATH.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from comparison import threads
from comparison.contest import Command, measure, warm
from comparison.report import cells

SCRIPTS = Path(__file__).resolve().parent
ALONE = "| job | s | CPU s | peak MB | output MB |\n|---|--:|--:|--:|--:|\n"


class Suite:
    """Each part yields Markdown."""

    def __init__(self, rotifer: Path, folder: Path, work: Path) -> None:
        self.rotifer, self.folder, self.work = rotifer, folder, work

    def files(self, name: str) -> list[Path]:
        # In another process: a child's peak memory is never reported below its parent's.
        made = Path(output_of(SCRIPTS / "make_data.py", "--folder", self.folder, name).strip())
        return sorted(made.iterdir()) if made.is_dir() else [made]

    def compare(self, job: str, name: str, runs: int, *flags: object) -> str:
        settings = ["--threads", 2, "--runs", runs, "--rotifer", self.rotifer]
        output = ["--output", self.folder / "results" / f"{job}-{name}"]
        script = SCRIPTS / "compare.py"
        return f"`{name}`: " + output_of(script, job, *self.files(name), *settings, *output, *flags)

    def alone(self, title: str, job: str, files: list[Path], *flags: object) -> str:
        """A row for a job without a peer, whose output stays in alone/x."""
        warm(files)
        command = [self.rotifer, job, *files, "-t", 2, "-o", "x", *flags]
        return f"| {title} | {cells(measure(command, self.work / 'alone') or sys.exit(1))} |\n"

    def index(self) -> Iterator[str]:
        yield self.compare("index", "chr20", 1)
        yield self.compare("index", "human620m", 1, "--formats", "minibwa", ".rot")
        yield ALONE + self.alone("human3g", "index", self.files("human3g"))

    def pangenome(self) -> Iterator[str]:
        for name, runs in (("aureus", 3), ("zymoseptoria", 1), ("hap100", 3)):
            yield self.compare("pangenome", name, runs)
        files = self.files("hap1000")
        whole = self.alone("hap1000", "pangenome", files)
        yield ALONE + whole + self.alone("hap1000 --small", "pangenome", files, "--small")

    def shards(self) -> Iterator[str]:
        files, rows = self.files("hap32_long"), ALONE
        halves = [self.work / "first.rot", self.work / "second.rot"]
        for half, some in zip(halves, (files[:16], files[16:])):
            rows += self.alone(f"the {half.stem} 16 of hap32_long", "pangenome", some)
            (self.work / "alone/x").rename(half)
        yield rows + self.alone("their merge", "merge", halves)

    def reads(self) -> Iterator[str]:
        yield self.compare(
            "reads", "chr20", 1, "--reads", *self.files("chr20_reads"), "--batch", 200
        )

    def kmers(self) -> Iterator[str]:
        yield self.compare("kmers", "chr20_reads", 1, "--peers", "FastK", "KMC")

    def graph(self) -> Iterator[str]:
        yield self.compare("graph", "chr20", 3, "--peers", "cuttlefish")

    def compress(self) -> Iterator[str]:
        for name in ("ecoli", "english"):
            yield self.compare("compress", name, 3)

    def builds(self) -> Iterator[tuple[str, Command]]:
        for job, name, *flags in (
            ("index", "chr20"),
            ("pangenome", "primates"),
            ("pangenome", "hap100"),
            ("pangenome", "hap1000"),
            ("kmers count", "chr20_reads", "-k", "31"),
            ("graph", "chr20", "-k", "31"),
        ):
            warm(files := self.files(name))
            yield f"`{job}`, `{name}`", [self.rotifer, *job.split(), *files, *flags, "-o", "x"]

    def threads(self) -> Iterator[str]:
        yield threads.HEADER + "".join(threads.row(*build, 3, self.work) for build in self.builds())
        yield "".join(threads.phases(*build, self.work) for build in self.builds())

    def bounds(self) -> Iterator[str]:
        os.environ.update(ROTIFER_BENCH_GENOME=str(*self.files("human620m")), RAYON_NUM_THREADS="2")
        manifest = SCRIPTS.parent / "Cargo.toml"
        yield output_of("cargo", "bench", "-q", "--manifest-path", manifest, "--bench", "bounds")


PARTS: dict[str, Callable[[Suite], Iterator[str]]] = {
    part.__name__: part
    for part in (
        Suite.index,
        Suite.pangenome,
        Suite.shards,
        Suite.reads,
        Suite.kmers,
        Suite.graph,
        Suite.compress,
        Suite.threads,
        Suite.bounds,
    )
}


def output_of(*command: object) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{done.stdout}{words[0]} failed")
    return done.stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--folder", type=Path, default=SCRIPTS.parent / "bench-data")
    parser.add_argument("--rotifer", type=Path, default=SCRIPTS.parent / "target/release/rotifer")
    args = parser.parse_args()
    if not PARTS.keys() >= set(args.parts) or not args.rotifer.is_file():
        parser.error("it needs parts that exist, and `cargo build --release`")
    args.folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=args.folder) as work:
        suite = Suite(args.rotifer.absolute(), args.folder.absolute(), Path(work).absolute())
        for part in args.parts or PARTS:
            print(f"## {part}\n")
            for table in PARTS[part](suite):
                print(table, flush=True)
                if "DIFFERENT" in table:
                    sys.exit(1)


if __name__ == "__main__":
    main()
