"""Count and write every k-mer of a FASTQ file, beside FastK, KMC and Jellyfish."""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from comparison.contest import Contest, prepare

# Each peer's count, and the command that prints its histogram.
PEERS = {
    "FastK": ("FastK -k{k} -t1 -T{threads} -P. -N./x {reads}", "Histex -A -h1:{top} {folder}/x"),
    "KMC": (
        "kmc -k{k} -ci1 -cs65535 -t{threads} {reads} x .",
        "kmc_tools -hp transform {folder}/x histogram /dev/stdout",
    ),
    "Jellyfish": (
        "jellyfish count -C -m {k} -s {size} -t {threads} -o x {reads}",
        "jellyfish histo {folder}/x",
    ),
}
# The peers cap their counts, so histograms are compared below this one.
TOP = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-k", type=int, default=31)
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    parser.add_argument("--size", default="128M", help="Jellyfish's -s")


def spectrum(histogram: str) -> dict[int, int]:
    rows = (map(int, line.split()) for line in histogram.splitlines())
    return {count: kmers for count, kmers in rows if count < TOP and kmers > 0}


def same_spectrum(rotifer: Path, histogram: str, ours: Path, theirs: Path) -> str:
    our_spectrum = spectrum(prepare(rotifer, "kmers", "histogram", ours / "x.kmers"))
    words = [word.format(folder=theirs, top=TOP) for word in histogram.split()]
    is_same = our_spectrum == spectrum(prepare(*words))
    return "the same spectrum" if is_same else "DIFFERENT: spectra"


def contests(args: argparse.Namespace, _work: Path) -> Iterator[Contest]:
    reads = args.files[0]
    ours = [
        args.rotifer,
        "kmers",
        "count",
        reads,
        "-k",
        args.k,
        "-t",
        args.threads,
        "-o",
        "x.kmers",
    ]
    for name in args.peers:
        count, histogram = PEERS[name]
        theirs = [word.format(reads=reads, **vars(args)) for word in count.split()]
        yield Contest(name, ours, theirs, partial(same_spectrum, args.rotifer, histogram))
