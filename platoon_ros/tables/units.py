"""The units that a column's label states."""

import re
import unicodedata

# Metres per second in each unit, and its spellings as `words` leaves them. Prefixed units come
# before the bare metre.
_HOUR, _SECOND = r" ?(?:per |p)?(?:h|hr|hour)", r" ?(?:per |p)?(?:s|sec|second)"
_SPEEDS = {
    "km/h": (1 / 3.6, rf"(?:km|kilomet(?:er|re)s?){_HOUR}|kph"),
    "mph": (0.44704, rf"(?:mi|miles?){_HOUR}|mph"),
    "knots": (1852 / 3600, r"knots?|kts?"),
    "ft/s": (0.3048, rf"(?:ft|feet){_SECOND}"),
    "cm/s": (0.01, rf"cm{_SECOND}"),
    "mm/s": (0.001, rf"mm{_SECOND}"),
    "m/s": (1.0, rf"(?:m|met(?:er|re)s?){_SECOND}"),
}
_TIMES = {
    "ms": (1e-3, r"ms|msecs?|millis|milli ?seconds?"),
    "µs": (1e-6, r"us|μs|usecs?|micros|micro ?seconds?"),
    "ns": (1e-9, r"ns|nsecs?|nanos|nano ?sec(?:ond)?s?"),
    "s": (1.0, r"s|secs?|seconds?|sekunden"),
    "min": (60.0, r"mins?|minutes?"),
    "h": (3600.0, r"h|hrs?|hours?"),
}
SPEED_FACTORS = {unit: factor for unit, (factor, _) in _SPEEDS.items()}
TIME_FACTORS = {unit: factor for unit, (factor, _) in _TIMES.items()}
LENGTH_FACTORS = {"mm": 0.001, "cm": 0.01, "km": 1000.0, "ft": 0.3048}
ANY_SPEED = "|".join(pattern for _, pattern in _SPEEDS.values())
_ANY_TIME = "|".join(pattern for _, pattern in _TIMES.values())
_OTHERS = r"m|km|mi|ft|met(?:er|re)s?|deg|rad|rpm|g|kg|kw|units?"


def words(label: str) -> str:
    """A label as lower-case words: "cycMps" gives "cyc mps", and "v[km/h]" gives "v km h"."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", label))
    # In capitals, "CYCMPS" and "SPEEDKMH" have lost the mark between their words.
    text = re.sub(r"\b(cyc|speed|velocity|time)(?=[a-z]{2})", r"\1 ", text.lower())
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text))


def speed_unit(label: str) -> str | None:
    """The unit of speed in `label`. One of acceleration, such as m/s² or mph/s, is none."""
    text = words(label)
    for unit, (_, pattern) in _SPEEDS.items():
        if match := re.search(rf"\b(?:{pattern})\b", text):
            rest = text[match.end() :]
            return None if re.match(rf"(?: 2| squared|{_SECOND})\b", rest) else unit
    return None


def time_unit(label: str) -> str | None:
    text = words(label)
    if re.search(r"\b(?:hh? )?mm ss\b", text):
        return "s"
    return next((u for u, (_, form) in _TIMES.items() if re.search(rf"\b(?:{form})\b", text)), None)


def is_unit(cell: str) -> bool:
    """Whether a header cell holds a unit and nothing else."""
    return bool(
        re.fullmatch(r"\s*(?:\(.*\)|\[.*\]|[%°-])\s*", cell)
        or re.fullmatch(rf"(?:in )?(?:(?:{ANY_SPEED})(?: \d)?|{_ANY_TIME}|{_OTHERS})", words(cell))
    )
