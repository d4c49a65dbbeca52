#!/usr/bin/env python3
"""Make the benchmark data: real sets from Debian's packages, simulated sets from those.

    scripts/make_data.py chr20 human620m

Needs numpy, apt-get and dpkg; the read sets also need art_illumina. Sets that exist are kept.
"""

import argparse
import gzip
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np

import simulate

DEFAULT_FOLDER = Path(__file__).resolve().parent.parent / "bench-data"


def unpack(package: str, folder: Path) -> Path:
    """The usr/share folder of a Debian package, unpacked without installing it."""
    root = folder / "packages" / package
    if not (root / "usr").exists():
        root.mkdir(parents=True, exist_ok=True)
        subprocess.run(["apt-get", "download", package], cwd=root, check=True)
        subprocess.run(["dpkg", "-x", next(root.glob("*.deb")), root], check=True)
    return root / "usr/share"


def gunzip(source: Path, target: Path) -> None:
    with gzip.open(source, "rb") as packed, target.open("wb") as plain:
        shutil.copyfileobj(packed, plain)


def split_alignment(maf: Path, target: Path) -> None:
    """A file for each species of a MAF alignment, with a record for each row, less its gaps."""
    target.mkdir()
    files: dict[bytes, BinaryIO] = {}
    rows: dict[bytes, int] = {}
    with gzip.open(maf, "rb") as lines:
        for line in lines:
            if not line.startswith(b"s "):
                continue
            fields = line.split()
            species = fields[1].split(b".")[0]
            if species not in files:
                files[species] = (target / f"{species.decode()}.fa").open("wb")
            rows[species] = rows.get(species, 0) + 1
            bases = fields[6].replace(b"-", b"")
            files[species].write(b">%s_%d\n%s\n" % (fields[1], rows[species], bases))
    for file in files.values():
        file.close()


class Sets:
    """Makes each data set on first use, under a temporary name until it is whole."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.recipes: dict[str, tuple[str, Callable[[Path], None]]] = {
            "chr20": (".fa", self.copy("vt-examples", "20.fa.gz")),
            "ecoli": (".fa", self.copy("ragout-examples", "MG1655-K12.fasta.gz")),
            "srr059298": (".fq", self.copy("gasic-examples", "SRR059298_subset.fastq.gz")),
            "english": (".txt", self.copy("dict-gcide", "gcide.dict.dz")),
            "aureus": ("", self.aureus),
            "zymoseptoria": ("", self.alignment("tba_refIPO323.maf.gz")),
            "primates": ("", self.alignment("Compara*.maf.gz")),
            "human620m": (".fa", lambda to: simulate.human(self.chr20(), 10, to)),
            "human3g": (".fa", lambda to: simulate.human(self.chr20(), 50, to)),
            "hap100": ("", lambda to: simulate.haplotypes(self.chr20(), 100, 2_000_000, to)),
            "hap1000": ("", lambda to: simulate.haplotypes(self.chr20(), 1000, 2_000_000, to)),
            "hap32_long": ("", lambda to: simulate.haplotypes(self.chr20(), 32, 50_000_000, to)),
            "ecoli_reads": (".fq", lambda to: self.reads("ecoli", 50, to)),
            "chr20_reads": (".fq", lambda to: self.reads("chr20", 10, to)),
            "cliffs": ("", simulate.cliffs),
        }

    def get(self, name: str) -> Path:
        suffix, recipe = self.recipes[name]
        path = self.folder / (name + suffix)
        if not path.exists():
            partial = self.folder / f"partial-{path.name}"
            shutil.rmtree(partial, ignore_errors=True)
            recipe(partial)
            partial.rename(path)
        return path

    def find(self, package: str, pattern: str) -> Path:
        return next(unpack(package, self.folder).rglob(pattern))

    def copy(self, package: str, file: str) -> Callable[[Path], None]:
        return lambda to: gunzip(self.find(package, file), to)

    def alignment(self, file: str) -> Callable[[Path], None]:
        return lambda to: split_alignment(self.find("maffilter-examples", file), to)

    def aureus(self, target: Path) -> None:
        target.mkdir()
        for genome in self.find("ragout-examples", "S.Aureus/references").glob("*.fasta.gz"):
            gunzip(genome, target / genome.name.replace(".fasta.gz", ".fa"))

    def chr20(self) -> simulate.Bases:
        letters = self.get("chr20").read_bytes().split(b"\n", 1)[1].replace(b"\n", b"")
        return simulate.encode(np.frombuffer(letters.upper(), dtype=np.uint8))

    def reads(self, genome: str, coverage: int, target: Path) -> None:
        flags = ["-ss", "HS25", "-l", "150", "-f", str(coverage), "-rs", "1", "-na", "-q"]
        places = ["-i", str(self.get(genome)), "-o", str(target.with_suffix(""))]
        subprocess.run(["art_illumina", *flags, *places], check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=Sets(DEFAULT_FOLDER).recipes)
    parser.add_argument("--folder", type=Path, default=DEFAULT_FOLDER)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    sets = Sets(args.folder.resolve())
    for name in args.names:
        print(sets.get(name))


if __name__ == "__main__":
    main()
