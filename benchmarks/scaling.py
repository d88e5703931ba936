"""How the time and the peak memory of `platoon sim` grow with the vehicles and the duration.

Each figure is a whole process on `cases/sine` at a 1 s time gap, with trace.csv and metrics.json.
The largest run is made once, and its trace.csv takes 6 GB of the temporary folder.
"""

import shutil
from collections.abc import Iterator
from functools import partial
from tempfile import TemporaryDirectory, gettempdir

from benchmarks.support.measure import LINEAR, Usage, interleave, megabytes, platoon, seconds
from benchmarks.support.table import Row, budget, cost, require

MEMORY = 2000  # MB
_DISK = 7e9  # bytes


def rows() -> Iterator[Row]:
    sizes = ((1000, 60), (10_000, 60), (1000, 600))
    base, wide, long = interleave(2, *(partial(_sim, *size) for size in sizes))
    small = "1,000 for one minute"
    for work, runs in (("10,000 vehicles for one minute", wide), ("1,000 for ten minutes", long)):
        yield cost(f"{work}: time", seconds(runs), small, seconds(base), LINEAR)
        yield cost(f"{work}: memory", megabytes(runs), small, megabytes(base), unit="MB")
    require(shutil.disk_usage(gettempdir()).free > _DISK, "TMPDIR has no room for the last run.")
    largest = _sim(10_000, 600)
    work = "10,000 for ten minutes"
    yield cost(f"{work}: time", [largest.seconds], "for one minute", seconds(wide[-1:]), LINEAR)
    yield budget("Peak memory of any of these", megabytes([*wide, *long, largest]), MEMORY, "MB")


def _sim(vehicles: int, duration: int) -> Usage:
    settings = (f"vehicles={vehicles}", f"duration={duration}", "defaults.time_gap=1.0")
    with TemporaryDirectory() as folder:
        flags = (f"--set={setting}" for setting in settings)
        return platoon("sim", "sine", *flags, "--out", folder, "--no-report")
