"""A leader's speed from a drive cycle, a field recording or a user's own table."""

import re
from pathlib import Path

import numpy as np

from platoon_ros.arrays import Floats, Ints
from platoon_ros.errors import InputError
from platoon_ros.tables import openacc, units
from platoon_ros.tables.table import Table, key

LONGEST_HOLE = 3.0  # s without a speed that a straight line may bridge
_TOP_SPEED = 150.0  # m/s, as for `reference.speed`
_NOISE = 0.1  # m/s below zero that a sensor may show at standstill

_COLUMN, _UNIT = "`reference.trace.column`", "`reference.trace.unit`"
_SPEED = re.compile(r"speed|veloc|geschwindigkeit|vitesse|\b(?:v|vx|vel|spd)\b")
_NOT_SPEED = re.compile(r"\b(?:rpm|rad|engine|motor|wind|angular|limit|acc|accel\w*|error)\b")
_TIME = re.compile(r"time|stamp|elapsed|zeit|\b(?:t|temps|tiempo|tempo|secs?|seconds?)\b")
_NOT_TIME = re.compile(r"\b(?:gap|headway|step|delta|per|zone)\b")
_NOT_SECONDS = re.compile(r"^$|unnamed|dist|pos|odo|index|frame|sample|row|\b(?:m|km|mi|n|id)\b")


def read_speed_trace(path: Path, column: str | None, unit: str | None) -> tuple[Floats, Floats]:
    """Seconds from the first row, strictly increasing, and the speed at each in m/s.

    `column` and `unit` are needed where the file does not say them.
    """
    table = Table(path)
    speed_column = _named(table, column) if column else _speed_column(table, unit)
    time_column = _time_column(table, speed_column)
    factor = units.SPEED_FACTORS[_unit(table, speed_column, unit)]
    lines, (time, speed) = table.numbers([time_column, speed_column])
    used = ~(np.isnan(time) & np.isnan(speed))
    lines, time, speed = lines[used], time[used], speed[used]
    _check_cells(table, lines, time, speed, factor, speed_column)
    time = _seconds(table, time_column, time)
    distinct = _distinct(table, lines, time, speed)
    lines, time, speed = lines[distinct], time[distinct], np.maximum(speed[distinct] * factor, 0)
    _check_holes(table, lines, time, speed, speed_column)
    known = ~np.isnan(speed)
    return time, np.interp(time, time[known], speed[known])


def _named(table: Table, name: str) -> int:
    if (column := table.find(name)) is not None:
        if key(name) == "time":
            raise InputError(f"{table.path}: {name!r} is the time. Set {_COLUMN} to the speed.")
        return column
    if re.fullmatch(r"[1-9][0-9]{0,3}", name) and int(name) <= table.shape.width:
        return int(name) - 1
    if table.labels:
        raise InputError(
            f"{table.path}: has no column {name!r}. Set {_COLUMN} to one of {table.listing()}."
        )
    # A header that does not divide into columns, as in the EPA's files, may still hold the name.
    if table.shape.numeric == (0, 1) and key(name) in key(_text_above(table)[-1]):
        return 1
    raise InputError(
        f"{table.path}: has no header, so no column {name!r}. Set {_COLUMN} to the column's "
        f"number, 1 to {table.shape.width}."
    )


def _speed_column(table: Table, unit: str | None) -> int:
    numeric = table.shape.numeric
    if not table.labels:
        if len(numeric) == 2:
            return numeric[1]
        if len(numeric) < 2:
            raise InputError(f"{table.path}: has one column of numbers. Give time and speed.")
        raise InputError(
            f"{table.path}: has {len(numeric)} columns of numbers and no header. Set {_COLUMN} "
            "to the speed column's number, counting from 1."
        )
    if openacc.is_openacc(table) and (leader := table.find("Speed1")) is not None:
        return leader
    found = [k for k, label in enumerate(table.labels) if _is_speed(label)]
    others = [k for k in numeric if not _is_time(table.labels[k])]
    if not found and unit and len(numeric) == 2:
        found = others
    if len(found) == 1:
        return found[0]
    problem = "several columns may be the speed" if found else "no column is named as a speed"
    also = "" if unit or any(map(units.speed_unit, table.labels)) else f", and set {_UNIT}"
    raise InputError(f"{table.path}: {problem}. Set {_COLUMN} to one of {table.listing()}{also}.")


def _is_speed(label: str) -> bool:
    words = units.words(label)
    # "ms" is a speed's unit only in a column that is named as a speed.
    by_unit = units.speed_unit(label) and not _is_time(label) and not words.endswith(" ms")
    return bool(_SPEED.search(words) or by_unit) and not _NOT_SPEED.search(words)


def _is_time(label: str) -> bool:
    words = units.words(label)
    named = _TIME.search(words) and not _SPEED.search(words) and not _NOT_TIME.search(words)
    return bool(named or (words in ("s", "ms", "min")))


