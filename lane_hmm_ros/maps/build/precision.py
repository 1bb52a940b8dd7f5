"""Which fixes are good enough to draw lanes from."""
from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.fix import Fix, Quality
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.maps.build.poses import Flags

# The largest standard deviation that passes (m). A float solution states centimetres while it is metres off.
_MAX_SIGMA = {Quality.RTK_FIXED: 0.3, Quality.UNKNOWN: 0.15, Quality.DIFFERENTIAL: 0.1, Quality.STANDALONE: 0.1}


class Epochs(NamedTuple):
    """One log's fixes that have a position."""

    time: Floats
    geodetic: Floats  # rows of latitude, longitude and altitude, which may be NaN
    precise: Flags

    def precise_only(self) -> Epochs:
        return Epochs(self.time[self.precise], self.geodetic[self.precise], self.precise[self.precise])


def read_epochs(fixes: Iterable[Fix], left_out: Counter[str]) -> Epochs:
    """A log that says nothing of its precision is taken to be precise."""
    values = array('d')
    says_nothing = True
    for fix in fixes:
        if fix.defect:
            left_out['without a position'] += 1
            continue
        covariance = fix.position_covariance
        sigma = covariance.ellipse()[0] if covariance and covariance.is_valid else None
        says_nothing = says_nothing and sigma is None and fix.quality is Quality.UNKNOWN
        precise = fix.quality is Quality.RTK_FIXED if sigma is None else sigma <= _MAX_SIGMA.get(fix.quality, -1)
        alt = fix.alt if fix.alt is not None and abs(fix.alt) < 1e4 else math.nan
        values.extend((fix.time, fix.lat, fix.lon, alt, precise))
    rows = np.array(values).reshape(-1, 5)
    return Epochs(rows[:, 0], rows[:, 1:4], (rows[:, 4] > 0) | says_nothing)
