"""Assemble a FASTQ file beside Velvet, and judge both by MUMmer's dnadiff."""

import argparse
import re
from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from pathlib import Path

from comparison.contest import Contest, prepare

VELVET = 'OMP_NUM_THREADS="$1" && export OMP_NUM_THREADS && velveth . "$2" -fastq -short "$3"'
VELVET += " && velvetg . -exp_cov auto -cov_cutoff auto"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-k", type=int, default=31)
    parser.add_argument("--genome", type=Path, help="the FASTA that the reads came from")


def judge(folder: Path, genome: Path | None) -> str:
    records = (folder / "contigs.fa").read_text().split(">")[1:]
    lengths = sorted((sum(map(len, it.split("\n")[1:])) for it in records), reverse=True)
    n50 = next(
        (it for it, sum_ in zip(lengths, accumulate(lengths)) if 2 * sum_ >= sum(lengths)), 0
    )
    if genome is None:
        return f"{len(lengths):,} contigs, {sum(lengths):,} bases, N50 {n50:,}"
    prepare("dnadiff", "-p", folder / "diff", genome, folder / "contigs.fa")
    rows = (line.split() for line in (folder / "diff.report").read_text().splitlines())
    report = {row[0]: row[1:] for row in rows if len(row) == 3}
    covered = re.findall(r"\((.*)\)", report["AlignedBases"][0])[0]
    misjoins = sum(int(report[kind][1]) for kind in ("Relocations", "Translocations", "Inversions"))
    wrong = int(report["TotalSNPs"][1]) + int(report["TotalIndels"][1])
    return f"N50 {n50:,}, {covered} covered, {misjoins} misjoins, {wrong} wrong bases"


def verdict(genome: Path | None, ours: Path, theirs: Path) -> str:
    return f"rotifer: {judge(ours, genome)}; Velvet: {judge(theirs, genome)}"


def contests(args: argparse.Namespace, _work: Path) -> Iterator[Contest]:
    ours = [args.rotifer, "assemble", args.files[0], "-t", args.threads, "-o", "contigs.fa"]
    theirs = ["sh", "-c", VELVET, "velvet", args.threads, args.k, args.files[0]]
    yield Contest(f"k = {args.k}", [*ours, "-k", args.k], theirs, partial(verdict, args.genome))
    yield Contest("default k", ours, alone=partial(judge, genome=args.genome))