def _time_column(table: Table, speed: int) -> int:
    others = [k for k in table.shape.numeric if k != speed]
    if not table.labels and others:
        return others[0]
    found = [k for k, label in enumerate(table.labels) if k != speed and _is_time(label)]
    if found:
        # The plainest name wins, then the leftmost: WLTC sheets also have each phase's time.
        return min(
            found, key=lambda k: (k not in others, key(table.labels[k]) not in ("time", "t"))
        )
    # A name in another language will do, but not a distance or an unnamed row count.
    if len(others) == 1 and not _NOT_SECONDS.search(units.words(table.labels[others[0]])):
        return others[0]
    raise InputError(f"{table.path}: no column is named as the time. Call that column `time`.")


def _text_above(table: Table) -> list[str]:
    return ["", *(" ".join(row) for row in table.shape.above)]


def _stated_unit(table: Table, column: int) -> str | None:
    if table.labels and (unit := units.speed_unit(table.labels[column])):
        return unit
    if openacc.is_openacc(table):
        return "m/s"
    # "Speed in mph" and "Unit: km/h" state a unit. "At 50 km/h" and "Top speed, mph: 80" do not.
    statement = rf"\b(?:speeds?|velocity|units?) (?:is |are )?(?:in )?({units.ANY_SPEED})\b(?! \d)"
    found = {
        units.speed_unit(match[1])
        for text in _text_above(table)[: -1 if table.labels else None]
        for match in re.finditer(statement, units.words(text))
    }
    return found.pop() if len(found) == 1 else None


def _unit(table: Table, column: int, given: str | None) -> str:
    stated = _stated_unit(table, column)
    if stated and given and stated != given:
        raise InputError(
            f"{table.path}: {table.title(column)} is in {stated}, but {_UNIT} is {given}. Remove "
            "that key, or correct the file."
        )
    if (unit := stated or given) not in units.SPEED_FACTORS:
        raise InputError(
            f"{table.path}: does not say the unit of {table.title(column)}. Set {_UNIT} to m/s, "
            "km/h or mph."
        )
    return unit


def _check_cells(
    table: Table, lines: Ints, time: Floats, speed: Floats, factor: float, column: int
) -> None:
    for row in np.flatnonzero(~(np.abs(time) < 1e30))[:1]:
        raise table.refuse(lines[row], "the time is empty or infinite. Give it, or remove the row.")
    for row in np.flatnonzero((speed * factor < -_NOISE) | (speed * factor > _TOP_SPEED))[:1]:
        raise table.refuse(
            lines[row],
            f"the speed {speed[row]:g} is "
            + ("negative" if speed[row] < 0 else f"above {_TOP_SPEED:g} m/s")
            + f". Correct it, or check {_COLUMN} and {_UNIT}.",
        )
    if np.count_nonzero(~np.isnan(speed)) < 2:
        raise InputError(
            f"{table.path}: {table.title(column)} has fewer than two speeds. Add rows, or check "
            f"{_COLUMN}."
        )


def _seconds(table: Table, column: int, time: Floats) -> Floats:
    unit = units.time_unit(table.labels[column]) if table.labels else None
    if unit is None:
        step = float(np.median(np.diff(time)))
        if time[0] > 1e11 or (table.labels and step >= 10 and len(time) >= 100):
            raise InputError(
                f"{table.path}: {table.title(column)} starts at {time[0]:g} and steps by "
                f"{step:g}, so it may not be in seconds. State its unit in the header, as in "
                "`time (s)` or `time (ms)`."
            )
    # To the microsecond, which is all that a float keeps of a time since 1970.
    return np.round((time - time[0]) * units.TIME_FACTORS[unit or "s"], 6)


def _distinct(table: Table, lines: Ints, time: Floats, speed: Floats) -> Ints:
    """The rows that do not merely repeat the one before."""
    step = np.diff(time)
    same = (speed[1:] == speed[:-1]) | np.isnan(speed[1:])
    for row in np.flatnonzero((step < 0) | ((step == 0) & ~same))[:1]:
        raise table.refuse(
            lines[row + 1],
            f"the time is not later than on line {lines[row]}. Sort the rows by time, and keep "
            "one speed for each."
            + ("" if table.labels else f" If the speed comes first, set {_COLUMN} to 1."),
        )
    if time[-1] == 0:
        raise InputError(f"{table.path}: every row has the same time. Check the time column.")
    return np.flatnonzero(np.append(True, step > 0))


def _check_holes(table: Table, lines: Ints, time: Floats, speed: Floats, column: int) -> None:
    edges = ~np.isnan(speed)
    edges[[0, -1]] = True
    rows = np.flatnonzero(edges)
    first, last = rows[:-1], rows[1:]
    span, change = time[last] - time[first], speed[last] - speed[first]
    empty = (last - first > 1) | np.isnan(change)
    # Far-apart rows are a hole in a log, but not among hand-written corners or at a steady speed.
    steps = np.diff(time)
    usual = np.median(steps)
    is_log = len(steps) >= 10 and np.mean(np.abs(steps - usual) <= usual / 2) >= 0.75
    absent = is_log & (span > 10 * usual) & (change != 0)
    for k in np.flatnonzero((span > LONGEST_HOLE) & (empty | absent))[:1]:
        raise InputError(
            f"{table.path}, lines {lines[first[k]]} to {lines[last[k]]}: {table.title(column)} "
            f"has no speed for {span[k]:g} s, and at most {LONGEST_HOLE:g} s is bridged. Fill the "
            f"empty or missing rows, keep one side of them, or set {_COLUMN} to another column."
        )
