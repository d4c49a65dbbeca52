"""Timing rotifer and a peer in turn, and checking that they agree."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[object]
# Commands run in an empty folder, and their standard output becomes this file in it.
PRINTED = "printed"


@dataclass(frozen=True)
class Contest:
    name: str
    ours: Command
    theirs: Command = ()
    # Given our folder and theirs, says how they compare. A failure starts with DIFFERENT.
    verdict: Callable[[Path, Path], str] = lambda _ours, _theirs: ""
    # Describes our folder if there is no peer.
    alone: Callable[[Path], str] = lambda _ours: ""


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    peak_bytes: float
    output_bytes: float


@dataclass(frozen=True)
class Result:
    name: str
    ours: Run
    theirs: Run | None
    verdict: str


def prepare(*command: object) -> str:
    """Runs a step that is not timed, and returns what it printed."""
    done = subprocess.run([str(word) for word in command], capture_output=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{done.stderr[-500:].decode(errors='replace')}")
    return done.stdout.decode()


def warm(files: Iterable[Path]) -> None:
    """Brings files into the page cache."""
    for path in files:
        with path.open("rb") as file:
            while file.read(1 << 20):
                pass


def same_items(what: str, ours: Iterable[object], theirs: Iterable[object]) -> str:
    """Compares in any order and in constant memory, since a child's peak is at least its parent's."""

    def digest(items: Iterable[object]) -> tuple[int, int]:
        count = total = 0
        for item in items:
            count, total = count + 1, total + hash(item)
        return count, total

    our_digest, their_digest = digest(ours), digest(theirs)
    if our_digest == their_digest:
        return f"the same {our_digest[0]:,} {what}"
    return f"DIFFERENT: {our_digest[0]:,} {what} against {their_digest[0]:,}"


def printed_rows(folder: Path, name: str = PRINTED) -> Iterable[list[bytes]]:
    with (folder / name).open("rb") as lines:
        yield from (line.rstrip(b"\n").split(b"\t") for line in lines)


def measure(command: Command, folder: Path) -> Run | None:
    """Runs a command in an emptied folder. Returns None if it fails."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    words = [str(word) for word in command]
    with tempfile.TemporaryFile() as log, (folder / PRINTED).open("wb") as printed:
        start = time.perf_counter()
        process = subprocess.Popen(words, cwd=folder, stdout=printed, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0:
            log.seek(0)
            ending = log.read()[-500:].decode(errors="replace")
            print(f"{' '.join(words)} failed ({process.returncode}):\n{ending}", file=sys.stderr)
            return None
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    size = sum(file.stat().st_size for file in folder.iterdir())
    return Run(seconds, usage.ru_utime + usage.ru_stime, peak, size)


def median(runs: list[Run]) -> Run:
    return Run(*map(statistics.median, zip(*(vars(run).values() for run in runs))))


def hold(contest: Contest, rounds: int, work: Path) -> Result:
    """Leaves the last round's files in the folders `ours` and `theirs` of `work`."""
    theirs, verdict = list(contest.theirs), ""
    if theirs and not shutil.which(str(theirs[0])):
        theirs, verdict = [], f"{theirs[0]} is not on PATH"
    our_runs, their_runs = [], []
    for _ in range(rounds):
        our_runs.append(measure(contest.ours, work / "ours") or sys.exit(1))
        if theirs and (their_run := measure(theirs, work / "theirs")):
            their_runs.append(their_run)
        elif theirs:
            theirs, their_runs, verdict = [], [], f"{theirs[0]} failed"
    if not their_runs:
        return Result(contest.name, median(our_runs), None, verdict or contest.alone(work / "ours"))
    verdict = contest.verdict(work / "ours", work / "theirs")
    return Result(contest.name, median(our_runs), median(their_runs), verdict)
