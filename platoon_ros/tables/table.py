"""A table's columns as arrays. Blocks of rows pass through, so memory follows what is kept."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from platoon_ros.arrays import Codes, Floats, Ints
from platoon_ros.errors import InputError
from platoon_ros.tables import cells, rows, units
from platoon_ros.tables.grid import Grid
from platoon_ros.tables.shape import find_shape, too_wide


class Table:
    """Opening reads only the top of the file; `blocks` and `numbers` read the rest."""

    def __init__(self, path: Path) -> None:
        self.path = path
        _, text, _ = next(rows.blocks(path), (1, "", 1.0))
        self.shape = find_shape(path, text.lstrip("\ufeff"))
        self.labels = self.shape.labels
        self.notes: list[str] = []
        # The decimal marks that each column has proved so far.
        self.marks: list[set[str]] = [set() for _ in range(self.shape.width)]

    def find(self, name: str) -> int | None:
        """The column called `name`, whatever its letter case, punctuation and unit."""
        for form in (cells.plain, key):
            found = [k for k, label in enumerate(self.labels) if form(label) == form(name) != ""]
            if len(found) > 1:
                raise InputError(
                    f"{self.path}: columns {found[0] + 1} and {found[1] + 1} are both called "
                    f"{name!r}. Rename or remove one."
                )
            if found:
                return found[0]
        return None

    def scale(self, column: int, quantity: str) -> float:
        """What brings a "time", "speed" or "length" to SI, if its label states another unit."""
        stated = re.search(r"\((.*)\)|\[(.*)\]", unicodedata.normalize("NFKC", self.labels[column]))
        text = (stated[1] or stated[2] or "") if stated else ""
        if quantity == "speed":
            return units.SPEED_FACTORS[units.speed_unit(text) or "m/s"]
        if quantity == "time":
            return units.TIME_FACTORS[units.time_unit(text) or "s"]
        return units.LENGTH_FACTORS.get(units.words(text), 1.0)

    def title(self, column: int) -> str:
        """How messages name a column."""
        label = self.labels[column] if self.labels else ""
        return f"column {label[:60]!r}" if label else f"column {column + 1}"

    def listing(self) -> str:
        names = [repr(label[:40]) for label in self.labels if label]
        return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")

    def refuse(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}")

    def blocks(self, progress: Callable[[float], None] | None = None) -> Iterator["Block"]:
        shape = self.shape
        for first, text, done in rows.blocks(self.path):
            if (skip := shape.first_line - first) > 0:
                first, text = shape.first_line, text.split("\n", skip)[-1]
            if (grid := Grid(text, shape.separator, shape.width)).fits:
                yield Block(self, np.arange(first, first + grid.rows), grid)
            elif found := list(self._rows(first, text)):
                lines, records = zip(*found, strict=True)
                yield Block(self, np.array(lines), list(zip(*records, strict=True)))
            if progress:
                progress(done)

    def numbers(
        self, columns: Sequence[int], progress: Callable[[float], None] | None = None
    ) -> tuple[Ints, Floats]:
        """Each row's line, and one row of values for each of `columns`."""
        lines, values = [np.empty(0, np.intp)], [np.empty((len(columns), 0))]
        for block in self.blocks(progress):
            lines.append(block.lines)
            values.append(np.array([block.numbers(column) for column in columns]))
        return np.concatenate(lines), np.concatenate(values, axis=1)

    def _rows(self, first: int, text: str) -> Iterator[rows.Row]:
        separator, width = self.shape.separator, self.shape.width
        unfinished = first + text.count("\n")
        before = 0
        for line, row in rows.records(self.path, first, text, separator):
            if any(cells.kind(cell) is cells.Kind.NUMBER for cell in row[width:]):
                raise too_wide(self.path, line, row, width, separator)
            if line == unfinished and len(row) < before and len(row) <= self._last_named():
                # Its last number may have lost digits.
                self.notes.append(f"Line {line} is cut short, and is left out.")
            elif separator == rows.SPACES and 1 < len(row) <= self.shape.numeric[-1]:
                raise self.refuse(
                    line,
                    f"has {len(row)} of {width} cells, and spaces do not show which are missing. "
                    "Write NaN in their place.",
                )
            else:
                yield line, row[:width] + [""] * (width - len(row))
            before = len(row)

    def _last_named(self) -> int:
        return max((k for k, label in enumerate(self.labels) if label), default=1)


