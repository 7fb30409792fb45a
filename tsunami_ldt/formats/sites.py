"""Tables of named places."""

import re
import unicodedata
from collections import Counter
from pathlib import Path

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.textfiles import is_unicode, read_columns

MOST_SITES, LONGEST_NAME = 5000, 200
_POSITION = {"longitude": ("longitude", "lon", "long", "lng", "x"), "latitude": ("latitude", "lat", "y")}
_NAMES = ("name", "site", "station", "label", "place", "location", "gauge", "id")
"""In order of preference."""


def read_sites(path: Path) -> tuple[tuple[str, ...], Array]:
    """The names, and [site, (longitude, latitude)]. A table without names gets site-1, site-2 and so on."""
    columns = read_columns(path, _POSITION, labels=_NAMES)
    lonlat = np.column_stack([columns["longitude"].signed_degrees, columns["latitude"].signed_degrees])
    if len(lonlat) > MOST_SITES:
        raise InputError(f"{path} has {len(lonlat)} sites; the limit is {MOST_SITES}.")
    numbered = [f"site-{number}" for number in range(1, len(lonlat) + 1)]
    names = tuple(columns["label"].values.tolist() if "label" in columns else numbered)
    for number, (name, (lon, lat)) in enumerate(zip(names, lonlat, strict=True), 1):
        if not name or len(name) > LONGEST_NAME or any(unicodedata.category(c) == "Cc" for c in name):
            raise InputError(f"Site {number} in {path} needs a name of 1 to {LONGEST_NAME} printable characters.")
        if abs(lat) > 90 or abs(lon) > 720:
            raise InputError(
                f"The site {name} in {path} is at longitude {lon:g}, latitude {lat:g}. Both must be degrees, and a "
                "latitude is at most 90. Are they swapped?"
            )
    # Western European names have an accent here and there. Other scripts, read as Windows-1252, have little else.
    garbled = [name for name in names if re.search(r"[^\x00-\x7f]{3}|[^\x00-\x7f\w°’–]", name)]
    if garbled and not is_unicode(path):
        raise InputError(f"{path} is in a code page that cannot be told: a name reads {garbled[0]}. Save it as UTF-8.")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{path} has more than one site named {repeated[0]}. Give each its own name.")
    return names, lonlat
