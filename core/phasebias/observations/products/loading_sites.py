"""Which site of the ocean loading files counts for a station."""

from collections.abc import Iterable
from logging import WARNING

import erfa
import numpy as np

from phasebias.formats.model_records import LoadingSite, OceanLoading
from phasebias.messages import NOTE
from phasebias.names import is_called
from phasebias.numerics import Array
from phasebias.observations.identity import FARTHEST
from phasebias.observations.products.once import Once

_NEXT_DOOR = 1e3
"""In metres. Loading changes over tens of kilometres, so a site this near serves under any name."""
_EARTH_RADIUS = 6.371e6
_WGS84 = 1


class LoadingSites:
    """Looks stations up, from any thread. Of two entries for one site, the later counts."""

    def __init__(self, sites: Iterable[LoadingSite]):
        self._sites = list(sites)[::-1]
        places = [site.place or (np.nan, np.nan) for site in self._sites]
        self._longitude, self._latitude = np.radians(np.reshape(places, (-1, 2))).T
        self._once = Once()

    def __bool__(self) -> bool:
        return bool(self._sites)

    def of(self, station: str, position: Array) -> OceanLoading | None:
        """Return the loading of the site of that name, unless it is elsewhere; or of one next door."""
        if not self._sites:
            return None
        distances = self._distances(position)
        named = [index for index, site in enumerate(self._sites) if is_called(station, site.name)]
        for index in named:
            if not distances[index] > FARTHEST:
                return self._sites[index].loading
        if (distances < _NEXT_DOOR).any():
            site = self._sites[int(np.nanargmin(distances))]
            self._once.say(NOTE, f"{station} takes the ocean loading of {site.name}, which is next to it.")
            return site.loading
        cause = "the loading files lack it"
        if named:
            cause = (
                f"the site of that name in the loading files is {distances[named].min() / 1e3:,.0f} km away"
            )
        self._once.say(WARNING, f"{station} goes without ocean loading: {cause}. Add its coefficients.")
        return None

    def _distances(self, position: Array) -> Array:
        """Return the metres along the ground to each site; NaN where either place is unknown."""
        if not np.isfinite(position).all():
            return np.full(len(self._sites), np.nan)
        longitude, latitude, _ = erfa.gc2gd(_WGS84, position)
        haversine = (
            np.sin((self._latitude - latitude) / 2) ** 2
            + np.cos(self._latitude) * np.cos(latitude) * np.sin((self._longitude - longitude) / 2) ** 2
        )
        distances: Array = 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
        return distances
