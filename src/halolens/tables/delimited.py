"""Tables of numbers in text, as programs and spreadsheets write them."""

import csv
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from halolens.errors import InputError
from halolens.text.decoding import read_text
from halolens.units import Array

DELIMITERS = (";", "\t", "|", ",", None)  # None is any white space
NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([edED][-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
MISSING = re.compile(r"(?i)|[-–—.]+|[-+]?(nan|inf|infinity|∞)|#?n/?a|<na>|none|null")
_COMMENT = "#%!"
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|[A-Z]+[!?])")
# A heading is a word, then perhaps a unit in brackets, which may hold spaces and commas.
_HEADING = re.compile(r"[^\s,;|\[(]+(?:\s*(?:\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)))?")
# A spreadsheet quotes a cell that holds a line break.
_QUOTED_CELL = re.compile(r'(?<![^,;\t\n])"[^"]{0,300}"(?![^,;\t\n])')
_BATCH = 100_000


class TextTable:
    """Finds the delimiter and the headings; title, comment and blank rows are passed over."""

    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path = path
        text = read_text(path) if text is None else text
        if '"' in text:
            text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
        self._lines = text.split("\n")
        self._start, self._delimiter = self._find_data()
        has_preamble = self._pass_numeric_preamble()
        self.width = len(self._split(self._lines[self._start]))
        if not has_preamble:
            self._take_in_damaged_rows()

    def numbers(self, columns: list[int]) -> Array:
        """(row, column)."""
        rows = self._rows()
        batches = []
        marks = set[str]()
        while batch := list(islice(rows, _BATCH)):
            values = as_floats([cells[i] for _, cells in batch for i in columns], self.path, marks)
            if values is None or not np.isfinite(values).all():
                self.refuse_bad_cell(batch, columns)
            batches.append(np.reshape(values, (-1, len(columns))))  # type: ignore[arg-type]
        if not batches:
            raise InputError(f"{self.path} holds no rows of numbers. Give a table.")
        return np.concatenate(batches)

    def words(self, column: int) -> Array:
        return np.array([cells[column] for _, cells in self._rows()])

    def _split(self, line: str, delimiter: str | None = "own") -> list[str]:
        delimiter = self._delimiter if delimiter == "own" else delimiter
        line = line.partition(" #")[0]
        if delimiter is None:
            return line.replace('"', " ").split()
        if '"' in line:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        else:
            cells = line.split(delimiter)
        cells = [cell.strip(" \t'") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _pass_numeric_preamble(self) -> bool:
        """Pass over a first row that numbers the columns, as pandas does, or counts the rows."""
        first = self._split(self._lines[self._start])
        rows = (line for line in islice(self._lines, self._start + 1, None) if has_content(line))
        if not (following := list(islice(rows, 2))):
            return False
        numbered = first if NUMBER.fullmatch(first[0]) else first[1:]  # under an index's name
        if numbered != list(map(str, range(len(numbered)))):
            _, delimiter = self._find_data(self._start + 1, first_only=True)
            widths = {len(_numeric_columns(self._split(line, delimiter))) for line in following}
            counts = [int(cell) for cell in first if cell.isdigit()]
            if not counts or min(widths) <= len(first) or len(widths) > 1:
                return False
            count = len(following) + sum(1 for _ in rows)
            if count not in (*counts, sum(counts)):
                raise InputError(
                    f"Line {self._start + 1} of {self.path} is shorter than the {count:,} rows "
                    "after it, and does not count them. The file may be truncated; if it is "
                    "whole, remove that line."
                )
        self._start, self._delimiter = self._find_data(self._start + 1, first_only=True)
        return True

    def _find_data(self, start: int = 0, first_only: bool = False) -> tuple[int, str | None]:
        """The first row of numbers from `start` on, and its delimiter."""
        for number, line in enumerate(islice(self._lines, start, None), start):
            if not has_content(line):
                continue
            for delimiter in DELIMITERS:
                if self._is_row_of_numbers(number, delimiter):
                    return number, delimiter
            if first_only:  # a damaged row, which is refused later
                return number, self._delimiter
        raise InputError(f"{self.path} holds no rows of numbers. Give a table, or check the path.")

    def _is_row_of_numbers(self, number: int, delimiter: str | None) -> bool:
        """Most cells must be numbers; or two, if the next row has numbers in the same columns."""
        cells = self._split(self._lines[number], delimiter)
        # Split at its decimal commas, a row of white space has spaces between digits in its cells.
        if delimiter == "," and any(re.fullmatch(r"[-+.\deEdD]*\d\s+[-+\d].*", c) for c in cells):
            return False
        numeric = _numeric_columns(cells)
        if len(numeric) < 2 or len(numeric) > 0.6 * sum(map(bool, cells)):
            return len(numeric) >= 2
        following = next(filter(has_content, islice(self._lines, number + 1, None)), "")
        beneath = dict(enumerate(self._split(following, delimiter)))
        cells = [beneath.get(column, "words") for column in numeric]
        return all(NUMBER.fullmatch(cell) or MISSING.fullmatch(cell) for cell in cells)

    def _take_in_damaged_rows(self) -> None:
        """A first row with a bad cell must be refused, not passed over as a title."""
        usual = len(_numeric_columns(self._split(self._lines[self._start])))
        for number in reversed(range(self._start)):
            if has_content(self._lines[number]):
                cells = self._split(self._lines[number])
                present = len(_numeric_columns(cells))
                missing = sum(bool(cell and MISSING.fullmatch(cell)) for cell in cells)
                if len(cells) > self.width or (present < usual / 2 and present + missing < usual):
                    return
                self._start = number

    @cached_property
    def headings(self) -> list[str] | None:
        """The nearest row above the data that has a name for each column, joined with its units."""
        above = [line.strip().lstrip(_COMMENT) for line in self._lines[: self._start]]
        found: list[list[str]] = []
        for line in reversed(above[-200:]):
            line = re.sub(r"(?i)^\s*(columns?|fields?)\s*:", "", line)
            words = _HEADING.findall(line.replace('"', " "))
            options = (
                (self._split(line), words, line.split())
                if self._delimiter
                else (words, line.split())
            )
            cells = next((cells for cells in options if len(cells) == self.width), None)
            if cells and any(re.search(r"[^\W\d_]", cell) for cell in cells):
                found.append(cells)
                if len(found) == 2 or not _looks_like_units(cells):
                    break
        if len(found) == 2:
            units = (unit.strip("[]()-") for unit in found[0])
            return [f"{n} [{unit}]" if unit else n for n, unit in zip(found[1], units, strict=True)]
        return found[0] if found else None

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(islice(self._lines, self._start, None), self._start + 1):
            if has_content(line):
                cells = self._split(line)
                if len(cells) != self.width:
                    raise InputError(
                        f"Line {number} of {self.path} has {len(cells)} values, not {self.width}. "
                        "Mend or remove that line; if it is the last, the file may be truncated."
                    )
                yield number, cells

    def refuse_bad_cell(self, batch: list[tuple[int, list[str]]], columns: list[int]) -> None:
        for number, cells in batch:
            for cell in (cells[i] for i in columns):
                plain = re.sub("[dD]", "e", cell).replace(",", ".")
                if not NUMBER.fullmatch(cell) or not np.isfinite(float(plain)):
                    raise InputError(
                        f"Line {number} of {self.path} holds '{cell}', which is NaN or not a "
                        "finite number. Mend or remove that line."
                    )


def as_floats(cells: Sequence[str], path: Path, marks: set[str] | None = None) -> Array | None:
    """None if a cell is no number. `marks` gathers the decimal marks that the file has shown."""
    text = "\n".join(cells)
    marks = set() if marks is None else marks
    marks |= {mark for mark in ".," if mark in text}
    if len(marks) > 1:
        raise InputError(
            f"{path} has numbers with both points and commas, so its decimal mark is unclear. "
            "Save it with one decimal mark and no thousands separators."
        )
    # Fortran writes D for the exponent, and Python would take 1_000 for a number.
    plain = text.replace(",", ".").replace("D", "e").replace("d", "e").replace("_", "?")
    try:
        return np.array(plain.split("\n"), dtype=np.float64)
    except ValueError:
        return None


def has_content(line: str) -> bool:
    bare = line.lstrip(' \t,;|"')
    is_comment = bare[:1] in _COMMENT and not _SPREADSHEET_ERROR.match(bare)
    return not is_comment and not bare.startswith("```") and bool(bare.strip("-=+|:,; \t"))


def _numeric_columns(cells: list[str]) -> list[int]:
    return [column for column, cell in enumerate(cells) if NUMBER.fullmatch(cell)]


def _looks_like_units(cells: list[str]) -> bool:
    return any(re.fullmatch(r"(?i)[\[(]?c?[km]?pc(/h)?[\])]?", cell) for cell in cells)
