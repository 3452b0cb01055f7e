"""Small tables as they are published: typed, digitised, in several blocks, or from HEPData."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from halolens.errors import InputError
from halolens.tables.delimited import DELIMITERS, NUMBER, TextTable, as_floats, has_content
from halolens.tables.headings import Heading, Quantity, read_heading
from halolens.text.decoding import read_text
from halolens.text.yaml_files import read_yaml
from halolens.units import Array

MOST_LINES = 500_000
_MOST_REMARKS = 200  # lines above a block in which its headings are sought
_MISSING = re.compile(r"(?i)|-+|[-+]?(nan|inf|infinity|∞)|none|null")
_HEPDATA = re.compile(r"(?m)^\W*dependent_variables\W*:")
_TIMES_TEN = re.compile(
    r"(?<=[\d.])\s*(?:\*\^|(?:[×x*]|\\times)\s*10\s*(?:\^|\*\*))(?:[{(]([-+]?\d+)[})]|([-+]?\d+))"
)
_BRACKETED_ROW = re.compile(r"(?m)^[ \t]*[{\[(]+([-+\d.eE, \t]+)[}\])]+[,;]?[ \t]*$")
_OUTSIDE_BRACKETS = r"(?![^\[({]*[\])}])"
# Ways in which a line of headings may be divided, whatever divides the numbers.
_HEADING_GAPS = (
    rf"[;|\t]+{_OUTSIDE_BRACKETS}",
    rf"(?<!\\),{_OUTSIDE_BRACKETS}",
    rf"\s{{2,}}(?![\s\[(]){_OUTSIDE_BRACKETS}",
    rf"(?<=[\])])\s+(?![\s\[(]){_OUTSIDE_BRACKETS}",
    rf"\s+(?![\s\[(]){_OUTSIDE_BRACKETS}",
    rf"\s+{_OUTSIDE_BRACKETS}",
)


@dataclass
class Block:
    """Rows under one line of headings. Lines are numbered from 0."""

    remarks: range  # the lines above it
    lines: list[int] = field(default_factory=list)
    cells: list[list[str]] = field(default_factory=list)
    follows_gap: list[bool] = field(default_factory=list)  # a blank line or a comment is before it
    headings: list[str] = field(default_factory=list)  # empty where it has none
    heading_line: int | None = None

    @property
    def width(self) -> int:
        return len(self.cells[0])

    def read(self, column: int, quantity: Quantity) -> Heading:
        return read_heading(self.headings[column] if self.headings else "", quantity)


class PublishedTable(TextTable):
    """A line is taken for headings only if it names one of the `quantities`, or their units."""

    def __init__(self, path: Path, quantities: Sequence[Quantity], text: str | None = None) -> None:
        self.is_text_file = text is None
        text = read_text(path) if text is None else text
        if text.count("\n") > MOST_LINES:
            raise InputError(
                f"{path} has over {MOST_LINES:,} lines, the most that halolens reads in such a "
                "table. Thin it; of a curve, keep the lowest limit in each bin of mass."
            )
        if _HEPDATA.search(text):
            text = _from_hepdata(path)
            self.is_text_file = False
        if re.search(r"[\^{\[(]|\*\*", text):
            text = "\n".join(map(_plain_row, text.split("\n")))
        super().__init__(path, text)
        self._quantities = quantities
        self.blocks = list(self._find_blocks())
        for block in self.blocks:
            self._find_own_headings(block)

    def column(self, block: Block, column: int, may_lack: bool = False) -> Array:
        """With `may_lack`, an empty cell, a dash, NaN or infinity is read as NaN."""
        cells = [row[column] if column < len(row) else "" for row in block.cells]
        values = as_floats(cells, self.path)
        if values is not None and np.isfinite(values).all():
            return values
        values = np.full(len(cells), np.nan)
        known = [
            row for row, cell in enumerate(cells) if not (may_lack and _MISSING.fullmatch(cell))
        ]
        self.refuse_bad_cell([(block.lines[row] + 1, [cells[row]]) for row in known], [0])
        values[known] = as_floats([cells[row] for row in known], self.path) if known else []
        return values

    def pair(self, first: Quantity, second: Quantity) -> tuple[int, int]:
        """The columns of a table of one block that hold these two."""
        block, *others = self.blocks
        if others:
            raise InputError(
                f"{self.path} holds {len(self.blocks)} tables; the second begins at line "
                f"{others[0].lines[0] + 1}. Keep one."
            )
        firsts = columns_of(block, first)
        seconds = columns_of(block, second)
        seconds = [column for column in seconds if [column] != firsts]
        if len(firsts) == len(seconds) == 1:
            return firsts[0], seconds[0]
        if block.width != 2:
            raise InputError(
                f"{self.path} has {block.width} columns, and their headings do not say which holds "
                f"the {first.words} and which the {second.words}. Keep those two."
            )
        if firsts == [1] or (not firsts and seconds == [0]):
            # One word of a title may be such a name, so the numbers must agree.
            is_ordered = [is_monotonic(self.column(block, column)) for column in (0, 1)]
            if is_ordered == [False, True] or not self.is_comment(block.heading_line):
                return 1, 0
            block.headings = []
        return 0, 1

    def remarks_of(self, block: Block) -> list[str]:
        """The lines above it that are not its headings."""
        numbers = block.remarks[-_MOST_REMARKS:]
        lines = [self._lines[n] for n in numbers if n != block.heading_line or not block.headings]
        return [line.strip(" \t#%!:") for line in lines if line.strip()]

    def is_comment(self, line: int | None) -> bool:
        return line is None or not has_content(self._lines[line])

    def with_columns(
        self, headings: Sequence[str], added: Mapping[int, Array], notes: Sequence[str]
    ) -> str:
        """The file's text under comments, with values `added` to lines, in the file's own style."""
        lines = list(self._lines)
        gap = self._delimiter or " "
        has_decimal_commas = gap != "," and "," in lines[min(added)].partition(" #")[0]
        mark = "," if has_decimal_commas else "."
        for block in self.blocks:
            if not added.keys() & block.lines:
                continue
            for number, cells in zip(block.lines, block.cells, strict=True):
                values = added.get(number, np.full(len(headings), np.nan))
                new = [f"{value:.6e}".replace(".", mark) for value in values]
                lines[number] = _extended(
                    lines[number], [""] * (block.width - len(cells)) + new, gap
                )
            line = block.heading_line
            if line is not None and block.headings:
                own_gap = self._heading_gap(lines[line], block.width)
                lines[line] = _extended(lines[line], headings, own_gap)
        return "\n".join([*(f"# {note}" for note in notes), *lines]).rstrip("\n") + "\n"

    def _heading_gap(self, line: str, width: int) -> str:
        bare = line.strip(" \t#%!")
        marks = (mark for mark in (self._delimiter, *DELIMITERS) if mark and mark in bare)
        return next((mark for mark in marks if len(self._split(bare, mark)) == width), "  ")

    def _find_blocks(self) -> Iterator[Block]:
        block = Block(range(self._start))
        after_last_row = self._start
        is_new = False  # a line of words has ended the block
        for number in range(self._start, len(self._lines)):
            line = self._lines[number]
            if not has_content(line):
                continue
            cells = self._cells(line, None if is_new or not block.cells else block.width)
            if block.cells and _is_words(cells):
                is_new = True
                continue
            between = range(after_last_row, number)
            if is_new or (between and block.cells and self._names_columns(between, len(cells))):
                yield block
                block = Block(between)
                is_new = False
            if (
                block.cells
                and len(cells) != block.width
                and not self._is_ragged(line, cells, block)
            ):
                raise InputError(
                    f"Line {number + 1} of {self.path} has {len(cells)} values, not {block.width}. "
                    "Mend or remove that line; if it is the last, the file may be truncated."
                )
            block.follows_gap.append(bool(between and block.cells))
            block.lines.append(number)
            block.cells.append(cells)
            after_last_row = number + 1
        yield block

    def _cells(self, line: str, width: int | None) -> list[str]:
        """By the file's delimiter; or by another, in a row that was typed by hand."""
        cells = self._split(line)
        if len(cells) == width or (width is None and all(map(NUMBER.fullmatch, cells))):
            return cells
        for delimiter in (None, ";", ","):
            other = [cell.rstrip(",;") for cell in self._split(line, delimiter)]
            if len(other) == (width or max(len(other), 2)) and all(map(NUMBER.fullmatch, other)):
                return other
        return cells

    def _is_ragged(self, line: str, cells: list[str], block: Block) -> bool:
        """Whether a row's last cells are there, but empty."""
        delimiters = line.count(self._delimiter) if self._delimiter else 0
        return len(cells) < block.width <= delimiters + 1

    def _names_columns(self, lines: range, width: int) -> bool:
        return any(self._headings_in(self._lines[n], width, is_last=False) for n in lines[-5:])

    def _find_own_headings(self, block: Block) -> None:
        """The nearest line above that names the columns, joined with a line of units below it."""
        above = [n for n in block.remarks[-_MOST_REMARKS:] if self._lines[n].strip(" \t#%!-=,;|:")]
        for place, number in reversed(list(enumerate(above))):
            line = self._lines[number]
            is_last = number == above[-1] and has_content(line)
            headings = self._headings_in(line, block.width, is_last)
            if not headings:
                continue
            if place and all(self._is_unit(cell) for cell in headings):
                names = self._headings_in(self._lines[above[place - 1]], block.width, False)
                units = [cell.strip("[]()") for cell in headings]
                headings = [f"{n} [{u}]" for n, u in zip(names, units, strict=False)] or headings
            block.headings = headings
            block.heading_line = number
            return

    def _headings_in(self, line: str, width: int, is_last: bool) -> list[str]:
        """Empty for a title or a remark. The last line of a CSV file's preamble is neither."""
        bare = re.sub(r"(?i)^\s*(columns?|fields?)\s*:", "", line.strip(" #%!").lstrip("\t"))
        options = [self._split(bare)] if self._delimiter else []
        if is_last and options and len(options[0]) == width:
            return options[0]
        options.append(re.findall(r'"([^"]*)"', bare))
        options += [re.split(gap, bare.strip()) for gap in _HEADING_GAPS]
        fitting = [
            [cell.strip(" \"'") for cell in cells] for cells in options if len(cells) == width
        ]
        for cells in fitting:
            if self._are_headings(cells):
                return cells
        return fitting[0] if fitting and is_last else []

    def _are_headings(self, cells: list[str]) -> bool:
        """A unit must stand by a name that we know, or in square brackets after a symbol."""
        if all(self._is_unit(cell) for cell in cells):
            return True
        found = [(read_heading(cell, q), q) for cell in cells for q in self._quantities]
        has_symbol = any(h.unit and "[" in h.text and len(h.name.split()) == 1 for h, _ in found)
        named = [h for h, quantity in found if quantity.is_named_by(h.name)]
        first_is_named = any(self._quantities[0].is_named_by(h.name) for h in named)
        has_stray_unit = any(h.unit and not q.is_named_by(h.name) for h, q in found)
        if has_symbol or (first_is_named and len({h.text for h in named}) > 1):
            return True
        return bool(named) and not has_stray_unit

    def _is_unit(self, cell: str) -> bool:
        text = cell.strip("[]() ")
        return any(q.unit and q.factor(text) is not None for q in self._quantities)


