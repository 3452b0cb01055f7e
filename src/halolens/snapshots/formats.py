"""Telling a file's format from its contents, and settling its units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from halolens.errors import InputError, warn
from halolens.snapshots import binary, gadget, hdf5, tables
from halolens.snapshots.parts import first_file
from halolens.snapshots.scales import BASE_UNITS, Scale, parse_scale
from halolens.snapshots.snapshot import Block, ReadOptions, Snapshot
from halolens.snapshots.via_pynbody import open_with_pynbody
from halolens.storage import halo_notes, open_dataset, read_halo
from halolens.text import encoding_of

_HDF5_SIGNATURE = b"\x89HDF"


@dataclass
class StoredHalo(Snapshot):
    """Our own `particles.nc`, which is centred already and knows more than its particles."""

    known: dict | None = None


def open_snapshot(sources: Sequence[str | Path], options: ReadOptions) -> Snapshot:
    """To add a format, add a reader that returns a `Snapshot`, and its test here."""
    paths = [first_file(Path(source).expanduser()) for source in sources]
    for path in paths:
        if not path.exists():
            raise InputError(
                f"{path} does not exist. Give `source` a path from the working directory, "
                "a URL, or a name in the catalogue."
            )
    path = paths[0]
    if path.is_dir():
        return open_with_pynbody(path)
    try:
        with path.open("rb") as stream:
            start = stream.read(1024)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). Check its permissions."
        ) from None
    if not start:
        raise InputError(f"{path} is empty. Copy or download it again.")
    if _HDF5_SIGNATURE in (start[:4], start[512:516]) and hdf5.is_gadget_hdf5(path):
        return hdf5.open_hdf5(paths)
    if binary.layout_of(start):
        return binary.open_binary(paths)
    if len(paths) > 1:
        raise InputError(f"{path} is not in a format that comes in parts. Give one file.")
    if start.startswith(_HDF5_SIGNATURE) and path.suffix == ".nc":
        return _open_stored(path)
    if start.startswith((b"\x93NUMPY", b"PK\x03\x04")) and path.suffix != ".zip":
        return tables.open_numpy(path, options)
    if encoding_of(start):
        return tables.open_text_table(path, options)
    return open_with_pynbody(path)


def _open_stored(path: Path) -> StoredHalo:
    with open_dataset(path) as dataset:
        if not {"position", "velocity", "mass", "complete_radius"} <= dataset.keys():
            raise InputError(f"{path} is a result, but not a halo. Give a particles.nc.")
        notes = halo_notes(dataset)
    halo = read_halo(path)
    types = {"dark": [Block(halo.position, halo.velocity, halo.mass)]}
    if len(halo.coarse_mass):
        types["coarse"] = [Block(halo.coarse_position, None, halo.coarse_mass)]
    return StoredHalo(
        name=str(path),
        format="halolens particles",
        types=types,
        dark=["dark"],
        coarse=["coarse"],
        scales={kind: Scale(1.0, origin="the format") for kind in BASE_UNITS},
        known={
            "complete_radius": halo.complete_radius,
            "disc_axis": halo.disc_axis,
            "hubble_rate": halo.hubble_rate,
            "origin": notes.get("origin"),
        },
    )


def choose_dark_matter(snapshot: Snapshot, options: ReadOptions) -> list[Block]:
    """Apply `particle_types`, and refuse a choice that cannot be analysed."""
    present = (
        ", ".join(f"{name} ({count:,})" for name, count in snapshot.counts().items()) or "none"
    )
    if options.particle_types is not None:
        wanted = [str(name).lower().removeprefix("parttype") for name in options.particle_types]
        if absent := [name for name in wanted if name not in snapshot.types]:
            raise InputError(
                f"{snapshot.name} has no particles of type {absent[0]}. Its types are: {present}. "
                "Set `particle_types` to some of those."
            )
        snapshot.coarse = [name for name in snapshot.coarse if name not in wanted]
        snapshot.dark = list(dict.fromkeys(wanted))
    blocks = snapshot.blocks(snapshot.dark)
    if not sum(map(len, blocks)):
        raise InputError(
            f"{snapshot.name} has no dark matter. Its types are: {present}. "
            "If one of those is the dark matter, name it in `particle_types`."
        )
    if any(block.velocity is None for block in blocks):
        raise InputError(
            f"{snapshot.name} has no velocities for its dark matter. Fetch it again with them "
            "(for a TNG cutout: dm=Coordinates,Velocities), or name them in `columns`."
        )
    return blocks


def settle_units(snapshot: Snapshot, options: ReadOptions) -> list[str]:
    """Lay the user's `units` over the file's. Returns the kinds of unit that are still unknown."""
    cosmology = {k: v for k, v in options.units.items() if k not in BASE_UNITS and v is not None}
    snapshot.epoch = replace(snapshot.epoch, **cosmology)
    needed = [k for k in BASE_UNITS if k != "mass" or options.particle_mass is None]
    given = {kind: options.units[kind] for kind in BASE_UNITS if options.units.get(kind)}
    if "Gadget" in snapshot.format and not snapshot.scales and set(needed) - given.keys():
        snapshot.scales = gadget.scales_from_box_mass(snapshot)
    for kind, text in given.items():
        scale = parse_scale(text, kind, "`units`")
        scale = replace(scale, a_power=scale.a_power or snapshot.comoving.get(kind, 0.0))
        if own := snapshot.scales.get(kind):
            ratio = scale.value(snapshot.epoch, snapshot.name) / own.value(
                snapshot.epoch, snapshot.name
            )
            if abs(ratio - 1) > 0.01:
                warn(
                    f"`units` gives the {kind} as {text}, {ratio:.4g} times the unit that "
                    f"{snapshot.name} records. Yours is used; leave it out to use the file's."
                )
        snapshot.scales[kind] = scale
    return [kind for kind in needed if kind not in snapshot.scales]
