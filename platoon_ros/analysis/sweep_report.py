"""A sweep's report: where the platoon is safe and where it is stable, at the worst seed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from platoon_ros.analysis import look, sweep_axes, words
from platoon_ros.analysis.pages import write_page
from platoon_ros.analysis.sweep_axes import Axis, Row, Worst
from platoon_ros.analysis.verdict import TOLERANCE, Finding
from platoon_ros.analysis.words import number

MOST_PANELS = 6  # a third key with at most this many values gets a map for each
MOST_CLOSEST = 10
MOST_FAILURES = 50
_SAFE = ("#fde7b0", "#e4f1d5", "#8fd0a5")
_DAMPS = ("#8fb9e6", "#f1f4f8")
_AMPLIFIES = ("#fdd9ae", "#f08a3c")


def write_sweep_report(
    path: Path, title: str, keys: Sequence[str], rows: Sequence[Row], repeat_worst: str | None
) -> None:
    """Each row holds the varied `keys`, `seed`, the headline figures and `error`."""
    overall = sweep_axes.worst(rows)
    axes = [sweep_axes.axis(key, rows) for key in keys or ["seed"]] if rows else []
    if len(axes) > 2:
        axes.sort(key=lambda axis: -sweep_axes.influence(axis, rows))
    ranked = [row for row in rows if sweep_axes.figures([row], "min_gap")]
    ranked.sort(key=lambda row: row["min_gap"])
    failed = [row for row in rows if row.get("error")]
    widest = max(sweep_axes.figures(rows, "min_gap"), default=0.0)
    maps = _maps(rows, [axis for axis in axes if len(axis.labels) > 1])
    write_page(
        path,
        "sweep.html",
        title=title,
        keys=keys,
        overall=overall,
        findings=list(_findings(keys, rows, axes, ranked, overall)),
        repeat_worst=repeat_worst,
        maps=maps,
        tables=[(axis, sweep_axes.group(rows, axis)) for axis in axes],
        closest=ranked[:MOST_CLOSEST],
        failed=failed[:MOST_FAILURES],
        setting=_value,
        short=words.short,
        limit=1 + TOLERANCE,
        gap_colour=lambda gap: look.blend(_SAFE, gap / widest if widest > 0 else 0.0),
        ratio_colour=_ratio_colour,
    )


def _ratio_colour(ratio: float) -> str:
    if ratio > 1 + TOLERANCE:
        return look.blend(_AMPLIFIES, ratio - 1)
    return look.blend(_DAMPS, ratio)


def _maps(rows: Sequence[Row], axes: list[Axis]) -> dict[str, Any] | None:
    if len(axes) < 2:
        return None
    across, down, *rest = axes
    if len(across.labels) > len(down.labels):
        across, down = down, across  # a page has more room downwards
    panels = [("", sweep_axes.group(rows, down, across))]
    if rest and len(rest[0].labels) <= MOST_PANELS and not rest[0].edges:
        third = rest.pop(0)
        cells = sweep_axes.group(rows, third, down, across)
        panels = [
            (f"{third.key} = {label}", {at[1:]: cell for at, cell in cells.items() if at[0] == k})
            for k, label in enumerate(third.labels)
        ]
    return {"across": across, "down": down, "panels": panels, "rest": len(rest)}


def _value(row: Row, key: str) -> str:
    """Drawn numbers come with seventeen digits, which runs.csv keeps."""
    text = sweep_axes.text(row, key)
    try:
        return f"{float(text):.4g}" if len(text) > 10 and "." in text else text
    except ValueError:
        return words.short(text, 60)


def _where(keys: Sequence[str], row: Row) -> str:
    settings = [f"{key}={_value(row, key)}" for key in keys if key != "seed"]
    seed = f"seed {row.get('seed')}"
    return f"with {words.listing([*settings, seed])}" if len(settings) <= 4 else f"with {seed}"


def _clear(rows: Sequence[Row], axes: list[Axis], trouble: str, figure: str) -> str:
    """The values of single keys at which no run had `trouble`, if there are any."""
    parts = []
    for axis in axes[:2]:
        cells = {k: cell for (k,), cell in sweep_axes.group(rows, axis).items()}
        good = axis.describe(
            [
                k
                for k, cell in cells.items()
                if getattr(cell, figure) is not None and not (getattr(cell, trouble) or cell.failed)
            ]
        )
        if good and len(good) <= 6 and axis.key != "seed":
            parts.append(f"{axis.key} was {' or '.join(good)}")
    return f" None did where {', nor where '.join(parts)}." if parts else ""


def _findings(
    keys: Sequence[str], rows: Sequence[Row], axes: list[Axis], ranked: list[Row], overall: Worst
) -> Iterator[Finding]:
    finished = words.count(
        overall.runs - overall.failed, "finished run" if overall.failed else "run"
    )
    if not ranked:
        yield Finding("warn", "Safety unknown", "no run gave a gap.")
    else:
        gap = f"The smallest gap was {number(overall.min_gap, 'm')}, {_where(keys, ranked[0])}."
        if overall.collided:
            clear = _clear(rows, axes, "collided", "min_gap")
            detail = f"{overall.collided:,} of {finished} made contact.{clear} {gap}"
            yield Finding("bad", "COLLISION", detail)
        elif overall.failed:
            yield Finding("warn", "No contact", f"none in {finished}. {gap}")
        else:
            yield Finding("good", "Safe", f"no contact in {finished}. {gap}")
        yield _stability(keys, rows, axes, overall)
    if overall.failed:
        cause, times = Counter(str(r["error"]) for r in rows if r.get("error")).most_common(1)[0]
        which = "The reason" if times == overall.failed else "The commonest reason"
        detail = f"{overall.failed:,} of {overall.runs:,}. {which}: {words.short(cause, 300)}"
        yield Finding("warn", "Failed runs", detail)


def _stability(
    keys: Sequence[str], rows: Sequence[Row], axes: list[Axis], overall: Worst
) -> Finding:
    judged = [row for row in rows if sweep_axes.figures([row], "amplification")]
    if not judged:
        why = "no run gave a ratio, which takes two followers and a leader that changes speed."
        return Finding("plain", "Damping not judged", why)
    among = words.count(len(judged), "run") + " with a ratio" * (len(judged) < len(rows))
    top = max(judged, key=lambda row: row["amplification"])
    highest = f"The highest ratio was {number(overall.amplification)}, {_where(keys, top)}."
    if not overall.amplified:
        return Finding("good", "Stable", f"no amplification in {among}. {highest}")
    clear = _clear(rows, axes, "amplified", "amplification")
    detail = f"{overall.amplified:,} of {among} amplified the leader's motion.{clear} {highest}"
    return Finding("warn", "Amplified", detail)
