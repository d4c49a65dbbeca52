"""Build a compacted de Bruijn graph's unitigs, beside Cuttlefish and BCALM."""

import argparse
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from comparison.contest import Contest, prepare, printed_rows, same_items

COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-k", type=int, default=31)
    parser.add_argument("--min-count", type=int, default=1)
    parser.add_argument("--peers", nargs="+", default=["cuttlefish", "bcalm"])


def mirror(bases: bytes) -> bytes:
    return bases.translate(COMPLEMENT)[::-1]


def unitigs(path: Path) -> Iterable[tuple[bytes, bytes]]:
    with path.open("rb") as lines:
        yield from ((header, bases.rstrip()) for header, bases in zip(lines, lines))


def normal(bases: bytes, k: int) -> object:
    """The same for either strand, and for any rotation of a cycle."""
    if bases[: k - 1] != bases[1 - k :]:
        return min(bases, mirror(bases))
    return frozenset(normal_kmers(bases, k))


def normal_kmers(bases: bytes, k: int) -> Iterable[bytes]:
    kmers = (bases[start : start + k] for start in range(len(bases) - k + 1))
    return (min(kmer, mirror(kmer)) for kmer in kmers)


def same_graph(args: argparse.Namespace, build: list[object], ours: Path, theirs: Path) -> str:
    """Equal unitigs have equal overlaps, so the number of links is compared. BCALM lists mirrors."""
    files = ours / "x.fa", theirs / "x.unitigs.fa"
    both = ((normal(bases, args.k) for _, bases in unitigs(file)) for file in files)
    verdict = same_items("unitigs", *both)
    prepare(*build, ours / "x.gfa")
    links = (row for row in printed_rows(ours, "x.gfa") if row[0] == b"L")
    our_links = sum(1 if row[1] == row[3] and row[2] != row[4] else 2 for row in links)
    their_links = sum(header.count(b" L:") for header, _ in unitigs(files[1]))
    return f"{verdict}, and links" if our_links == their_links else "DIFFERENT: links"


def same_kmers(k: int, ours: Path, theirs: Path) -> str:
    """Cuttlefish joins only the (k + 1)-mers that it saw, so its unitigs differ."""
    our_kmers, their_kmers = (
        sum(len(bases) - k + 1 for _, bases in unitigs(folder / "x.fa"))
        for folder in (ours, theirs)
    )
    return f"{our_kmers:,} k-mers against {their_kmers:,}"


def contests(args: argparse.Namespace, _work: Path) -> Iterator[Contest]:
    k, least, threads = args.k, args.min_count, args.threads
    files = ",".join(map(str, args.files))
    build = [args.rotifer, "graph", *args.files, "-k", k, "--min-count", least, "-t", threads, "-o"]
    if "cuttlefish" in args.peers:
        kind = "--read" if ".fq" in files or ".fastq" in files else "--ref"
        flags = f"{kind} -k {k} -c {least} -t {threads} -w . -o x".split()
        theirs = ["cuttlefish", "build", *flags, "-s", files]
        yield Contest("Cuttlefish", [*build, "x.fa"], theirs, partial(same_kmers, k))
    if "bcalm" in args.peers:
        flags = f"-kmer-size {k} -abundance-min {least} -nb-cores {threads} -out x".split()
        theirs = ["bcalm", "-in", files, *flags]
        yield Contest("BCALM", [*build, "x.fa"], theirs, partial(same_graph, args, build))
