"""The names by which codes and people call each kind of particle."""

import re

SURELY_DARK = ("1", "dm", "dark", "darkmatter")
DARK = (*SURELY_DARK, "halo", "all")
STARS = ("4", "stars")
# These have to be looked at before their role is known.
IN_DOUBT = ("2", "3", "5", "star", "bh", "disk", "disc", "bulge", "coarse", "bndry", "boundary")

_NOT_DARK = re.compile(r"^[02-6]$|star|stellar|gas|baryon|dis[ck]|bulge|^bhs?$|blackhole|tracer")


def type_name(label: object) -> str:
    """One spelling for "Dark_Matter" and "darkmatter", and for "PartType1", "1" and "1.0"."""
    name = re.sub(r"[.,]0*$|[\s_-]", "", str(label).lower())
    return name.removeprefix("parttype")


def is_surely_not_dark(name: str) -> bool:
    return bool(_NOT_DARK.search(name))


def is_known(name: str) -> bool:
    return name in DARK or name in IN_DOUBT or is_surely_not_dark(name)
