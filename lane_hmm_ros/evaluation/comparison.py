"""The paper's comparison of methods, beside plain lookup and `bias-hmm`."""
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import FixError
from lane_hmm_ros.evaluation.accuracy import Accuracy, accuracy_of
from lane_hmm_ros.evaluation.baselines import hansson
from lane_hmm_ros.evaluation.baselines.decoding import BREAK, Approach, decode
from lane_hmm_ros.evaluation.baselines.nearest_lane import nearest_lanes
from lane_hmm_ros.evaluation.truth import OFF_ROAD, Accepted
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.geodesy import Floats
from lane_hmm_ros.intake.epoch import Observation
from lane_hmm_ros.intake.trips import Trips
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.model.published.data_dependent import DataDependentHmm
from lane_hmm_ros.model.published.viterbi import Step
from lane_hmm_ros.model.velocity_check import VelocityCheck
from lane_hmm_ros.tracker import match

PROPOSED = 'Proposed (hmm)'
MEMORIES = (1, 3, 5)

_Answers = dict[Fix, str | None]


@dataclass(frozen=True)
class Result:
    experiment: int  # 1 is the whole drive; 2 leaves out the fixes that are truly off the road
    method: str
    approach: Approach | None  # None for a method with no Viterbi
    accuracy: Accuracy
    breaks: int
    tuning: str = ''


class _Trip(NamedTuple):
    fixes: list[Fix]
    observations: list[Observation]
    steps: list[Step]  # of the published model
    hansson_emissions: list[Floats]
    depths: list[Floats]


def compare(lane_map: LaneMap, fixes: Sequence[Fix], accepted: Sequence[Accepted | None],
            config: TrackerConfig, experiments: Sequence[int] = (1, 2)) -> list[Result]:
    """`accepted` holds each fix's right answers, or None if it is not scored."""
    graph = hansson.LaneGraph(lane_map)
    results: list[Result] = []
    for number in experiments:
        kept = [(fix, lanes) for fix, lanes in zip(fixes, accepted, strict=True) if number == 1 or lanes != OFF_ROAD]
        if any(lanes for _, lanes in kept):
            results += _Experiment(number, lane_map, graph, kept, config).results()
    return results


class _Experiment:
    def __init__(self, number: int, lane_map: LaneMap, graph: hansson.LaneGraph,
                 drive: Sequence[tuple[Fix, Accepted | None]], config: TrackerConfig) -> None:
        self._number, self._map, self._config = number, lane_map, config
        self._fixes = [fix for fix, _ in drive]
        self._scored = [(fix, lanes) for fix, lanes in drive if lanes]
        self._trips = list(_trips(lane_map, graph, self._fixes, config))

    def results(self) -> Iterator[Result]:
        for approach in Approach:
            yield self._viterbi(PROPOSED, lambda trip: trip.steps, approach)
        for approach in Approach:
            yield self._viterbi('Method 2', _method_2, approach)
        yield from self._tuned('Method 3', _method_3)
        yield from self._tuned('Method 4', _method_4)
        for memory in MEMORIES:
            yield self._result(f'Method 5, d = {memory}', None, {
                fix: lane_id for trip in self._trips
                for fix, lane_id in zip(trip.fixes, nearest_lanes(self._map, trip.observations, memory), strict=True)})
        yield self._result('Lookup', None, {
            fix: self._map.lookup(*observation.position, observation.heading)
            for trip in self._trips for fix, observation in zip(trip.fixes, trip.observations, strict=True)})
        for approach, mode in (Approach.WHOLE_TRIP, 'batch'), (Approach.PROPAGATED_WINDOW, 'realtime'):
            estimates = match(self._map, self._fixes, replace(self._config, method='bias-hmm'), mode)
            yield self._result('bias-hmm', approach, {estimate.fix: estimate.lane_id for estimate in estimates})

    def _tuned(self, method: str, model: Callable[[hansson.Tuning, _Trip], list[Step]]) -> Iterator[Result]:
        """With the tuning that does best on this very drive, which favours the baseline."""
        def errors(tuning: hansson.Tuning) -> int:
            return self._viterbi(method, partial(model, tuning), Approach.WHOLE_TRIP).accuracy.errors

        best = min(hansson.TUNINGS, key=errors)
        for approach in Approach:
            result = self._viterbi(method, partial(model, best), approach)
            yield replace(result, tuning=f'D = {best.depth}, term = {best.term:g}')

    def _viterbi(self, method: str, model: Callable[[_Trip], list[Step]], approach: Approach) -> Result:
        return self._result(method, approach, {
            fix: lane_id for trip in self._trips
            for fix, lane_id in zip(trip.fixes, decode(model(trip), approach, self._config.window), strict=True)})

    def _result(self, method: str, approach: Approach | None, answers: _Answers) -> Result:
        right = [fix in answers and answers[fix] in lanes for fix, lanes in self._scored]
        return Result(self._number, method, approach, accuracy_of(right, [fix.time for fix, _ in self._scored]),
                      sum(lane_id == BREAK for lane_id in answers.values()))


def _trips(lane_map: LaneMap, graph: hansson.LaneGraph, fixes: Sequence[Fix], config: TrackerConfig) -> Iterator[_Trip]:
    trips, velocity = Trips(lane_map, config, warn=lambda _: None), VelocityCheck()
    members: dict[int, dict[Fix, Observation]] = defaultdict(dict)
    for fix in fixes:
        try:
            number, observation = trips.add(fix)
        except FixError:
            continue
        members[number][fix] = velocity.checked(observation)
        trips.trusts_velocity = velocity.trusted
    for trip in members.values():
        hmm = DataDependentHmm(lane_map, config.max_acceleration)
        observations = list(trip.values())
        steps = [hmm.step(observation) for observation in observations]
        emissions = [hansson.emission(lane_map, observation, step.states)
                     for observation, step in zip(observations, steps, strict=True)]
        depths = [graph.depths(*pair) for pair in pairwise([(None,), *(step.states for step in steps)])]
        yield _Trip(list(trip), observations, steps, emissions, depths)


def _method_2(trip: _Trip) -> list[Step]:
    """Hansson's emission, the paper's transition."""
    return [step._replace(emission=emission) for step, emission in zip(trip.steps, trip.hansson_emissions, strict=True)]


def _method_3(tuning: hansson.Tuning, trip: _Trip) -> list[Step]:
    """The paper's emission, Hansson's transition, which leads neither off the road nor back."""
    return [Step(step.states, np.append(0.0, step.emission[1:]), hansson.transition(depths, tuning))
            for step, depths in zip(trip.steps, trip.depths, strict=True)]


def _method_4(tuning: hansson.Tuning, trip: _Trip) -> list[Step]:
    """Hansson's emission and transition."""
    return [Step(step.states, emission, hansson.transition(depths, tuning))
            for step, emission, depths in zip(trip.steps, trip.hansson_emissions, trip.depths, strict=True)]
