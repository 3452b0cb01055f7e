"""Which columns of a curve's file hold the mass and the limit, and in which units."""

import re
from typing import NamedTuple

import numpy as np

from halolens.errors import InputError, warn
from halolens.settings.searches import SearchSettings
from halolens.tables.headings import (
    MASS_NAMES,
    Heading,
    Quantity,
    read_heading,
    warn_of_ambiguity,
    with_given_unit,
)
from halolens.tables.published import Block, PublishedTable, columns_of, is_monotonic
from halolens.text.spelling import without_unit
from halolens.units import Array

_LIMIT_NAMES = (
    r"(\w+ )*(upper ?)?(limits?|bounds?|constraints?|observed|obs|ul|exclusion)( .*)?"
    r"|(\w+ )*(cross ?sections?|xsec|xs|sigma|σ|fraction|coupling|mixing)( ?\w+)*"
    r"|[fgy]( \w+)*|f ?(pbh|dm)|chi|χ|epsilon|ε"
)
_NO_LIMIT = re.compile(
    r"(?<![a-z])(exp(ected)?|med(ian)?|n|num(ber)?|counts?|events?|err(or)?s?"
    r"|lower|index|roi|[pm]?[12] ?(sigma|σ|s))(?![a-z])"
    r"|sens|unconstr|uncert|projec|background"
)
# The best is first.
_LIMIT_RANKS = (r"observed|\bobs\b", r"upper ?limit", r"lim", _LIMIT_NAMES)
_UNIT_WORDS = re.compile(
    r"(?i)(?<![a-z])([kmgtunpμµ]?ev|[kmg]hz|[pfz]b|picobarns?|grams?|kg"
    r"|(earth|jupiter)[ -]mass(es)?|per ?cent)(?![a-z])"
)


class Quantities(NamedTuple):
    mass: Quantity
    limit: Quantity


class Columns(NamedTuple):
    """Numbered from 0, in blocks that have the same headings."""

    blocks: list[Block]
    mass: int
    limit: int


def quantities_of(search: SearchSettings) -> Quantities:
    """A haloscope's factor multiplies a coupling in any unit. So does that of a user's own rate."""
    equivalence = "frequency" if search.kind == "haloscope" else "mass"
    limit_unit = None if search.kind == "haloscope" or search.rate else search.limit_unit
    words = "halo fraction" if search.kind == "microlensing" else "cross section"
    return Quantities(
        Quantity("mass", search.mass_unit, MASS_NAMES, equivalence),
        Quantity(words if limit_unit else "limit", limit_unit, _LIMIT_NAMES),
    )


def choose_columns(table: PublishedTable, wanted: Quantities, given: int | str | None) -> Columns:
    """`given` is the limit's heading, or its number from 1."""
    block = _choose_block(table, wanted, given)
    blocks = [other for other in table.blocks if other.headings == block.headings]
    if len(blocks) < len(table.blocks):
        warn(
            f"{table.path} holds {len(table.blocks)} tables; that from line {block.lines[0] + 1} "
            "is taken. `curve_column` picks another by its heading."
        )
    masses = _mass_columns(table, block, wanted)
    first = int(_has_index(block) and 0 not in masses)
    masses = masses or [first]
    others = [column for column in range(first, block.width) if column not in masses]
    if not others:
        raise InputError(f"{table.path} has masses, and no column of limits. Add one.")
    limit = _best_limit(table, block, others, wanted) if given is None else _given(block, given)
    if limit not in others:
        raise InputError(
            f"`curve_column` is {given}, which is no limit's column of {table.path}. Give a "
            f"heading, or a number from 1 to {block.width}."
        )
    # A digitiser sets its curves side by side, each with its own masses.
    mass = max((column for column in masses if column < limit), default=masses[0])
    return Columns(blocks, mass, limit)


def _choose_block(table: PublishedTable, wanted: Quantities, given: int | str | None) -> Block:
    if given is not None and not str(given).isdigit():
        return next((b for b in table.blocks if _given(b, given) is not None), table.blocks[0])

    def best_rank(block: Block) -> int:
        return min(_rank(block.read(column, wanted.limit)) for column in range(1, block.width))

    return min(table.blocks, key=best_rank)


def _mass_columns(table: PublishedTable, block: Block, wanted: Quantities) -> list[int]:
    columns = columns_of(block, wanted.mass)
    if block.width > 2 or columns != [1]:
        return columns[:1] if len(columns) == block.width else columns
    is_certain = block.read(1, wanted.mass).unit or not table.is_comment(block.heading_line)
    if is_certain or wanted.limit.is_named_by(block.read(0, wanted.limit).name):
        return columns
    # A title may end in "mass" too. Masses come in order, and limits need not.
    is_ordered = [is_monotonic(table.column(block, column, may_lack=True)) for column in (0, 1)]
    if is_ordered == [True, False]:
        block.headings = []
        return [0]
    if is_ordered == [False, True]:
        return columns
    raise InputError(
        f"Line {(block.heading_line or 0) + 1} of {table.path} may be a title, or may say that the "
        "second column holds the masses. Remove it, or head the columns `limit` and `mass`."
    )


def _has_index(block: Block) -> bool:
    numbers = [row[0] for row in block.cells[:3]]
    is_named = bool(block.headings) and block.headings[0].lower() in ("index", "row", "no", "i")
    return block.width > 2 and (is_named or numbers in (["0", "1", "2"], ["0", "1"]))


