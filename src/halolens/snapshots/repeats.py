"""Noticing particles that are there twice, from whatever a file offers: rows, IDs or times."""

import numpy as np

from halolens.errors import InputError, warn
from halolens.halo import FEWEST_TO_FIT
from halolens.units import Array

_MOST_COMPARED = 200_000
_ALLOW = "or set `allow_repeats` if they were drawn with replacement on purpose."


def check_rows(position: Array, velocity: Array, source: str, refuse: bool = True) -> None:
    """Equal rows are a part given twice, or the zeros of a file that was never filled."""
    if len(position) > _MOST_COMPARED:  # by speed and not at random, so that pairs stay together
        speed = np.abs(velocity[:, 0])
        rows = speed <= np.quantile(speed[:: len(speed) // 10_000], _MOST_COMPARED / len(speed))
        position = position[rows]
        velocity = velocity[rows]
    keys = sum(np.sqrt(2 + i) * column for i, column in enumerate([*position.T, *velocity.T]))
    share = 1 - len(np.unique(keys)) / len(position)
    if share > 0.002:
        finding = f"{share:.1%} of the rows in {source} repeat another's position and velocity"
        if refuse:
            raise InputError(
                f"{finding}: a part is there twice, or was never written. Give each particle once; "
                f"{_ALLOW}"
            )
        warn(f"{finding}. Unless they were resampled on purpose, their mass is counted twice.")


def check_ids(ids: Array, source: str) -> None:
    """A few IDs that many particles share are placeholders or groups, and say nothing."""
    distinct = len(np.unique(ids))
    if FEWEST_TO_FIT <= distinct < 0.9 * len(ids) and len(ids) < 100 * distinct:
        raise InputError(
            f"{source} has {len(ids):,} particles but only {distinct:,} distinct IDs, so it holds "
            "some twice, perhaps at more than one time. Give one output. If a table's IDs are not "
            "its particles', give that column another name in `columns`; "
            f"{_ALLOW}"
        )


def check_times(times: Array, heading: str, source: str) -> None:
    """A few values, each for many rows, are outputs; a value for each row is something else."""
    values, counts = np.unique(times, return_counts=True)
    if len(values) > 1 and counts.min() >= max(FEWEST_TO_FIT, counts.max() / 2):
        raise InputError(
            f"{source} holds the particles at {len(values)} times, by its column '{heading}'. Keep "
            "the rows of one time. If that column is no time, give it another name in `columns`."
        )
