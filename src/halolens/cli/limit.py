"""`halolens limit`: the halo's error bar on a search's limit, with no workflow."""

import argparse
import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from halolens.cli.reading import add_reading_flags, cures_as_flags, read_settings
from halolens.errors import HalolensWarning, InputError
from halolens.settings.halos import ReadSettings

_WIDTH = 100
_KEYS = r"`(masses|mass_function|density|curve(?:_\w+)?)`"  # the library's names for the flags


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "limit",
        help="the halo's error bar on a published limit",
        description="How far a search's limit moves if the halo is not its standard one. Writes "
        "SEARCH.nc, .csv, .png and .pdf. With no SEARCH, lists the built-in ones.",
    )
    add = parser.add_argument
    add("search", nargs="?", help="a built-in one's name, or a YAML file with the same keys")
    add("--curve", type=Path, metavar="FILE", help="a published limit; written back with its band")
    add(
        "--halo",
        action="extend",
        nargs="+",
        metavar="FILE",
        help="snapshots, one for each halo, in place of the shipped Milky Ways",
    )
    add("--out", type=Path, default=Path(), metavar="FOLDER", help="by default this one")
    add("--masses", nargs="+", metavar="M", help="Msun, GeV, or eV for a haloscope")
    add("--mass-function", metavar="FILE", help="rows of Msun and the halo's share per ln M")
    add("--density", type=float, metavar="RHO", help="GeV/cm³ that a haloscope's limit assumed")
    add("--observers", choices=["auto", "solar_circle", "sphere"], default="auto")
    add("--curve-mass-unit", metavar="UNIT", help="such as Msun, g or GeV, if the file is silent")
    add("--curve-limit-unit", metavar="UNIT", help="such as cm2 or pb, if the file is silent")
    add("--curve-column", metavar="COLUMN", help="the limit's heading, or its number from 1")
    add_reading_flags(parser)
    parser.set_defaults(action=_limit)


def _limit(arguments: argparse.Namespace) -> None:
    if arguments.search is None:
        _list_searches()
        return
    try:
        with _recording_warnings() as warned:
            _answer(arguments, warned)
    except InputError as error:
        as_flags = re.sub(_KEYS, lambda key: f"--{key[1].replace('_', '-')}", str(error))
        raise InputError(as_flags) from None


def _list_searches() -> None:
    from halolens.pipeline.searches import built_in_searches, find_search

    print(f"{'search':18} {'masses':22} {'standing':11} source")
    for name, search in map(find_search, built_in_searches()):
        masses = f"{search.mass_range[0]:g} to {search.mass_range[1]:g} {search.mass_unit}"
        if search.kind == "haloscope":
            print(f"{name:18} {'any':22} {'':11} {search.citation}")
        else:
            print(f"{name:18} {masses:22} {search.standing:11} {search.citation}")
    print("\nRun `halolens limit SEARCH`; add `--curve FILE` to correct a published curve.")


def _answer(arguments: argparse.Namespace, warned: list[str]) -> None:
    from halolens.api.limits import limit_of
    from halolens.limits.curves import read_curve
    from halolens.pipeline.searches import find_search
    from halolens.report.searches import caveats, mass_table, sentence

    name, search = find_search(arguments.search)
    units = arguments.curve_mass_unit, arguments.curve_limit_unit, arguments.curve_column
    if any(units) and not arguments.curve:
        raise InputError("A curve's units or column are given, but no `curve`. Add its file.")
    curve = arguments.curve and read_curve(arguments.curve, search, *units)
    files = _files_to_write(name, arguments)
    result = limit_of(
        name,
        search,
        _read_halos(arguments),
        _masses(arguments.masses),
        curve,
        arguments.density,
        arguments.mass_function,
        arguments.observers,
    )
    _write(result, files, search.model_dump(mode="json"), _inputs(arguments), warned, curve)
    print(f"{result.attrs['title']}: {result.attrs['citation'] or 'no citation'}")
    print("The factor is the limit over that in the standard halo; above 1 it is weaker.\n")
    print(mass_table(result).to_string(index=False))
    for paragraph in (sentence(result), *caveats(result)):
        print(f"\n{textwrap.fill(paragraph, _WIDTH)}")
    print(f"\nWrote {', '.join(map(str, files.values()))}")


def _masses(words: list[str] | None) -> list[float] | None:
    try:
        return [float(part) for part in " ".join(words or []).replace(",", " ").split()] or None
    except ValueError:
        raise InputError(f"`masses` is {' '.join(words or [])}. Give plain numbers.") from None


def _read_halos(arguments: argparse.Namespace) -> list[Any] | None:
    options = read_settings(arguments)
    if not arguments.halo:
        if options != ReadSettings():
            raise InputError("Flags for reading a snapshot are given, but no --halo. Add its file.")
        return None
    from halolens.api.arguments import path_or_shipped
    from halolens.snapshots.reading import read_files

    halos = []
    for source in arguments.halo:
        with cures_as_flags():
            halos.append(read_files([path_or_shipped(source)], options))
        halos[-1].notes["name"] = Path(source).name
    return halos


def _inputs(arguments: argparse.Namespace) -> list[Path]:
    given = [arguments.search, arguments.curve, arguments.mass_function, *(arguments.halo or [])]
    return [Path(name) for name in given if name and Path(name).is_file()]


def _files_to_write(name: str, arguments: argparse.Namespace) -> dict[str, Path]:
    if arguments.out.exists() and not arguments.out.is_dir():
        raise InputError(f"--out is {arguments.out}, which is a file. Give a folder.")
    files = {kind: arguments.out / f"{name}.{kind}" for kind in ("nc", "csv", "png", "pdf")}
    if curve := arguments.curve:
        plain = Path(curve.name.removesuffix(".gz"))
        files["curve"] = arguments.out / f"{plain.stem}_band{plain.suffix}"
    for path in files.values():
        if path.is_dir() or (path.exists() and any(map(path.samefile, _inputs(arguments)))):
            raise InputError(f"{path} would be overwritten. Give another folder with --out.")
    return files


def _write(
    result: Any,
    files: dict[str, Path],
    settings: dict[str, Any],
    inputs: list[Path],
    warned: list[str],
    curve: Any,
) -> None:
    from halolens.figures.searches import search
    from halolens.figures.style import save
    from halolens.report.searches import csv_text
    from halolens.storage import checksums_of, write_dataset, write_text

    figure, caption = search(result)
    write_dataset(result, files["nc"], settings, checksums_of(inputs), warned)
    write_text(csv_text(result), files["csv"])
    save(figure, caption, [files["png"], files["pdf"]])
    if curve:
        write_text(curve.with_band(result), files["curve"])


@contextmanager
def _recording_warnings() -> Iterator[list[str]]:
    """They are still shown; the list goes into the result."""
    show, warned = warnings.showwarning, []

    def record(message: Warning | str, category: type[Warning], *where: Any) -> None:
        if issubclass(category, HalolensWarning):
            warned.append(str(message))
        show(message, category, *where)

    with warnings.catch_warnings():
        warnings.showwarning = record  # type: ignore[assignment]
        yield warned
