"""Tables that are no plain text, written out as CSV so that one reader serves them all."""

import csv
import io
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from halolens.errors import InputError
from halolens.text.decoding import read_bytes, read_text
from halolens.text.yaml_files import read_yaml

_HEPDATA = re.compile(r"(?m)^\W*dependent_variables\W*:|\"dependent_variables\"\s*:")
# Formats that astropy reads, each with the mark by which it is known.
_ASTROPY_MARKS = {
    "ascii.ecsv": r"\A\W*%ECSV",
    "ascii.mrt": r"(?m)^Byte-by-byte Description",
    "ascii.ipac": r"(?m)^\|( *(double|float|real|int|long|char) *\|)+",
    "votable": r"<VOTABLE",
}


def text_of(path: Path) -> tuple[str, bool]:
    """The file's table as delimited text, and whether that is the file's own text."""
    is_fits = read_bytes(path, 9) == b"SIMPLE  ="
    text = "" if is_fits else read_text(path)
    if _HEPDATA.search(text):
        return _from_hepdata(path), False
    marked = (form for form, mark in _ASTROPY_MARKS.items() if re.search(mark, text))
    form = "fits" if is_fits else next(marked, None)
    if form is None:
        return text, True
    from astropy.table import Table  # slow to load

    source = text.splitlines() if form.startswith("ascii") else io.BytesIO(read_bytes(path))
    try:
        with warnings.catch_warnings(action="ignore"):  # an unknown unit is refused later
            return from_astropy(Table.read(source, format=form)), False
    except Exception as error:  # each of its readers fails in its own way
        reason = " ".join(str(error).split())[:100]
        raise InputError(f"{path} is no whole {form} table ({reason}). Save it as CSV.") from None


def from_astropy(table: Any) -> str:
    """Each column's unit joins its heading."""
    columns = [table[name] for name in table.colnames]
    units = [getattr(column, "unit", None) for column in columns]
    headings = map(_with_unit, table.colnames, units)
    cells = [getattr(column, "value", column).tolist() for column in columns]
    return as_csv([headings, *zip(*cells, strict=True)])


def as_csv(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    one_line_cells = ([" ".join(str(cell).split()) for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(one_line_cells)
    return text.getvalue()


def _with_unit(name: Any, unit: Any) -> str:
    return f"{name} [{unit}]" if unit is not None and str(unit) else str(name)


def _from_hepdata(path: Path) -> str:
    """Laid out as HEPData's own CSV is: a `#:` line for each qualifier, and a bin's two edges."""
    content = read_yaml(path)
    try:
        columns = [c for axis in content["independent_variables"] for c in _hepdata_columns(axis)]
        qualifiers: dict[str, dict[int, Any]] = {}
        for variable in content["dependent_variables"]:
            for qualifier in variable.get("qualifiers") or []:
                by_column = qualifiers.setdefault(str(qualifier.get("name")), {})
                by_column[len(columns)] = qualifier.get("value", "")
            columns.append(_hepdata_columns(variable)[0])
        rows = list(zip(*columns, strict=True))
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(
            f"{path} is not a whole HEPData table: each variable needs a `header` and as many "
            "`values` as the others. Download the table again, as YAML or CSV."
        ) from None
    above = [
        [f"#: {re.sub('[:,]', ' ', name)}", *(values.get(i, "") for i in range(1, len(columns)))]
        for name, values in qualifiers.items()
    ]
    return as_csv([*above, *rows])


def _hepdata_columns(variable: dict[str, Any]) -> list[list]:
    """Each begins with its heading."""
    heading = _with_unit(variable["header"]["name"], variable["header"].get("units"))
    entries = variable["values"]
    if not all("low" in entry for entry in entries):
        return [[heading, *(entry["value"] for entry in entries)]]
    lows, highs = ([float(entry[edge]) for entry in entries] for edge in ("low", "high"))
    middles = [e.get("value", (a + b) / 2) for e, a, b in zip(entries, lows, highs, strict=True)]
    return [[heading, *middles], [f"{heading} LOW", *lows], [f"{heading} HIGH", *highs]]
