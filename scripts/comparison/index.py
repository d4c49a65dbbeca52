"""Index one genome, beside each aligner's own builder."""

import argparse
import filecmp
from collections.abc import Iterator
from pathlib import Path

from comparison.contest import PRINTED, Contest

# Each builder with its best flags. bwa and bwa-mem2 have no threads to set.
BUILDERS = {
    "bwa": "bwa index -p x {fasta}",
    "bwa-mem2": "bwa-mem2 index -p x {fasta}",
    "minibwa": "minibwa index -t {threads} {fasta} x",
    "bowtie2": "bowtie2-build --threads {threads} {fasta} x",
    "bowtie": "bowtie-build --threads {threads} {fasta} x",
}
OWN_FORMATS = {".rot": [], ".rot --small": ["--small"]}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    formats = [*BUILDERS, *OWN_FORMATS]
    parser.add_argument("--formats", nargs="+", choices=formats, default=formats)


def same_files(ours: Path, theirs: Path) -> str:
    names = {file.name for folder in (ours, theirs) for file in folder.iterdir()} - {PRINTED}
    filecmp.clear_cache()
    _, different, missing = filecmp.cmpfiles(ours, theirs, sorted(names), shallow=False)
    return f"DIFFERENT: {' '.join(different + missing)}" if different or missing else "identical"


def contests(args: argparse.Namespace, _work: Path) -> Iterator[Contest]:
    places = {"fasta": args.files[0], "threads": args.threads}
    for name in args.formats:
        flags = OWN_FORMATS.get(name, ["--format", name])
        ours = [args.rotifer, "index", args.files[0], "-t", args.threads, "-o", "x", *flags]
        theirs = [word.format(**places) for word in BUILDERS.get(name, "").split()]
        yield Contest(name, ours, theirs, same_files)
