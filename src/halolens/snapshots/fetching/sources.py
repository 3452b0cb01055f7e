"""From a halo's addresses to its files in the cache."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

from halolens.errors import InputError
from halolens.settings.halos import HaloSettings
from halolens.snapshots.fetching.archives import is_archive, unpack
from halolens.snapshots.fetching.download import cache_folder, fetch, shared_as_the_cache_is
from halolens.snapshots.fetching.transfer import Transfer
from halolens.storage import unwritable


def fetch_sources(halo: HaloSettings, ledgers: Sequence[Path] = ()) -> list[Path]:
    """Each file of `source`, unpacked. `ledgers` are further folders that record checksums."""
    files = []
    for url, checksum in zip(halo.sources, halo.checksums or [""] * len(halo.sources), strict=True):
        address = _follow_link(url, halo) if halo.link else url
        path = fetch(address, checksum, halo.headers, ledgers, halo.timeout, remade=halo.remade)
        try:
            with shared_as_the_cache_is():
                files.append(unpack(path, halo.member) if halo.member or is_archive(path) else path)
        except OSError as error:
            raise unwritable(cache_folder(), error) from None
    return files


def _follow_link(url: str, halo: HaloSettings) -> str:
    """The address under `link` in the JSON at `url`, with the scheme and the query of `url`."""
    asked = urlsplit(url)
    with tempfile.TemporaryDirectory() as folder:
        reply = Path(folder, "reply")
        Transfer(asked._replace(query="").geturl(), halo.headers, halo.timeout, 1.0).run(reply)
        try:
            found = json.loads(reply.read_bytes())
            for key in str(halo.link).split("."):
                found = found[key]
            linked = urlsplit(found)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{url} gives no address under `{halo.link}`. Check `link`.") from None
    if linked.netloc != asked.netloc:  # a key goes to no host but the one that the user named
        raise InputError(f"{url} links to another host, {linked.netloc}. Give that as `source`.")
    return asked._replace(path=linked.path).geturl()
