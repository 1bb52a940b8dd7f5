"""A vehicle's own parameters, from one drive with a reference: measured on a part, and scored on the rest."""
import contextlib
import enum
import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import FixError, LogError
from lane_hmm_ros.evaluation.calibration.findings import LIMITS, PARAMETERS, Finding, with_findings
from lane_hmm_ros.evaluation.calibration.fit import PROBE, Search
from lane_hmm_ros.evaluation.calibration.path import ReferencePath
from lane_hmm_ros.evaluation.calibration.pieces import Piece, Score, Streams, cut, score, within_budget
from lane_hmm_ros.evaluation.calibration.receiver import DELAY_SIGMA, Receiver, clock_advice
from lane_hmm_ros.evaluation.calibration.regression import LEAST_SAMPLES
from lane_hmm_ros.evaluation.calibration.vehicle import Vehicle
from lane_hmm_ros.evaluation.reference import Reference
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.intake.limits import STEERING_SPEED
from lane_hmm_ros.intake.trips import Trips
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.support.workers import workers_for

ROUNDS = 4
# The most tracker steps in a run of the held-out part, and in a round of the fit. They bound a long drive's time.
HELD_OUT_STEPS, ROUND_STEPS = 6000, 3000

_logger = logging.getLogger(__name__)

_Run = Callable[[Iterable[int], Iterable[TrackerConfig]], list[Score]]  # each of these pieces with its config


class Verdict(enum.Enum):
    FITTED = 'fitted'
    AGREES = 'kept: the drive agrees'
    NO_BETTER = 'kept: no better on the held-out part'
    TOO_SURE = 'kept: an open sky cannot vouch for it'
    OUT_OF_RANGE = 'kept: out of range'
    NOT_SHOWN = 'kept: not shown'


class Calibrated(NamedTuple):
    config: TrackerConfig
    findings: dict[str, Finding]  # what was measured, by parameter
    verdicts: dict[str, Verdict]  # for each of PARAMETERS
    fitted_on: int = 0  # fixes, about one for each second of driving
    before: Score = Score()  # of the held-out part
    after: Score = Score()


def calibrate(lane_map: LaneMap, streams: Streams, reference: Reference, config: TrackerConfig,
              progress: Callable[[float], None] = lambda _: None) -> Calibrated:
    """`config` is the one to beat. Raises LogError if the reference does not fit the log's times."""
    fixes, path = list(_accepted(lane_map, streams.fixes, config)), ReferencePath.of(reference)
    if not fixes:
        raise LogError('the log holds no usable fix')
    reference.require_cover(fixes)
    driven = Receiver(lane_map, fixes, path, config).fixes
    if len(driven) < 3 * LEAST_SAMPLES:
        _logger.warning('the reference covers only %d s of driving above %g m/s, which shows nothing', len(driven),
                        STEERING_SPEED)
        return Calibrated(config, {}, dict.fromkeys(PARAMETERS, Verdict.NOT_SHOWN))
    streams, clocks = streams.on_one_clock(fixes[0].time)
    pieces = cut(streams, [facts[0] for facts in reference.truth_for(driven) if facts])
    if not any(true.lane_id for piece in pieces for true in piece.truth.values()):
        _logger.warning('the drive enters no lane of the map, so only the pose can be scored')
    held_out = within_budget(pieces, range(2, len(pieces), 3), HELD_OUT_STEPS)
    fitted_on = [number for number in range(len(pieces)) if number not in held_out]

    path_fitted_on, path_held_out = (path.without(pieces[number].span for number in others)
                                     for others in (held_out, fitted_on))
    receiver = Receiver(lane_map, driven, path_fitted_on, config)
    findings, placed = _measured(lane_map, streams, receiver, path_fitted_on, config)
    findings |= {name: each._replace(value=each.value + clocks[name]) for name, each in findings.items()
                 if name in clocks}
    is_city = receiver.has_multipath(placed) and Receiver(lane_map, driven, path_held_out, config).has_multipath(placed)
    verdicts = {name: _verdict(findings.get(name), config, is_city) for name in PARAMETERS}
    proposed = [findings[name] for name, verdict in verdicts.items() if verdict is Verdict.FITTED]
    groups = list(dict.fromkeys(each.parameter.group for each in proposed))

    with workers_for(partial(score, lane_map, pieces), 2 * len(pieces)) as start:
        stages = iter(np.linspace(0.1, 1, ROUNDS + len(groups) + 1).tolist())

        def run(numbers: Iterable[int], configs: Iterable[TrackerConfig]) -> list[Score]:
            progress(next(stages))
            return [result() for result in list(map(start, zip(numbers, configs, strict=True)))]

        fitted = _fitted(run, pieces, fitted_on, with_findings(config, proposed), proposed)
        before = after = Score.of_all(run(held_out, [config] * len(held_out)))
        for group in groups:
            members = [each for each in proposed if each.parameter.group == group]
            trial = replace(config, **{each.name: getattr(fitted, each.name) for each in members})
            scored = Score.of_all(run(held_out, [trial] * len(held_out)))
            if _beats(scored, after, members[0].parameter.is_noise):
                config, after = trial, scored
            else:
                verdicts |= {each.name: Verdict.NO_BETTER for each in members}
    return Calibrated(config, findings, verdicts, len(receiver.fixes), before, after)


