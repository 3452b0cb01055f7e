"""A column's unit: from an argument, its heading, or a remark; and what is taken without one."""

import re

import numpy as np

from halolens.errors import InputError, warn
from halolens.tables.columns import Column
from halolens.tables.headings import Heading, Quantity, read_heading, with_given_unit
from halolens.tables.published import PublishedTable
from halolens.text.spelling import UNCASED_PREFIX, plain, recased
from halolens.units import Array

_UNIT_WORDS = re.compile(
    r"(?i)(?<![a-z])([kmgtunpμµ]?ev|[kmg]hz|[pfz]b|picobarns?|grams?|kg"
    r"|(earth|jupiter)[ -]mass(es)?|per ?cent)(?![a-z])"
)


def stated_unit(table: PublishedTable, column: Column, quantity: Quantity, cure: str) -> Heading:
    """By the heading, or else by a remark. A unit that is stated but unknown is refused."""
    heading = read_heading(column.heading, quantity)
    if quantity.unit and not (heading.unit or heading.unread):
        declared = _declared_unit(table.remarks_of(column.block), quantity)
        if declared and declared.unit:
            warn(
                f"The {quantity.words} in {table.path} is taken to be in {declared.unit}, by the "
                f"remark '{declared.text}'. Put the unit in the column's heading."
            )
        if declared:
            heading = declared._replace(log_base=declared.log_base or heading.log_base)
    is_frequency = quantity.is_axis and re.fullmatch(r"freq(uency)?|nu|ν", heading.name)
    if heading.unread or (is_frequency and not heading.unit):
        raise InputError(
            f"{table.path} has '{heading.text}', in which halolens finds no unit of "
            f"{quantity.words}. {cure}."
        )
    where = f"'{heading.text}' of {table.path}"
    if UNCASED_PREFIX.search(heading.unit):
        taken = recased(heading.unit, quantity.unit or "")
        warn(f"The unit in {where} is taken as {taken}. Write it in that case.")
    if heading.log_base and re.match(r"(?i)\W*log(?![_ {]*(10|e\b))", plain(heading.text)):
        warn(f"The logarithm in {where} is taken to base 10. Write log10 or ln.")
    return heading


def settled_unit(
    table: PublishedTable,
    column: Column,
    numbers: Array,
    quantity: Quantity,
    key: str,
    given: str | None,
) -> Heading:
    """From the argument `key`; or else as stated; or else, with a warning, the usual one."""
    if given:
        return with_given_unit(read_heading(column.heading, quantity), given, quantity, key)
    heading = stated_unit(table, column, quantity, f"Give it as `{key}`")
    if heading.unit or quantity.unit is None:
        return heading
    values = heading.decoded(numbers)
    unit = _likely_unit(values[np.isfinite(values)], quantity.unit)
    if unit is None:
        raise InputError(
            f"{table.path} names no unit of {quantity.words}, and its numbers are too large for "
            f"{quantity.unit}. Give `{key}`."
        )
    words = _UNIT_WORDS.finditer("\n".join(table.remarks_of(column.block)))
    unused = [m[0] for m in words if quantity.factor(m[0].replace("-", " ")) not in (None, 1)]
    if unit != "1" or unused:
        reason = "" if unit == quantity.unit else "by the size of its numbers "
        aside = f" A remark has '{unused[0]}', which is not used." if unused else ""
        warn(
            f"{table.path} names no unit of {quantity.words}, so {reason}it is taken to be "
            f"{'a plain number' if unit == '1' else f'in {unit}'}.{aside} Put the unit in the "
            f"column's heading, or give `{key}`."
        )
    return heading._replace(unit="" if unit == "1" else unit, factor=quantity.factor(unit))


def _declared_unit(remarks: list[str], quantity: Quantity) -> Heading | None:
    """A clause that is nothing but a heading, as in "Column 1: mass [g]" or "masses are in TeV"."""
    found = {}
    for clause in re.split(r"[;,\n]|\.\s|\band\b|\bvs\b\.?", "\n".join(remarks)):
        clause = re.sub(r"(?i)^\W*((col(umn)?s?\.?\s*)?\d\W+|(units?|columns?)\s*:)", "", clause)
        clause = re.sub(r"(?i)\b(is|are|given|all)\s+", "", clause).strip(" .")
        heading = read_heading(clause, quantity)
        is_stated = heading.unit or (heading.unread and quantity.is_axis)
        if is_stated and quantity.is_named_by(heading.name) and re.search(r"[\[(/:]| in ", clause):
            found[heading.factor] = heading
    return next(iter(found.values())) if len(found) == 1 else None


def _likely_unit(values: Array, usual: str) -> str | None:
    """The usual one, unless the size of the numbers rules it out; None if they leave it open."""
    if usual == "Msun" and np.median(values) >= 1e10:
        return "g" if values.min() >= 1e15 else None
    if usual == "cm2" and values.min() >= 1e-30:
        return "pb" if 1e-14 < values.min() < 1e-7 else None
    return usual
