"""The hardware and the versions that the figures belong to."""

import os
import platform
import re
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

PACKAGES = ("platoon_ros", "numpy", "scipy", "libsumo", "PyDiffGame", "rosbags", "ros-rclpy")


def describe() -> str:
    processor = platform.machine()
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            processor = model[1]
    versions = [f"Python {platform.python_version()}"]
    for name in PACKAGES:
        with suppress(PackageNotFoundError):
            versions.append(f"{name} {version(name)}")
    return (
        f"{processor}, {len(os.sched_getaffinity(0))} cores, with a load of "
        f"{os.getloadavg()[0]:.1f} at the start. {', '.join(versions)}."
    )
