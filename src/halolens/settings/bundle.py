"""Where the files that ship with halolens are: the Snakefile, the default config, the halos."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]  # under `--sdm conda` it is reached by a link
BUNDLE = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[1]
REFERENCE_FILE = BUNDLE / "resources" / "reference_16gyr.nc"
_MILKY_WAY = BUNDLE / "resources" / "milky_way"


def milky_way_files() -> list[Path]:
    return sorted(_MILKY_WAY.glob("milky-way-*.nc"))
