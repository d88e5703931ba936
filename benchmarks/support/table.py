"""A benchmark's results: ratios with their spread, judged against a target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

HEADER = "| work | ours | against | ratio | target | met |\n|---|---|---|---|---|---|"


class InvalidRun(Exception):
    """One side did not do the work, so its figure would mean nothing."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise InvalidRun(otherwise)


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    against: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None

    def markdown(self) -> str:
        met = "" if self.met is None else "yes" if self.met else "**no**"
        return (
            f"| {' | '.join([self.work, self.ours, self.against, self.ratio, self.target, met])} |"
        )


def figure(value: float, unit: str = "") -> str:
    """Three significant digits."""
    if unit == "s" and 0 < value < 1:
        value, unit = value * 1e3, "ms"
    digits = max(0, 2 - math.floor(math.log10(abs(value)))) if value else 0
    return f"{value:,.{digits}f} {unit}".rstrip()


def _ratio(tops: Sequence[float], bottoms: Sequence[float]) -> tuple[float, str]:
    """Repeat by repeat, so that a slow spell of the machine falls on both sides."""
    ratios = [top / bottom for top, bottom in zip(tops, bottoms, strict=True)]
    spread = f" ({figure(min(ratios))} to {figure(max(ratios))})" * (len(ratios) > 1)
    return median(ratios), figure(median(ratios)) + spread


def speedup(
    work: str, ours: Sequence[float], peer: str, theirs: Sequence[float], least: float | None = None
) -> Row:
    """How many times as fast we are, from the seconds of each repeat."""
    ratio, text = _ratio(theirs, ours)
    sides = figure(median(ours), "s"), f"{peer}: {figure(median(theirs), 's')}"
    goal = ("", None) if least is None else (f"at least {least:g}", ratio >= least)
    return Row(work, *sides, f"{text} times as fast", *goal)


def cost(
    work: str,
    ours: Sequence[float],
    peer: str,
    theirs: Sequence[float],
    most: float | None = None,
    unit: str = "s",
) -> Row:
    """How many times as much time, or memory, we take."""
    ratio, text = _ratio(ours, theirs)
    sides = figure(median(ours), unit), f"{peer}: {figure(median(theirs), unit)}"
    goal = ("", None) if most is None else (f"at most {most:g}", ratio <= most)
    return Row(work, *sides, f"{text} times as much", *goal)


def budget(work: str, ours: Sequence[float], limit: float, unit: str) -> Row:
    """The worst repeat against a fixed limit."""
    share = f"{max(ours) / limit:.0%} of the limit"
    return Row(
        work, figure(max(ours), unit), "", share, f"under {limit:,g} {unit}", max(ours) < limit
    )
