"""From a curve's rows, which may be a plot's outline, to a limit at each mass.

The rows become *pieces*: stretches along which the mass rises. Where pieces overlap, the lowest
counts. Where there is none, there is no limit. All arrays here hold natural logarithms.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from halolens.errors import InputError, warn
from halolens.units import Array

_SAME_MASS = 1e-9
_SAME_LIMIT = 0.1  # two digitisations of one curve differ by less
# Rows that fence a scan lie this far above all others if they stand on an upright edge, or else:
_FENCE_ON_AN_EDGE = np.log(1e3)
_FENCE_ANYWHERE = np.log(1e6)
_UPRIGHT = 1e-3  # the largest step in ln M along such an edge
_WIDE_GAP = 3.0  # times the spacing of the rows on each side; a blank line then marks a gap
_CLOSED = 0.25  # of the outline's size; its ends are no farther apart


class Rows(NamedTuple):
    """In the file's order. A limit is NaN where the file has none."""

    mass: Array
    limit: Array
    follows_gap: Array  # whether a blank line, a comment or a heading is before the row


class Envelope(NamedTuple):
    """`pieces` hold the numbers of rows, in rising mass."""

    rows: Rows
    pieces: list[Array]

    def at(self, masses: Array) -> Array:
        """Interpolated along each piece; infinite where there is none."""
        order = np.argsort(masses)
        rising = masses[order]
        lowest = np.full(len(masses), np.inf)
        for piece in self.pieces:
            mass = self.rows.mass[piece]
            limit = self.rows.limit[piece]
            ends = np.searchsorted(rising, [mass[0] - _SAME_MASS, mass[-1] + _SAME_MASS])
            covered = order[slice(*ends)]
            lowest[covered] = np.minimum(lowest[covered], np.interp(masses[covered], mass, limit))
        return lowest

    @property
    def is_limit(self) -> Array:
        """Which rows lie on the envelope."""
        on_a_piece = np.zeros(len(self.rows.mass), dtype=bool)
        on_a_piece[np.concatenate(self.pieces)] = True
        return on_a_piece & (self.rows.limit <= self.at(self.rows.mass) + 1e-9)


def envelope_of(rows: Rows, source: str, has_scans: bool) -> Envelope:
    """With `has_scans`, as a haloscope's file has, blocks that overlap are all limits."""
    is_fence = _fences(rows)
    if is_fence.any():
        warn(
            f"{is_fence.sum()} rows of {source} lie far above the rest. They are taken to fence "
            "its scans, and to be no limits."
        )
    rows = rows._replace(limit=np.where(is_fence, np.nan, rows.limit))
    blocks = _blocks(rows)
    if not has_scans:
        _refuse_several_curves(rows, blocks, source)
    if len(blocks) > 1 and not (has_scans and _overlap(rows, blocks)):
        blocks = _joined_unless_apart(rows, blocks)
    pieces = []
    for block in blocks:
        block = _sorted_if_shuffled(rows, block)
        if not has_scans:
            _refuse_contour(rows, block, source)
        pieces += _pieces(rows, block)
    envelope = Envelope(rows, _without_lids(rows, pieces))
    hidden = np.isfinite(rows.limit) & ~envelope.is_limit
    if hidden.any():
        warn(
            f"{source} has more than one value at some masses. The lowest is taken as the limit, "
            f"which leaves out {hidden.sum()} rows."
        )
    return envelope


def _fences(rows: Rows) -> Array:
    """Rows at the top of a plot, put there to close a shaded region."""
    levels = np.sort(rows.limit[np.isfinite(rows.limit)])
    none = np.zeros(len(rows.mass), dtype=bool)
    if len(levels) < 2:
        return none
    widest = np.argmax(np.diff(levels))
    height = levels[widest + 1] - levels[widest]
    is_high = rows.limit > levels[widest]
    crossings = np.flatnonzero(is_high[1:] != is_high[:-1])
    # A long plateau round a narrow dip is a limit. A fence has little but its posts.
    if is_high.sum() > 2 * len(crossings) + 1:
        return none
    is_upright = (np.abs(np.diff(rows.mass))[crossings] < _UPRIGHT).all()
    least_height = _FENCE_ON_AN_EDGE if is_upright else _FENCE_ANYWHERE
    return is_high if height >= least_height else none


def _blocks(rows: Rows) -> list[Array]:
    """Stretches between blank lines; and either side of a jump back to the start of the masses."""
    numbers = np.arange(len(rows.mass))
    blocks = np.split(numbers, np.flatnonzero(rows.follows_gap))
    if np.median([len(block) for block in blocks]) < 2:  # a blank line after every row
        blocks = [numbers]
    steps = np.sign(np.diff(rows.mass))
    jumps = np.flatnonzero(steps == -np.sign(steps.sum())) + 1
    if len(blocks) == 1 and len(jumps):
        parts = np.split(numbers, jumps)
        if min(map(len, parts)) >= 3:
            return parts
    return blocks


def _span(rows: Rows, block: Array) -> tuple[float, float]:
    return rows.mass[block].min(), rows.mass[block].max()


def _overlap(rows: Rows, blocks: list[Array]) -> bool:
    spans = sorted(_span(rows, block) for block in blocks)
    return any(later[0] < earlier[1] for earlier, later in pairwise(spans))


