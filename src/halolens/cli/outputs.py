"""Where the commands write: over halolens's own earlier results, and over nothing else."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from halolens.errors import InputError

# What every release has put at the head of a text file: a curve's band, the speeds, or a CSV.
_OUR_TEXT = re.compile(
    rb"# The last \w+ columns are .*by halolens"
    rb"|# .*\n# In .*\n# The band is over .*shot noise"
    rb"|mass \[\w+\],.*,factor_band_median,"
)


def check_outputs(folder: Path, files: Iterable[Path], inputs: Sequence[Path]) -> list[Path]:
    """Returns the earlier results that will be replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out is {folder}, which is a file. Give a folder.")
    earlier = [path for path in files if path.exists() or path.is_symlink()]
    for path in earlier:
        is_input = path.exists() and any(map(path.samefile, inputs))
        if is_input or not _is_our_result(path):
            what = "an input" if is_input else "no result of halolens"
            raise InputError(
                f"{path} would be overwritten, and it is {what}. Move it, or give another folder "
                "with --out."
            )
    return earlier


def say_written(files: Iterable[Path], earlier: Sequence[Path]) -> None:
    print(f"\nWrote {', '.join(map(str, files))}")
    if earlier:
        print(f"That replaced an earlier {', '.join(map(str, earlier))}; --out keeps runs apart.")


def _is_our_result(path: Path) -> bool:
    """By its content, so that the results of every release are known, even after a copy."""
    test = {".nc": _is_our_dataset, ".pdf": _is_our_pdf, ".png": _is_our_png}.get(path.suffix)
    with suppress(OSError, ValueError):
        if path.is_file():
            return test(path) if test else bool(_OUR_TEXT.match(path.read_bytes()))
    return False


def _is_our_dataset(path: Path) -> bool:
    from halolens.storage import open_dataset

    with open_dataset(path) as stored:  # a halo's particles are ours too, but are no result
        return "halolens_version" in stored.attrs and "quantile" in stored.dims


def _is_our_pdf(path: Path) -> bool:
    """Matplotlib's, as wide as our figures, and without the date that it adds unless told."""
    content = path.read_bytes()
    size = re.search(rb"/MediaBox \[ 0 0 ([\d.]+) ", content)
    is_undated = b"/Creator (Matplotlib" in content and b"/CreationDate" not in content
    return bool(is_undated and size and _has_our_width(float(size[1]) / 72))


def _is_our_png(path: Path) -> bool:
    """Matplotlib's, with the width and the resolution of our figures."""
    from PIL import Image

    with Image.open(path) as image:
        dots_per_inch = round(image.info.get("dpi", [0])[0])
        is_ours = "Matplotlib" in image.info.get("Software", "") and dots_per_inch == 240
        return is_ours and _has_our_width(image.width / dots_per_inch)


def _has_our_width(inches: float) -> bool:
    from halolens.figures.style import COLUMN, PAGE

    return round(inches, 2) in (COLUMN, PAGE)