def _given(block: Block, given: int | str) -> int | None:
    bare = [without_unit(heading) for heading in block.headings]
    for headings in (block.headings, bare):
        if given in headings:
            return headings.index(str(given))
    return int(given) - 1 if str(given).isdigit() else None


def _rank(heading: Heading) -> int:
    """Low for what is surely the observed limit, and highest for what surely is not."""
    if _NO_LIMIT.search(heading.name) or re.search(r"(?i)\((expected|median)", heading.text):
        return len(_LIMIT_RANKS) + 1
    text = heading.name
    if "observed" in heading.text.lower():  # it may stand in brackets, which the name lacks
        text += " observed"
    matches = [bool(re.search(pattern, text)) for pattern in _LIMIT_RANKS[:-1]]
    matches.append(bool(heading.unit or re.fullmatch(_LIMIT_NAMES, text)))
    return matches.index(True) if any(matches) else len(_LIMIT_RANKS)


def _best_limit(table: PublishedTable, block: Block, others: list[int], wanted: Quantities) -> int:
    ranks = {column: _rank(block.read(column, wanted.limit)) for column in others}
    best = [column for column in others if ranks[column] == min(ranks.values())]
    if len(others) > 1 and ranks[best[0]] > len(_LIMIT_RANKS):
        raise InputError(
            f"{table.path} has the columns {', '.join(block.headings)}, and none is plainly the "
            "observed limit. Pick it with `curve_column`."
        )
    if len(best) > 1:
        warn(
            f"{table.path} has {block.width} columns; number {best[0] + 1} is taken as the limit. "
            "`curve_column` picks another."
        )
    return best[0]


def settle_unit(
    table: PublishedTable,
    block: Block,
    column: int,
    numbers: Array,
    quantity: Quantity,
    given: str | None,
    key: str,
) -> Heading:
    """From the argument `key`; or else the column's heading; or else, warned of, the usual."""
    heading = block.read(column, quantity)
    if given:
        return with_given_unit(heading, given, quantity, key)
    is_frequency = re.fullmatch(r"freq(uency)?|nu|ν", heading.name)
    if heading.unread or (is_frequency and not heading.unit):
        raise InputError(
            f"{table.path} has the column '{heading.text}', in which halolens finds no unit of "
            f"{quantity.words}. Give it as `{key}`."
        )
    warn_of_ambiguity(heading, quantity, str(table.path))
    if heading.unit or quantity.unit is None:
        return heading

    remarks = table.remarks_of(block)
    declared = _declared_unit(remarks, quantity)
    if declared:
        warn(
            f"The {quantity.words} in {table.path} is taken to be in {declared.unit}, by the "
            f"remark '{declared.text}'. Put the unit in the column's heading, or give `{key}`."
        )
        return declared._replace(log_base=declared.log_base or heading.log_base)
    unit, reason = _likely_unit(heading.decoded(numbers), quantity, table, key)
    mentioned = [m[0] for remark in remarks for m in _UNIT_WORDS.finditer(remark)]
    mentioned = [
        word for word in mentioned if quantity.factor(word.replace("-", " ")) not in (None, 1)
    ]
    if quantity.unit != "1" or mentioned:
        aside = f" A remark has '{mentioned[0]}', which is not used." if mentioned else ""
        warn(
            f"{table.path} names no unit of {quantity.words}, so {reason}it is taken to be "
            f"{'a plain number' if unit == '1' else f'in {unit}'}.{aside} Put the unit in the "
            f"column's heading, or give `{key}`."
        )
    return heading._replace(unit="" if unit == "1" else unit, factor=quantity.factor(unit))


def _declared_unit(remarks: list[str], quantity: Quantity) -> Heading | None:
    """A clause that is nothing but a heading, as in "Column 1: mass [g]" or "masses are in TeV"."""
    found = {}
    for remark in remarks:
        for clause in re.split(r"[;,]|\.\s|\band\b|\bvs\b\.?", remark):
            clause = re.sub(
                r"(?i)^\W*((col(umn)?s?\.?\s*)?\d\W+|(units?|columns?)\s*:)", "", clause
            )
            clause = re.sub(r"(?i)\b(is|are|given|all)\s+", "", clause).strip(" .")
            heading = read_heading(clause, quantity)
            if (
                heading.unit
                and quantity.is_named_by(heading.name)
                and re.search(r"[\[(/:]| in ", clause)
            ):
                found[heading.factor] = heading
    return next(iter(found.values())) if len(found) == 1 else None


def _likely_unit(
    values: Array, quantity: Quantity, table: PublishedTable, key: str
) -> tuple[str, str]:
    """The search's own, unless the size of the numbers rules it out; and the reason, if so."""
    by_size = "by the size of its numbers "
    known = values[np.isfinite(values)]
    if quantity.unit == "Msun" and np.median(known) >= 1e10:
        if known.min() < 1e15:
            raise InputError(
                f"{table.path} does not say whether its masses are in Msun or g. Give `{key}`."
            )
        return "g", by_size
    if quantity.unit == "cm2" and known.min() >= 1e-30:
        if not 1e-14 < known.min() < 1e-7:
            raise InputError(
                f"{table.path} does not say whether its limits are in cm2 or pb. Give `{key}`."
            )
        return "pb", by_size
    return quantity.unit or "", ""
