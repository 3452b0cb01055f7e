"""What a column's heading says: its name, its unit, and whether it holds logarithms."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from halolens.text.spelling import parse_unit, plain, recased
from halolens.units import Array

_PARTICLES = (
    r"wimps?|dm|dark matter|dark photon|lens(es)?|pbhs?|bh|black hole|machos?|co|axion|alp|particle"
    r"|chi|χ|x|a'?|w|phi"
)
# The names of a column of masses, as `Quantity.names`.
MASS_NAMES = (
    rf"((the|{_PARTICLES}) ?)*(m|mass(es)?)( ?(of )?({_PARTICLES}|m|l|values?))*"
    r"|m [^\W\d]+'?|x|freq(uency)?|nu|ν"
)
_LOGARITHM = re.compile(r"(?i)^\s*(log[_ ]?10|log[_ ]?e(?![a-z])|lg|ln|log(?!arithm)|dex\b)[_ ]*")
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)")
_CONFIDENCE = re.compile(r"(?i)\d\d(\.\d+)?\s*(%|percent)|\bc\.?l\b")
# Outside brackets, only these count as units: the J of "m_J" is no joule.
_BARE_UNIT = re.compile(
    r"(?i)ev|hz|su[n]|sol|odot|[☉⊙⊕]|earth|oplus|jup|barn|gram|per ?cent|%|m\^?2|10\^|1e[-+\d]"
    r"|^(k?g|[pfz]b|d|days?|h|hrs?|hours?|y(ea)?rs?|weeks?|min(ute)?s?|s|sec(ond)?s?)$"
)
_POWER_OF_TEN = re.compile(r"10\s*\^|\de[-+]?\d")
_SURELY_A_UNIT = re.compile(r"(?i)ev(ee)?\b|hz\b|m\^?-?[23]|sun|odot|barn")
# What brackets may hold that is no unit: a citation, or these words alone.
_LABEL = re.compile(
    r"(?i).*(arxiv|\d{4}|\bfig|\btable|et al).*"
    rf"|([\W_]*+({_PARTICLES}|s[id]|obs(erved)?|exp(ected)?|median|nucleon|nuclear|recoil|nr|true"
    r"|halo|omega|rho|[Ωρ]|unitless|no units?|preliminary|monochromatic"
    r"|\d ?(sigma|σ))(?![a-z]))*\W*"
)


@dataclass(frozen=True)
class Quantity:
    """What a column should hold."""

    words: str  # for messages, such as "mass"
    unit: str | None  # the one that its values are converted to; None takes any as it is
    names: str  # a pattern for the whole of its name, in lower case and with spaces between words
    equivalence: str = ""  # "mass" lets an energy stand for a mass, and "frequency" that too
    is_axis: bool = False  # whether the other column is a function of it

    def is_named_by(self, name: str) -> bool:
        return bool(re.fullmatch(self.names, name))

    def factor(self, text: str) -> float | None:
        """One of the unit in `text`, in this quantity's; None if it is no such unit."""
        return _factor(text, self.unit or "1", self.equivalence)


class Heading(NamedTuple):
    """`unit` is as it was written; it is empty, and `factor` is None, where there is none."""

    text: str
    name: str
    unit: str = ""
    factor: float | None = None
    log_base: float | None = None
    unread: str = ""  # what stands where a unit would, and is none of this quantity

    def decoded(self, numbers: Array) -> Array:
        """From the file's numbers to the quantity's unit."""
        with np.errstate(over="ignore"):
            values = numbers if self.log_base is None else self.log_base**numbers
            return values * (self.factor or 1.0)

    def encoded(self, values: Array) -> Array:
        """Back to the file's own form."""
        numbers = values / (self.factor or 1.0)
        return numbers if self.log_base is None else np.log(numbers) / np.log(self.log_base)

    @property
    def form(self) -> str:
        """Such as "in TeV" or "as log10 of cm2"."""
        if self.log_base is None:
            return f"in {self.unit}" if self.unit else "as it is"
        return f"as {'log10' if self.log_base == 10 else 'ln'} of {self.unit or 'its value'}"