def key(label: str) -> str:
    """A label without its unit, case and punctuation: "Gap error [m]" gives "gaperror"."""
    return units.words(re.sub(r"\(.*\)|\[.*\]", "", cells.plain(label))).replace(" ", "")


@dataclass(frozen=True)
class Block:
    """Some consecutive rows."""

    table: Table
    lines: Ints
    columns: Grid | Sequence[Sequence[str]]

    def numbers(self, column: int) -> Floats:
        """NaN stands for an empty cell. In a column of times, clock times become seconds."""
        if isinstance(self.columns, Grid) and (found := self.columns.fixed_point(column)):
            self.table.marks[column].update(found[1])
            return found[0]
        texts = self.columns[column]
        joined = "\n".join(texts)
        if "," in joined:
            proved = self._proved(column, ",")
            if "." in joined or proved != {","}:
                return self._one_by_one(column)
            texts = joined.replace(",", ".").split("\n")
        elif "." in joined and self._proved(column, ".") != {"."}:
            return self._one_by_one(column)
        if "_" not in joined:
            with suppress(ValueError):
                filled = texts if all(texts) else [text or "nan" for text in texts]
                return np.fromiter(map(float, filled), float, len(texts))
        return self._one_by_one(column)

    def codes(self, column: int, known: Mapping[str, int]) -> Codes:
        """Words as numbers. `known` is by `key`, and "" stands for an empty cell."""
        found = self.columns.words(column) if isinstance(self.columns, Grid) else None
        if found is None:
            order: dict[str, int] = {}
            index = np.array([order.setdefault(text, len(order)) for text in self.columns[column]])
            found = list(order), index
        texts, index = found
        codes = []
        for k, text in enumerate(texts):
            word = key(text) if key(text) in known or cells.kind(text) != cells.Kind.EMPTY else ""
            if word not in known:
                row = int(np.argmax(index == k))
                raise self._refuse(column, row, "is unknown. Correct or empty it.")
            codes.append(known[word])
        return np.array(codes, np.int8)[index]

    def _proved(self, column: int, mark: str) -> set[str]:
        """The column's decimal marks, after looking for a cell that proves `mark` to be one."""
        marks = self.table.marks[column]
        if mark not in marks:
            for text in self.columns[column]:
                if mark in text and (found := cells.decimal_mark(cells.plain(text))):
                    marks.add(found)
                    if found == mark:
                        break
        return marks

    def _one_by_one(self, column: int) -> Floats:
        values = np.empty(len(self.lines))
        is_decimal: dict[str, bool] = {}
        for row, text in enumerate(map(cells.plain, self.columns[column])):
            if mark := cells.doubtful_mark(text):
                if mark not in is_decimal:
                    is_decimal[mark] = self._is_decimal(column, row, mark)
                if is_decimal[mark]:
                    values[row] = float(text.replace(",", "."))
                    continue
            if (value := cells.number(text)) is None and (
                value := self._clock(column, text)
            ) is None:
                raise self._refuse(column, row, "is not a number. Correct it, or remove the row.")
            values[row] = value
        return values

    def _clock(self, column: int, text: str) -> float | None:
        labels = self.table.labels
        timed = (
            re.search(r"time|stamp|date|zeit|^t$", key(labels[column])) if labels else not column
        )
        return cells.clock(text) if timed else None

    def _is_decimal(self, column: int, row: int, mark: str) -> bool:
        """Settle a number such as 1,234 by its column's other numbers, else by the table's."""
        own = self._proved(column, ".") | self._proved(column, ",")
        if len(own) == 1:
            return mark in own
        everywhere = {m for k in range(len(self.columns)) for s in ".," for m in self._proved(k, s)}
        if everywhere == {mark} or (not everywhere and mark == "."):
            return True
        raise self._refuse(
            column,
            row,
            f"is ambiguous, as {mark!r} may set off decimals or thousands. Save the table with "
            "one decimal mark and no thousands separators.",
        )

    def _refuse(self, column: int, row: int, problem: str) -> InputError:
        value = self.columns[column][row].strip()[:40]
        return self.table.refuse(
            self.lines[row], f"{value!r} in {self.table.title(column)} {problem}"
        )
