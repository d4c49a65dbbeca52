"""What would stop many cores: each builder's serial share, its busiest thread and its phases."""

import filecmp
import os
import re
import statistics
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from comparison.contest import Command, Run, measure

MANY = 64
PHASE = re.compile(r"^rotifer: (.*): ([\d.]+) s$", re.MULTILINE)
HEADER = (
    "| build | one core: s | two: s | one of them idle: s | serial share | 2 × two / one − 1"
    f" | busiest of {MANY} threads | their bytes |\n|---{'|--:' * 6}|---|\n"
)


def on_cores(cores: int, command: Command, folder: Path) -> Run:
    """Keeps the threads that read and write to the same cores as the rest."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    run = measure([*command, "-t", cores], folder)
    os.sched_setaffinity(0, allowed)
    return run or sys.exit(1)


def busiest_share(command: Command, folder: Path) -> float:
    """The most CPU time that one thread takes, of all. No single task can be larger."""
    words, times = [str(word) for word in (*command, "-q", "-t", MANY)], {}
    with subprocess.Popen(words, cwd=folder) as process:
        while process.poll() is None:
            with suppress(OSError):  # Threads come and go.
                for task in Path(f"/proc/{process.pid}/task").iterdir():
                    times[task.name] = int((task / "schedstat").read_text().split()[0])
            time.sleep(0.02)
    return max(times.values()) / sum(times.values())


def row(name: str, command: Command, rounds: int, work: Path) -> str:
    """`command` writes the file x."""
    runs = [[on_cores(n, command, work / f"on{n}") for n in (1, 2)] for _ in range(rounds)]
    one, two = (statistics.median(pair[side].seconds for pair in runs) for side in (0, 1))
    idle = statistics.median(2 * run.seconds - run.cpu_seconds for _, run in runs)
    (work / "on2/x").unlink()
    busiest = busiest_share(command, work / "on2")
    is_same = filecmp.cmp(work / "on1/x", work / "on2/x", shallow=False)
    shares = " | ".join(f"{share:.1%}" for share in (idle / one, 2 * two / one - 1, busiest))
    verdict = "the same" if is_same else "DIFFERENT"
    return f"| {name} | {one:.2f} | {two:.2f} | {idle:.2f} | {shares} | {verdict} |\n"


def phases(name: str, command: Command, work: Path) -> str:
    words = [str(word) for word in (*command, "--verbose", "-t", 2)]
    log = subprocess.run(words, cwd=work, capture_output=True, text=True, check=True).stderr
    (work / "x").unlink()
    hundredths: Counter[str] = Counter()
    for phase, seconds in PHASE.findall(log):
        hundredths[phase] += round(100 * float(seconds))
    timed = (f"{phase} {count / 100:.2f} s" for phase, count in hundredths.items() if count)
    return f"- {name}: {', '.join(timed)}\n"
