"""Compress any file, beside bzip2 -9."""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from comparison.contest import PRINTED, Contest, prepare


def add_arguments(_parser: argparse.ArgumentParser) -> None:
    pass


def verdict(args: argparse.Namespace, ours: Path, theirs: Path) -> str:
    saved = 1 - (ours / "x.rotz").stat().st_size / (theirs / PRINTED).stat().st_size
    prepare(args.rotifer, "decompress", ours / "x.rotz", "-o", ours / "back")
    if (ours / "back").read_bytes() != args.files[0].read_bytes():
        return "DIFFERENT: the text does not come back"
    return f"{saved:.1%} smaller"


def contests(args: argparse.Namespace, _work: Path) -> Iterator[Contest]:
    ours = [args.rotifer, "compress", args.files[0], "-t", args.threads, "-o", "x.rotz"]
    yield Contest("bzip2", ours, ["bzip2", "-9", "-c", args.files[0]], partial(verdict, args))
