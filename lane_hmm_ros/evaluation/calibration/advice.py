"""What `evaluate` says when it sees that a drive is worth calibrating."""
from __future__ import annotations

from collections.abc import Sequence

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.evaluation.calibration.findings import Finding
from lane_hmm_ros.evaluation.calibration.path import Path
from lane_hmm_ros.evaluation.calibration.receiver import Receiver, clock_advice
from lane_hmm_ros.evaluation.reference import Reference
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.maps.lane_map import LaneMap

_CLEAR = 3.0  # sigmas
_WORDS = {'fix_delay': ('the fixes are stamped {:.2f} s', 'late', 'early'),
          'antenna_forward': ('the antenna is {:.2f} m', 'ahead of the reference point', 'behind the reference point'),
          'antenna_left': ('the antenna is {:.2f} m', 'left of the centre line', 'right of the centre line')}


def advice(lane_map: LaneMap, fixes: Sequence[Fix], reference: Reference, config: TrackerConfig) -> str | None:
    """Of a delay or an offset that the config does not allow for."""
    place = Receiver(lane_map, fixes, Path.of(reference), config).place()
    if clocks := clock_advice(place):
        return f'{clocks.capitalize()}. Then `lane-hmm calibrate` finds what is left.'
    seen = [_in_words(each) for each in place
            if abs(each.value - getattr(config, each.name)) > max(_CLEAR * each.sigma, each.parameter.tolerance)]
    return (f'By this reference, {", and ".join(seen)}. `lane-hmm calibrate` writes a parameter file that allows for '
            'that.') if seen else None


def _in_words(finding: Finding) -> str:
    subject, positive, negative = _WORDS[finding.name]
    return f'{subject.format(abs(finding.value))} {positive if finding.value > 0 else negative}'
