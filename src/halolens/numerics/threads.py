"""Threads over fixed chunks of work, so that values never depend on the number of cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from tqdm import tqdm

Result = TypeVar("Result")

_QUIET_SECONDS = 12  # work shorter than this shows no progress bar


def map_chunks(
    work: Callable[[slice], Result], size: int, chunk: int, threads: int | None, label: str | None
) -> list[Result]:
    """`work` on consecutive slices of `range(size)`, in order.

    `work` should release the GIL. Long work shows a progress bar if it has a `label`.
    """
    slices = [slice(start, min(start + chunk, size)) for start in range(0, size, chunk)]
    with ThreadPoolExecutor(threads or os.cpu_count()) as pool:
        done = pool.map(work, slices)
        if label is None:
            return list(done)
        return list(
            tqdm(done, label, len(slices), delay=_QUIET_SECONDS, mininterval=2, disable=None)
        )
