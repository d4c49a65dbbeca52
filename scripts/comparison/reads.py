"""Search for reads: MEMs on one thread, and hits with errors. Many genomes get only the first."""

import argparse
import re
import shutil
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from comparison.contest import Contest, prepare, printed_rows, same_items

MIN_LENGTH = 19
MISMATCHES = 2
EDITS = 4
UNMAPPED = 4
REVERSE = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--reads", type=Path, required=True, help="FASTQ of one read length")
    parser.add_argument("--count", type=int, default=200_000, help="how many of them to take")
    parser.add_argument("--batch", default="50", help="minibwa fastmap's -b")
    parser.add_argument("--fmd", type=Path, help="ropebwt3's index, if it is already built")


def write_reads(source: Path, count: int, path: Path) -> int:
    """Copies the first reads without N, which the peers treat as a letter. Returns their length."""
    length = 0
    with source.open("rb") as lines, path.open("wb") as reads:
        for record in zip(*[lines] * 4):
            if count > 0 and re.fullmatch(b"[ACGT]+\n", record[1]):
                reads.writelines(record)
                count, length = count - 1, len(record[1]) - 1
    return length


def same_mems(ours: Path, theirs: Path) -> str:
    return same_items("MEMs", map(tuple, printed_rows(ours)), map(tuple, printed_rows(theirs)))


def nearly_same_mems(ours: Path, theirs: Path) -> str:
    """bwa's text has random bases for N, and no break between records, so a few may differ."""
    our_count = sum(1 for _ in printed_rows(ours))
    their_count = sum(row[0] == b"EM" for row in printed_rows(theirs))
    prefix = "" if abs(our_count - their_count) <= our_count / 100 else "DIFFERENT: "
    return f"{prefix}{our_count:,} MEMs against {their_count:,}"


def placed(folder: Path) -> Iterable[list[bytes]]:
    rows = (row for row in printed_rows(folder) if not row[0].startswith(b"@"))
    return (row for row in rows if not int(row[1]) & UNMAPPED)


def same_hits(ours: Path, theirs: Path) -> str:
    def hits(folder: Path) -> Iterable[object]:
        return ((row[0], int(row[1]) & REVERSE, row[2], row[3]) for row in placed(folder))

    return same_items("hits", hits(ours), hits(theirs))


def none_missed(ours: Path, theirs: Path) -> str:
    our_reads = {row[0] for row in placed(ours)}
    their_reads = {row[0].split()[0] for row in printed_rows(theirs, "x.razers")}
    if missed := their_reads - our_reads:
        return f"DIFFERENT: {len(missed):,} reads missed"
    return f"{len(our_reads):,} reads placed, with all of the peer's {len(their_reads):,}"


def on_runs(args: argparse.Namespace, work: Path, reads: Path) -> Iterator[Contest]:
    rot, fasta = work / "runs.rot", work / "x.fa"
    fmd = args.fmd.absolute() if args.fmd else work / "x.fmd"
    prepare(args.rotifer, "pangenome", *args.files, "-o", rot)
    if not args.fmd and shutil.which("ropebwt3"):
        prepare(args.rotifer, "extract", rot, "-o", fasta)
        prepare("ropebwt3", "build", "-t", args.threads, "-d", "-o", fmd, fasta)
    yield Contest(
        "MEMs, run-length: ropebwt3",
        [args.rotifer, "mems", rot, reads, "-t", 1],
        ["ropebwt3", "mem", "-t", 1, "-l", MIN_LENGTH, fmd, reads],
        same_mems,
    )


def contests(args: argparse.Namespace, work: Path) -> Iterator[Contest]:
    reads, rot, prefix, fasta = work / "r.fq", work / "x.rot", work / "x", args.files[0]
    length = write_reads(args.reads, args.count, reads)
    yield from on_runs(args, work, reads)
    if len(args.files) > 1:
        return
    index = partial(prepare, args.rotifer, "index", fasta, "-o")
    index(rot)
    index(prefix, "--format", "bwa,minibwa,bowtie")
    for peer, flags in (("minibwa", ["-b", args.batch]), ("bwa", [])):
        yield Contest(
            f"MEMs: {peer}",
            [args.rotifer, "mems", rot, reads, "-t", 1],
            [peer, "fastmap", "-l", MIN_LENGTH, "-w", 0, *flags, prefix, reads],
            nearly_same_mems,
        )
    align = [args.rotifer, "align", rot, reads, "-t", args.threads]
    yield Contest(
        f"{MISMATCHES} mismatches: bowtie",
        [*align, "--mismatches", MISMATCHES],
        ["bowtie", "-v", MISMATCHES, "-a", "-S", "-p", args.threads, "-x", prefix, reads],
        same_hits,
    )
    identity = f"{100 - 100 * (EDITS + 0.1) / length:.3f}"
    sensitivity = ["-i", identity, "-rr", 100, "-m", 10**6]
    yield Contest(
        f"{EDITS} edits: razers3",
        [*align, "--edits", EDITS],
        ["razers3", *sensitivity, "-tc", args.threads, "-o", "x.razers", fasta, reads],
        none_missed,
    )
