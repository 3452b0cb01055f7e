"""A detector's material, from its chemical formula."""

import re
from functools import cache
from typing import NamedTuple

_EXAMPLES = "such as Xe, CaWO4, C3F8 or Ge[73]"
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


class Element(NamedTuple):
    atomic_mass: float  # u; the natural mean, unless an isotope is named
    mass_share: float  # of the material


@cache
def elements_of(material: str) -> tuple[Element, ...]:
    """Raises a `ValueError` whose text says what is wrong with the formula."""
    import periodictable  # its tables take a tenth of a second to load

    text = material.translate(_SUBSCRIPTS)
    # "C02" would be read as C₂, and "H20" as twenty hydrogen atoms, when an O is meant.
    if re.search(r"[A-Za-z]0(?!\.)|^[A-Z][a-z]?\d*0\d*$", text):
        raise ValueError(f"'{material}' has a zero, where the letter O may be meant; mend it")
    try:
        shares = periodictable.formula(text).mass_fraction
    except Exception as error:  # its parser fails in many ways
        unknown = re.search(r"unknown element (\w+)", str(error))
        fault = f"has {unknown[1]}, which is no element" if unknown else "is no chemical formula"
        raise ValueError(f"'{material}' {fault}; give one {_EXAMPLES}") from None
    if not shares or any(atom.number == 0 for atom in shares):
        raise ValueError(f"'{material}' holds no element; give a formula {_EXAMPLES}")
    return tuple(Element(atom.mass, share) for atom, share in shares.items())