def _refuse_several_curves(rows: Rows, blocks: list[Array], source: str) -> None:
    """An expected limit, or another experiment's, must not pass for part of this one."""
    known = [block[np.isfinite(rows.limit[block])] for block in blocks]
    ordered = [block for block in known if len(block) > 1 and len(_runs(rows, block)) == 1]
    if len(ordered) < len(blocks):  # rows in no order, between blank lines that mean nothing
        return
    for first, second in pairwise(sorted(ordered, key=lambda block: _span(rows, block))):
        beneath = Envelope(rows, _pieces(rows, first)).at(rows.mass[second])
        difference = np.abs(rows.limit[second] - beneath)[np.isfinite(beneath)]
        if len(difference) > 1 and np.median(difference) > _SAME_LIMIT:
            raise InputError(
                f"{source} holds several curves over the same masses; one begins at its row "
                f"{max(first[0], second[0]) + 1}. Keep the observed limit alone, or give each "
                "curve a line of headings and pick one with `curve_column`."
            )


def _joined_unless_apart(rows: Rows, blocks: list[Array]) -> list[Array]:
    """A blank line is only a gap in the limit if the masses leap across it."""
    if _overlap(rows, blocks):
        return [np.concatenate(blocks)]
    blocks = sorted(blocks, key=lambda block: _span(rows, block))
    joined = [[blocks[0]]]
    for earlier, later in pairwise(blocks):
        leap = _span(rows, later)[0] - _span(rows, earlier)[1]
        spacing = max(np.abs(np.diff(rows.mass[b])).max(initial=0) for b in (earlier, later))
        is_apart = min(len(earlier), len(later)) > 1 and leap > _WIDE_GAP * spacing
        if is_apart:
            joined.append([])
        joined[-1].append(later)
    return [np.sort(np.concatenate(group)) for group in joined]


def _path_length(rows: Rows, order: Array) -> float:
    """In units of the outline's own width and height."""
    order = order[np.isfinite(rows.limit[order])]
    steps = [np.diff(v) / (np.ptp(v) or 1) for v in (rows.mass[order], rows.limit[order])]
    return float(np.hypot(*steps).sum())


def _sorted_if_shuffled(rows: Rows, block: Array) -> Array:
    """Sorting shortens the path through a function's rows, and makes an outline a sawtooth."""
    runs = _runs(rows, block)
    if len(runs) == 1 or np.isfinite(rows.limit[block]).sum() < 2:
        return block
    by_mass = block[np.argsort(rows.mass[block], kind="stable")]
    has_few_turns = len(runs) <= max(len(block) // 3, 2)
    has_branches = has_few_turns and any(len(run) >= 3 for run in runs)
    is_outline = has_branches and _path_length(rows, by_mass) > _path_length(rows, block)
    return block if is_outline else by_mass


def _runs(rows: Rows, block: Array) -> list[Array]:
    """Stretches along which the mass never turns back. A turning row is in both of its own."""
    steps = np.sign(np.diff(rows.mass[block]))
    moving = np.flatnonzero(steps)
    turns = moving[1:][steps[moving[1:]] != steps[moving[:-1]]]
    return [block[first : last + 1] for first, last in pairwise([0, *turns, len(block) - 1])]


def _refuse_contour(rows: Rows, block: Array, source: str) -> None:
    """An excluded region may be closed too, but along the top of its plot, in a straight line."""
    block = block[np.isfinite(rows.limit[block])]
    if len(block) < 5 or len(_runs(rows, block)) == 1:
        return
    mass = rows.mass[block]
    limit = rows.limit[block]
    if _path_ends_apart(mass, limit) > _CLOSED:
        return
    is_upper = limit > Envelope(rows, _pieces(rows, block)).at(mass) + _SAME_LIMIT
    upper = limit[is_upper]
    is_curved = len(upper) >= 2 and np.ptp(upper) > _SAME_LIMIT
    if is_curved and np.ptp(mass[is_upper]) > np.ptp(mass) / 3:
        raise InputError(
            f"{source} is a closed contour: an allowed region, and no limit. If it bounds an "
            "excluded region, keep the rows of its lower edge alone."
        )


def _path_ends_apart(mass: Array, limit: Array) -> float:
    """In units of the outline's size, less the longest step that it takes anywhere."""
    x = mass / np.ptp(mass)
    y = limit / (np.ptp(limit) or 1)
    return float(np.hypot(x[-1] - x[0], y[-1] - y[0]) - np.hypot(np.diff(x), np.diff(y)).max())


def _pieces(rows: Rows, block: Array) -> list[Array]:
    """Cut at each turn, at each upright edge, and at each row that has no limit."""
    pieces = []
    for run in _runs(rows, block):
        if rows.mass[run[0]] > rows.mass[run[-1]]:
            run = run[::-1]
        is_known = np.isfinite(rows.limit[run])
        is_joined = is_known[1:] & is_known[:-1] & (np.diff(rows.mass[run]) > 0)
        cut = np.split(run, np.flatnonzero(~is_joined) + 1)
        pieces += [piece for piece in cut if np.isfinite(rows.limit[piece[0]])]
    return pieces


def _without_lids(rows: Rows, pieces: list[Array]) -> list[Array]:
    """A level stretch at the very top, from one upright edge to the next, bridges two scans."""
    top = np.nanmax(rows.limit)
    below_the_top = rows.mass[rows.limit < top - _SAME_LIMIT]

    def is_lid(piece: Array) -> bool:
        is_level = rows.limit[piece].min() > top - _SAME_LIMIT / 10
        return bool(is_level and np.isin(rows.mass[piece[[0, -1]]], below_the_top).all())

    return [piece for piece in pieces if not is_lid(piece)]
