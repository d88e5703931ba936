"""Timing calls and whole processes, in interleaved repeats."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from benchmarks.support.table import require

Result = TypeVar("Result")

LINEAR = 12  # the most time that ten times the work may take: linear, to within a fifth

# Linux charges a new process with the peak memory of its parent, so a small parent starts it.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6)
sys.exit(status != 0)
"""


def interleave(repeats: int, *sides: Callable[[], Result]) -> list[list[Result]]:
    """What each side returns in each repeat. Every other repeat takes them in reverse."""
    results: list[list[Result]] = [[] for _ in sides]
    for repeat in range(repeats):
        for side, own in list(zip(sides, results, strict=True))[:: -1 if repeat % 2 else 1]:
            own.append(side())
    return results


def timed(work: Callable[[], object], calls: int = 1) -> Callable[[], float]:
    """A side for `interleave`: the mean seconds of `calls` calls."""

    def side() -> float:
        start = time.perf_counter()
        for _ in range(calls):
            work()
        return (time.perf_counter() - start) / calls

    return side


@dataclass(frozen=True)
class Usage:
    seconds: float  # on the wall clock
    megabytes: float  # peak resident memory


def python(*arguments: object) -> Usage:
    """One whole process, started as from a shell."""
    words = [str(argument) for argument in arguments]
    # Without this mark the ROS wheels restart Python once, as they do for a user.
    environment = {k: v for k, v in os.environ.items() if k != "_ROS_WHEELS_BOOTSTRAP_COMPLETE"}
    done = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *words],
        cwd=Path(__file__).parents[2],
        env=environment,
        capture_output=True,
        text=True,
    )
    require(not done.returncode, f"`python {' '.join(words)}` failed: {done.stderr[-500:]}")
    return Usage(*map(float, done.stdout.split()[-2:]))


def platoon(*arguments: object) -> Usage:
    return python("-m", "platoon_ros", *arguments)


def seconds(usages: list[Usage]) -> list[float]:
    return [usage.seconds for usage in usages]


def megabytes(usages: list[Usage]) -> list[float]:
    return [usage.megabytes for usage in usages]
