"""Index many genomes and locate patterns in them, beside ropebwt3."""

import argparse
import gzip
import json
import random
import re
from collections.abc import Iterator
from pathlib import Path

from comparison.contest import Contest, prepare, printed_rows, same_items

PATTERNS = 10_000
PATTERN_LENGTH = 100
EVERY_HIT = 10**6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--batch", default="7g", help="ropebwt3's -m; it needs 5 bytes for each")


def write_patterns(fasta: Path, path: Path) -> None:
    """Draws lines of the FASTA, which is wrapped at the patterns' length."""
    rng, size, written = random.Random(1), fasta.stat().st_size, 0
    with fasta.open("rb") as lines, path.open("wb") as patterns:
        for _ in range(100 * PATTERNS):
            lines.seek(rng.randrange(size))
            lines.readline()
            line = lines.readline()
            if written < PATTERNS and re.fullmatch(b"[ACGTacgt]{%d}\n" % PATTERN_LENGTH, line):
                patterns.write(b">p%d\n%s" % (written, line))
                written += 1


def write_lengths(fasta: Path, path: Path) -> None:
    """Writes the names and lengths that ropebwt3 needs to print positions."""
    with fasta.open("rb") as lines, gzip.open(path, "wb") as lengths:
        name, length = b"", 0
        for line in lines:
            if line.startswith(b">"):
                lengths.write(b"%s\t%d\n" % (name, length) if name else b"")
                name, length = line[1:].split()[0], 0
            else:
                length += len(line) - 1
        lengths.write(b"%s\t%d\n" % (name, length))


def same_runs(rotifer: str, ours: Path, theirs: Path) -> str:
    info = json.loads(prepare(rotifer, "info", "--json", ours / "x.rot"))
    if info["bases"] != info["indexed_bases"]:
        return "not compared: ropebwt3 indexes N"
    runs, stated = info["runs"], prepare("ropebwt3", "stat", theirs / "x.fmd")
    return f"the same {runs:,} runs" if f"{runs} runs" in stated.splitlines() else "DIFFERENT: runs"


def same_hits(ours: Path, theirs: Path) -> str:
    return same_items(
        "hits",
        ((row[3], b":".join([row[0], row[5], row[1]])) for row in printed_rows(ours)),
        ((row[0], place) for row in printed_rows(theirs) for place in row[5:]),
    )


def contests(args: argparse.Namespace, work: Path) -> Iterator[Contest]:
    rot, fmd, fasta, patterns = (work / name for name in ("x.rot", "x.fmd", "x.fa", "p.fa"))
    threads = ["-t", args.threads]
    build = [args.rotifer, "pangenome", *args.files, *threads, "-o"]
    prepare(*build, rot)
    # ropebwt3 is many times faster on one file than on many.
    prepare(args.rotifer, "extract", rot, "--width", PATTERN_LENGTH, "-o", fasta)
    yield Contest(
        "build",
        [*build, "x.rot"],
        ["ropebwt3", "build", *threads, "-m", args.batch, "-d", "-o", "x.fmd", fasta],
        lambda ours, theirs: same_runs(args.rotifer, ours, theirs),
    )
    if not (work / "theirs/x.fmd").exists():
        return
    (work / "theirs/x.fmd").rename(fmd)
    prepare("ropebwt3", "ssa", *threads, "-o", f"{fmd}.ssa", fmd)
    write_lengths(fasta, Path(f"{fmd}.len.gz"))
    write_patterns(fasta, patterns)
    yield Contest(
        "locate",
        [args.rotifer, "locate", rot, patterns, *threads],
        ["ropebwt3", "mem", *threads, "-l", PATTERN_LENGTH, "-p", EVERY_HIT, fmd, patterns],
        same_hits,
    )