def read_heading(text: str, quantity: Quantity) -> Heading:
    """Such as "m [GeV]", "mass_gev", "M/Msun", "mass in g" or "log10(sigma/cm2)"."""
    rest, log_base = without_logarithm(plain(text).strip("#%! '\""))
    unread = ""
    for match in reversed(list(_BRACKETS.finditer(rest))):
        inside, inner_base = without_logarithm(match[1] or match[2] or "")
        if _CONFIDENCE.search(inside):
            continue
        factor = quantity.factor(inside) if quantity.unit else None
        if factor is not None:
            name = _BRACKETS.sub(" ", rest)
            if _POWER_OF_TEN.search(name):  # "σ × 10⁴⁵" and "σ, × 10⁻⁴⁵" mean the same
                return Heading(text, _tidy(name), unread=rest)
            return Heading(text, _tidy(name), inside, factor, log_base or inner_base)
        log_base = log_base or inner_base
        if quantity.unit and _is_a_unit(inside, quantity, is_square=match[1] is not None):
            unread = inside

    name = _BRACKETS.sub(" ", rest).strip()
    if not quantity.unit:
        return Heading(text, _tidy(name), log_base=log_base, unread=unread)

    # With none in brackets, the unit may be whatever follows a separator.
    cuts = [0, *(match.end() for match in re.finditer(r"[_/ ,:]+", name))]
    for cut in cuts:
        unit = re.sub(r"(?i)[_ ]c2$", "", name[cut:]).replace("_", " ").strip()
        if not _BARE_UNIT.search(unit) or _CONFIDENCE.search(name):
            continue
        factor = quantity.factor(unit)
        before = re.sub(r"(?i)[_ ]in[_ ](units[_ ]of[_ ])?$", "", name[:cut])
        if factor is not None and not re.search(r"[x×*]\s*$", before):
            return Heading(text, _tidy(before), unit, factor, log_base)
        if len(unit) > 1 and cut and parse_unit(unit) is not None:  # of another quantity
            unread = unit
    if _POWER_OF_TEN.search(name):
        unread = name
    stated = re.fullmatch(r"(.+?)(?:/|[_ ]in[_ ](?:units[_ ]of[_ ])?)(\S+(?: masse?s?)?)", name)
    if stated and quantity.is_axis and _is_a_unit(stated[2], quantity):
        name, unread = stated.groups()
    return Heading(text, _tidy(name), log_base=log_base, unread=unread)


def are_headings(cells: list[str], quantities: Sequence[Quantity], is_divided: bool) -> bool:
    """Whether a comment's cells head the columns. `is_divided`: by more than single spaces."""
    named = set()
    has_stray_unit = False
    for cell in cells:
        for quantity in quantities:
            heading = read_heading(cell, quantity)
            is_symbol = len(heading.name.split()) <= 2 and _BRACKETS.search(cell)
            if heading.unit and (is_symbol or (is_divided and not heading.name)):
                return True
            if quantity.is_named_by(heading.name):
                named.add(quantity)
            elif heading.unit:  # as in "above 1 TeV"
                has_stray_unit = True
    return are_units(cells, quantities) or len(named) > (1 if has_stray_unit else 0)


def are_units(cells: list[str], quantities: Sequence[Quantity]) -> bool:
    """Whether each cell is a unit and nothing else: in square brackets, or known."""
    bare = [cell.strip("() ") for cell in cells if not re.fullmatch(r"\[.*\]", cell)]
    owners = [{q for q in quantities if q.unit and q.factor(cell)} for cell in bare]
    return all(owners) and (len(bare) < 2 or len(set.union(*owners)) > 1)


def without_logarithm(text: str) -> tuple[str, float | None]:
    match = _LOGARITHM.match(text)
    if not match:
        return text.strip(), None
    is_natural = re.sub(r"[_ ]", "", match[1].lower()) in ("ln", "loge")
    rest = text[match.end() :].strip()
    # The brackets of "log10(M/Msun)" or "log10(M [Msun]) (95% CL)" hold the logarithm's argument.
    argument = re.match(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*/[^\[\]]*)\]", rest)
    if argument:
        rest = f"{argument[1] or argument[2]} {rest[argument.end() :]}"
    return rest.strip(), np.e if is_natural else 10.0


def _is_a_unit(text: str, quantity: Quantity, is_square: bool = False) -> bool:
    """Beside the values, round brackets mostly hold remarks, as in "limit (strict)" or "f(M)"."""
    if _POWER_OF_TEN.search(text) or _SURELY_A_UNIT.search(text):
        return True
    if _LABEL.fullmatch(text) or (not is_square and quantity.is_named_by(text.lower())):
        return False
    return is_square or (quantity.is_axis and len(text.split()) <= 2)


def _tidy(name: str) -> str:
    return " ".join(re.sub(r"[_/.,:^-]", " ", name.lower()).split())


@cache
def _factor(text: str, wanted: str, equivalence: str) -> float | None:
    if text.strip() == wanted:
        return 1.0
    unit = parse_unit(recased(text, wanted))
    if unit is None:
        return None
    from astropy import constants, units

    forms = [1 * unit]
    if equivalence:
        forms += [unit * constants.c**2, unit / constants.c**2]
    if equivalence == "frequency":
        forms.append(unit * constants.h)
    for form in forms:
        if form.unit.is_equivalent(parse_unit(wanted)):
            factor = float(form.to_value(parse_unit(wanted)))
            digits = np.log10(factor) if factor > 0 else 0.5
            is_label = unit.is_equivalent(units.one) and not np.isclose(digits, round(digits))
            return None if is_label else factor  # "(2024)" is no unit
    return None
