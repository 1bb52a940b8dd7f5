"""The figures at the top of the page. Each says what it counts."""
from __future__ import annotations

from collections.abc import Iterator, Sequence

from lane_hmm_ros.estimate import LaneEstimate, Status
from lane_hmm_ros.evaluation.metrics import SURE, Metrics, count_withdrawals
from lane_hmm_ros.evaluation.tables import interval, percent

Tile = tuple[str, str, str]  # name, figure and remark


def tiles(estimates: Sequence[LaneEstimate], metrics: Metrics | None) -> Iterator[Tile]:
    at_fixes = [each for each in estimates if not each.context.dead_reckoned]
    reckoned = [each for each in estimates if each.context.dead_reckoned and each.status is not Status.STALE]
    if any(outside := [each.status is Status.OUTSIDE_MAP for each in at_fixes]):
        nearest = min(each.distance_to_map for each in at_fixes)
        yield 'Outside the map', _share(outside), 'of the fixes' + (
            f'; the nearest is {nearest:,.0f} m from a lane. Is this the right map?' if all(outside) else '')
    yield from _scores(metrics) if metrics else _answers(at_fixes, reckoned)
    if reckoned:
        scores = metrics and metrics.dead_reckoning
        quality = f'{_sure(reckoned)} have p ≥ {SURE}'
        if scores and scores.accuracy and scores.calibration:
            quality = (f'of the {scores.accuracy.fixes} with a truth, {percent(scores.calibration.sure_share)} are '
                       f'sure and {percent(scores.accuracy.share)} right')
        longest = max(each.context.time_since_fix for each in reckoned)
        yield 'Dead-reckoned answers', str(len(reckoned)), (
            f'besides the fixes; {quality}; up to {longest:.0f} s from a fix')
    if stretches := count_withdrawals(estimates):
        yield 'Times withdrawn', str(stretches), 'dead reckoning gave up and named no lane: neither right nor wrong'
    if any(distrusted := [not each.context.receiver_trusted for each in at_fixes]):
        yield 'Receiver not trusted', _share(distrusted), (
            'of the fixes. Then or shortly before, the receiver seemed to be off by about a lane or more, as is usual '
            'among buildings. The probabilities allow for this.')
    if resets := max(each.resets for each in estimates):
        yield 'Filter resets', str(resets), 'fresh starts from fixes that it had strayed from'


def _scores(metrics: Metrics) -> Iterator[Tile]:
    accuracy, calibration, changes = metrics.accuracy, metrics.calibration, metrics.lane_changes
    if metrics.on_road_accuracy is None:  # a perfect score for the wrong map would mislead
        yield 'Right lane', percent(None), 'the truth is in no lane at any fix'
    else:
        yield 'Right lane', percent(accuracy.share), (
            f'of the {accuracy.fixes} fixes with a truth; 95% interval {interval(accuracy)}')
    yield 'Wrong when sure', percent(calibration.wrong_when_sure), (
        f'{percent(calibration.sure_share)} of the fixes with a truth have p ≥ {SURE}')
    yield 'Lane changes found', f'{changes.found} of {changes.driven}', (
        f'and {changes.false} false' + ('; dead reckoning included' if metrics.dead_reckoning else ''))
    yield 'Mean position error', f'{metrics.pose_error.mean:.2f} m', (
        f'at the fixes; {metrics.fix_error.mean:.2f} m as received')


def _answers(at_fixes: Sequence[LaneEstimate], reckoned: Sequence[LaneEstimate]) -> Iterator[Tile]:
    lanes = {each.lane_id for each in at_fixes} - {None}
    more = {each.lane_id for each in reckoned} - lanes - {None}
    yield 'Fixes', str(len(at_fixes)), f'trips: {len({each.trip for each in at_fixes})}'
    yield 'In a lane', _share([each.status is Status.IN_LANE for each in at_fixes]), (
        f'of the fixes; lanes: {len(lanes)}' + (f', and {len(more)} more by dead reckoning' if more else ''))
    if any(off_road := [each.status is Status.OFF_ROAD for each in at_fixes]):
        yield 'Off the road', _share(off_road), 'of the fixes'
    yield 'Sure', _sure(at_fixes), f'of the fixes have p ≥ {SURE}'


def _sure(estimates: Sequence[LaneEstimate]) -> str:
    return _share([each.probability >= SURE for each in estimates])


def _share(flags: Sequence[bool]) -> str:
    return percent(sum(flags) / len(flags))
