"""A column's unit: from an argument, its heading, or a remark; and what is taken without one."""

import re
from pathlib import Path

import numpy as np

from halolens.errors import InputError, warn
from halolens.tables.columns import Column
from halolens.tables.headings import Heading, Quantity, read_heading, without_logarithm
from halolens.text.spelling import UNCASED_PREFIX, plain, recased
from halolens.units import Array


def stated_unit(path: Path, column: Column, quantity: Quantity, cure: str) -> Heading:
    """By the heading, or else by a remark. A unit that is stated but unknown is refused."""
    heading = column.read(quantity)
    is_open = quantity.unit and not (heading.unit or heading.unread)
    if is_open and (declared := _declared_unit(column.block.remarks, quantity)):
        heading = declared._replace(log_base=declared.log_base or heading.log_base)
        if declared.unit:
            warn(f"The remark '{declared.text}' sets a unit of {path}. Put it in the heading.")
    is_frequency = quantity.is_axis and re.fullmatch(r"freq(uency)?|nu|ν", heading.name)
    where = f"'{heading.text}' in {path}"
    if heading.unread or (is_frequency and not heading.unit):
        raise InputError(f"{where} has no known unit of {quantity.words}. {cure}.")
    if UNCASED_PREFIX.search(heading.unit):
        taken = recased(heading.unit, quantity.unit or "")
        warn(f"The unit of {where} is taken as {taken}. Write it in that case.")
    if heading.log_base and re.match(r"(?i)\W*log(?![_ {]*(10|e\b))", plain(heading.text)):
        warn(f"The logarithm of {where} is taken to base 10. Write log10 or ln.")
    return heading


def settled_unit(
    path: Path, column: Column, numbers: Array, quantity: Quantity, key: str, given: str | None
) -> Heading:
    """From the argument `key`; or else as stated; or else, with a warning, the usual one."""
    if given:
        own = column.read(quantity)
        text, log_base = without_logarithm(plain(str(given)).strip("[]"))
        factor = quantity.factor(text) if quantity.unit else 1.0
        if factor is None:
            usual = "percent or fraction" if quantity.unit == "1" else quantity.unit
            raise InputError(f"`{key}` is '{given}', no unit of {quantity.words}. Try {usual}.")
        if own.factor and not np.isclose(factor, own.factor, rtol=1e-3, atol=0):
            warn(f"`{key}` is {given}, and the column's heading is '{own.text}'. Yours is used.")
        return Heading(own.text, own.name, text, factor, log_base or own.log_base)
    heading = stated_unit(path, column, quantity, f"Give it as `{key}`")
    if heading.unit or quantity.unit is None:
        return heading
    unit = _likely_unit(heading.decoded(numbers[np.isfinite(numbers)]), quantity.unit)
    if unit is None:
        raise InputError(
            f"{path} names no unit of {quantity.words}, and its numbers are too large for "
            f"{quantity.unit}. Give `{key}`."
        )
    if unit != "1":
        reason = "" if unit == quantity.unit else "by the size of its numbers "
        warn(
            f"{path} names no unit of {quantity.words}, so {reason}it is taken to be in {unit}. "
            f"Put the unit in the column's heading, or give `{key}`."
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
