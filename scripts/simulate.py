"""Seeded recipes for the simulated data sets. docs/benchmarks.md describes each."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.random import Generator, default_rng
from numpy.typing import NDArray

Bases = NDArray[np.uint8]  # 0 to 3 for A, C, G, T; GAP for anything else
GAP = 4
LETTERS = np.frombuffer(b"ACGTN", dtype=np.uint8)
LINE = 60
MONOMER = 171


def encode(letters: NDArray[np.uint8]) -> Bases:
    codes = np.full(256, GAP, dtype=np.uint8)
    codes[LETTERS] = np.arange(5)
    return codes[letters]


def write_record(file: BinaryIO, name: str, bases: Bases) -> None:
    letters = LETTERS[bases]
    whole = len(letters) // LINE * LINE
    lines = np.full((whole // LINE, LINE + 1), ord("\n"), dtype=np.uint8)
    lines[:, :LINE] = letters[:whole].reshape(-1, LINE)
    file.write(f">{name}\n".encode())
    file.write(lines.tobytes())
    if whole < len(letters):
        file.write(letters[whole:].tobytes() + b"\n")


def random_bases(rng: Generator, length: int) -> Bases:
    return rng.integers(0, 4, length, dtype=np.uint8)


def mutated(rng: Generator, bases: Bases, rate: float) -> Bases:
    result = bases.copy()
    places = rng.integers(0, len(bases), rng.binomial(len(bases), rate))
    result[places] = (result[places] + rng.integers(1, 4, len(places), dtype=np.uint8)) & 3
    return result


def repeat_mask(bases: Bases) -> NDArray[np.bool_]:
    """The positions inside a 16-mer that is seen 6 times or more."""
    count = len(bases) - 15
    kmers = np.zeros(count, dtype=np.uint32)
    for offset in range(16):
        kmers = kmers << np.uint32(2) | bases[offset : offset + count]
    _, which, times = np.unique(kmers, return_inverse=True, return_counts=True)
    starts = times[which] >= 6
    mask = np.zeros(len(bases), dtype=np.bool_)
    for offset in range(16):
        mask[offset : offset + count] |= starts
    return mask


def satellite(rng: Generator, monomer: Bases, length: int) -> Bases:
    copies = [mutated(rng, monomer, 0.2) for _ in range(int(rng.integers(4, 18)))]
    return mutated(rng, np.resize(np.concatenate(copies), length), rng.uniform(0.001, 0.01))


def human(chr20: Bases, chromosomes: int, target: Path) -> None:
    rng = default_rng(20)
    model = chr20[chr20 != GAP]
    repeats = repeat_mask(model)
    monomer = random_bases(rng, MONOMER)
    gap = np.full(300_000, GAP, dtype=np.uint8)
    previous = None
    with target.open("wb") as file:
        for number in range(1, chromosomes + 1):
            bases = np.where(repeats, mutated(rng, model, 0.02), random_bases(rng, len(model)))
            for _ in range(40):
                length = int(rng.integers(5_000, 150_001))
                source = previous if previous is not None and rng.random() < 0.3 else bases
                start, end = rng.integers(0, len(bases) - length, 2)
                copy = mutated(rng, source[start : start + length], rng.uniform(0, 0.05))
                bases[end : end + length] = copy if rng.random() < 0.5 else 3 - copy[::-1]
            previous = bases
            arm = len(bases) * 2 // 5
            centre = satellite(rng, monomer, 1_900_000)
            parts = [bases[:arm], gap, centre, gap, bases[arm:]]
            write_record(file, f"chr{number}", np.concatenate(parts))


def haplotypes(chr20: Bases, count: int, length: int, target: Path) -> None:
    rng = default_rng(21)
    founders = 64
    reference = chr20[chr20 != GAP][:length]
    sites = np.flatnonzero(rng.random(len(reference)) < 1 / 210)
    variants = (reference[sites] + rng.integers(1, 4, len(sites), dtype=np.uint8)) & 3
    deleted = 255
    variants[rng.random(len(sites)) < 0.1] = deleted
    # Neutral spectrum: a variant is in i founders with probability proportional to 1/i.
    weights = 1 / np.arange(1, founders)
    carriers = rng.choice(np.arange(1, founders), len(sites), p=weights / weights.sum())
    order = rng.random((len(sites), founders)).argsort(axis=1)
    carries = order < carriers[:, None]
    target.mkdir()
    for number in range(count):
        switches = np.sort(rng.integers(0, len(reference), rng.poisson(len(reference) / 100_000)))
        founder = rng.integers(0, founders, len(switches) + 1)[np.searchsorted(switches, sites)]
        chosen = carries[np.arange(len(sites)), founder]
        bases = reference.copy()
        bases[sites[chosen]] = variants[chosen]
        with (target / f"hap{number:04}.fa").open("wb") as file:
            write_record(file, "chr20", mutated(rng, bases[bases != deleted], 5e-6))


def cliffs(target: Path) -> None:
    """100 Mbp each of the texts that make suffix sorters slow, and random bases to compare."""
    rng = default_rng(22)
    length = 100_000_000
    texts = {
        "random": random_bases(rng, length),
        "one_letter": np.zeros(length, dtype=np.uint8),
        "tandem": np.resize(random_bases(rng, MONOMER), length),
        "halves": np.tile(random_bases(rng, length // 2), 2),
    }
    target.mkdir()
    for name, bases in texts.items():
        with (target / f"{name}.fa").open("wb") as file:
            write_record(file, name, bases)
