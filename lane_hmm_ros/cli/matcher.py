"""What `match`, `evaluate` and `calibrate` share: their flags, a log's estimates, and the reference log."""
from __future__ import annotations

import argparse
import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from lane_hmm_ros.cli.log_options import add_log_options, fixes_from, log_options_from
from lane_hmm_ros.cli.map_options import add_map_options, map_from, map_paths
from lane_hmm_ros.cli.parameter_file import add_params_option
from lane_hmm_ros.cli.recordings import Recording, add_recording_options, recordings_from
from lane_hmm_ros.cli.settings_options import add_settings, add_tracker_options, settings_from
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import FixError, LateFixError, LogError
from lane_hmm_ros.estimate import LaneEstimate
from lane_hmm_ros.evaluation.reference import Reference, TruthSettings
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs import LogOptions
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.tracker import match

_logger = logging.getLogger(__name__)


def add_matcher_options(parser: argparse.ArgumentParser) -> None:
    add_map_options(parser)
    add_recording_options(parser)
    parser.add_argument('--report', metavar='OUT.html', type=Path,
                        help='also write a page with the map and charts; with several logs, one for each')
    add_params_option(parser)
    add_tracker_options(parser)
    add_log_options(parser)


def input_paths(options: argparse.Namespace) -> list[str | Path]:
    files = [getattr(options, 'params', None), *(path for recording in recordings_from(options) for path in recording)]
    return [*map_paths(options), *filter(None, files)]


@dataclass(frozen=True)
class Matcher:
    lane_map: LaneMap
    map_name: str
    config: TrackerConfig
    mode: str
    log_options: LogOptions
    show_progress: bool

    @classmethod
    def from_options(cls, options: argparse.Namespace) -> Matcher:
        config = settings_from(options, TrackerConfig)
        return cls(map_from(options), ', '.join(map_paths(options)), config, options.mode, log_options_from(options),
                   show_progress=len(options.logs) == 1)

    def settings(self, recording: Recording) -> dict[str, object]:
        sensors = {name: str(path) for name, path in recording._asdict().items() if path and name != 'log'}
        return {'map': self.map_name, **sensors, 'mode': self.mode, **asdict(self.config), **asdict(self.log_options)}

    def estimates(self, recording: Recording, output_rate: float = 0.0) -> Iterator[LaneEstimate]:
        """Streamed. At the end, warns of refused fixes and of a drive that never came near the map."""
        refused: Counter[str] = Counter()
        first_cause: dict[str, str] = {}

        def count(_: Fix, error: FixError) -> None:
            kind = 'late or repeated' if isinstance(error, LateFixError) else 'unusable'
            refused[kind] += 1
            first_cause.setdefault(kind, str(error))

        nearest: LaneEstimate | None = None
        log = recording.log
        fixes, odometry, markings = recording.read(self.log_options, self.show_progress)
        odometry, gyro = recording.split_odometry(odometry, self.log_options)
        for estimate in match(self.lane_map, fixes, self.config, self.mode, count,
                              odometry=odometry, markings=markings, output_rate=output_rate, gyro=gyro):
            if nearest is None or estimate.distance_to_map < nearest.distance_to_map:
                nearest = estimate
            yield estimate
        reasons = ', '.join(f'{number} {kind} (first: {first_cause[kind]})' for kind, number in refused.items())
        if nearest is None:
            raise LogError(f'{log}: it holds no usable fix' + (f': {reasons}' if reasons else ''))
        if refused:
            _logger.warning('%s: refused %d of its fixes: %s', log, refused.total(), reasons)
        if nearest.distance_to_map > self.config.map_margin:
            _logger.warning('%s: every fix is outside the map; the nearest is %.0f m from a lane',
                            log, nearest.distance_to_map)


def add_truth_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('--truth-topic', metavar='TOPIC', default=LogOptions.fix_topic,
                        help="the reference receiver's topic, in a bag that has several")
    add_settings(parser, 'reference', TruthSettings)


def reference_from(path: Path, topic: str, settings: TruthSettings, matcher: Matcher) -> Reference:
    fixes = list(fixes_from(path, replace(matcher.log_options, fix_topic=topic, velocity_topic='none'),
                            matcher.show_progress))
    with naming(path):
        return Reference(matcher.lane_map, fixes, matcher.config, settings)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except LogError as error:
        raise LogError(f'{path}: {error}') from error