def columns_of(block: Block, quantity: Quantity) -> list[int]:
    """Those whose heading names the quantity; or failing that, has its unit."""
    headings = [block.read(column, quantity) for column in range(block.width)]
    named = [i for i, heading in enumerate(headings) if quantity.is_named_by(heading.name)]
    return named or [i for i, heading in enumerate(headings) if heading.unit]


def is_monotonic(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_words(cells: list[str]) -> bool:
    """A row with a bad cell still has a number, and must be refused, not taken for headings."""
    return not any(
        NUMBER.fullmatch(cell) or re.match(r"[-+]?\.?\d[\d.]*(e|\s|$)", cell) for cell in cells
    )


def _plain_row(line: str) -> str:
    """A row as Mathematica, Python or LaTeX prints it."""
    if not re.match(r"[ \t{\[(]*[-+.\d]", line):
        return line
    return _BRACKETED_ROW.sub(r"\1", _TIMES_TEN.sub(r"e\1\2", line))


def _extended(line: str, cells: Sequence[str], gap: str) -> str:
    own, mark, remark = line.partition(" #") if has_content(line) else (line, "", "")
    return gap.join([own.rstrip(f" \t{gap}"), *cells]) + mark + remark


def _from_hepdata(path: Path) -> str:
    """A HEPData table as CSV. Qualifiers join a variable's name, and a bin becomes its middle."""
    content = read_yaml(path)
    try:
        variables = [*content["independent_variables"], *content["dependent_variables"]]
        headings = list(map(_hepdata_heading, variables))
        columns = [list(map(_hepdata_value, variable["values"])) for variable in variables]
        rows = [",".join(row) for row in zip(*columns, strict=True)]
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(
            f"{path} is not a whole HEPData table: each variable needs a `header` and as many "
            "`values` as the others. Download the table again, as YAML or CSV."
        ) from None
    return "\n".join([",".join(f'"{heading}"' for heading in headings), *rows])


def _hepdata_heading(variable: dict[str, Any]) -> str:
    header = variable["header"]
    kinds = [str(qualifier.get("value", "")) for qualifier in variable.get("qualifiers") or []]
    kinds = [kind for kind in kinds if re.search(r"(?i)observed|expected|median", kind)]
    units = [f"[{header['units']}]"] if header.get("units") else []
    return " ".join([*kinds, str(header["name"]), *units]).replace('"', "")


def _hepdata_value(entry: dict[str, Any]) -> str:
    if "value" in entry:
        return "nan" if _MISSING.fullmatch(str(entry["value"])) else str(entry["value"])
    return str((float(entry["low"]) + float(entry["high"])) / 2)