def _accepted(lane_map: LaneMap, fixes: Iterable[Fix], config: TrackerConfig) -> Iterator[Fix]:
    """The fixes that the tracker would accept. A repeated position would look like latency."""
    trips = Trips(lane_map, config, _logger.warning)
    for fix in fixes:
        with contextlib.suppress(FixError):
            trips.add(fix)
            yield fix


def _measured(lane_map: LaneMap, streams: Streams, receiver: Receiver, path: ReferencePath,
              config: TrackerConfig) -> tuple[dict[str, Finding], TrackerConfig]:
    """The findings, and the config that places the fixes on the path."""
    place = receiver.place()
    if advice := clock_advice(place):
        raise LogError(advice)
    placed = with_findings(config, [each for each in place if each.differs_from(config) and each.is_in_range])
    delay_sigma = place[0].sigma if place else DELAY_SIGMA
    vehicle = Vehicle(lane_map, path._replace(times=path.times + placed.fix_delay), config, delay_sigma)
    found = [*place, *receiver.velocity_delay(placed, delay_sigma), *receiver.error(placed),
             *vehicle.wheels(streams.odometry), *vehicle.gyro(streams.gyro or streams.odometry),
             *vehicle.camera(streams.markings), *vehicle.driver()]
    return {each.name: each for each in found}, placed


def _verdict(finding: Finding | None, config: TrackerConfig, is_city: bool) -> Verdict:
    """FITTED if it is worth scoring. A noise parameter from an open sky could be overconfident in a city."""
    if not finding:
        return Verdict.NOT_SHOWN
    if not finding.differs_from(config):
        return Verdict.AGREES if finding.is_precise else Verdict.NOT_SHOWN
    if finding.parameter.surer * (finding.value - getattr(config, finding.name)) > 0 and not is_city:
        return Verdict.TOO_SURE
    return Verdict.FITTED if finding.is_in_range or finding.parameter.is_noise else Verdict.OUT_OF_RANGE


def _beats(new: Score, old: Score, is_noise: bool) -> bool:
    """A noise parameter must lower the loss. A delay, an offset or a scale may lower the pose's error instead,
    because among buildings the lanes' loss is too noisy to show its gain."""
    if is_noise:
        return new.mean_loss < old.mean_loss and new.sure_wrong <= old.sure_wrong
    return new.mean_loss < old.mean_loss or (new.mean_pose_error < old.mean_pose_error
                                             and new.sure_wrong <= old.sure_wrong)


def _fitted(run: _Run, pieces: Sequence[Piece], numbers: Sequence[int], measured: TrackerConfig,
            proposed: Sequence[Finding]) -> TrackerConfig:
    """The model is not exact, so the loss tunes each noise parameter, within a sigma of its measurement."""
    ranges = {each.name: _range(each) for each in proposed if each.parameter.is_noise}
    if not ranges:
        return measured
    search = Search(ranges)
    for turn in range(ROUNDS):
        chosen = within_budget(pieces, np.roll(numbers, turn * len(numbers) // ROUNDS).tolist(), ROUND_STEPS)
        ahead, behind = search.probes(measured, len(chosen), turn)
        scores = run(chosen * 2, ahead + behind)
        losses = np.reshape([each.loss for each in scores], (2, -1))
        search.learn(losses[0] - losses[1], turn, max(Score.of_all(scores).fixes, 1))
    return search.best(measured)


def _range(finding: Finding) -> tuple[float, float]:
    """The range to search. It leaves room for the probes beyond its ends, within the parameter's limits."""
    (low, high), ratio = LIMITS[finding.name], math.exp(min(finding.sigma, finding.parameter.tolerance))
    middle = min(max(finding.value, low * ratio ** (1 + PROBE)), high / ratio ** (1 + PROBE))
    return middle / ratio, middle * ratio
