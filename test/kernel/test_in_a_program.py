"""The kernel neither holds up nor ends the program that runs it."""
import threading

import pytest
from support.highway import HIGHWAY
from support.roads import drive_along

from lane_hmm_ros import Tracker, _kernel, match
from lane_hmm_ros.errors import EstimatorError


def test_another_thread_goes_on_during_a_long_batch():
    fixes, turns, done = drive_along([(0, 0), (19_000, 0)], speed=8.0), [], threading.Event()

    def take_turns():
        while not done.wait(0.001):
            turns.append(None)

    def log():
        yield from fixes
        turns.clear()  # all that is left is to decode

    thread = threading.Thread(target=take_turns)
    thread.start()
    try:
        next(match(HIGHWAY, log(), mode='batch'))
        assert len(turns) > 10  # a single call that holds the GIL would leave it one or two
    finally:
        done.set()
        thread.join()


def lose_every_hypothesis(monkeypatch, stage):
    compiled = getattr(_kernel, stage)

    def once(mixture, *arguments):
        monkeypatch.undo()
        mixture.clear()
        return compiled(mixture, *arguments)

    monkeypatch.setattr(_kernel, stage, once)


@pytest.mark.parametrize('stage', ['branch', 'reduce', 'poll', 'answer'])
def test_after_an_error_in_the_kernel_the_tracker_starts_a_new_trip(stage, monkeypatch):
    tracker, fixes = Tracker(HIGHWAY), drive_along([(0, 0), (90, 0)])
    before = list(map(tracker.update, fixes[:4]))
    lose_every_hypothesis(monkeypatch, stage)
    with pytest.raises(EstimatorError, match='starts afresh'):
        tracker.update(fixes[4])
    after = list(map(tracker.update, fixes[5:]))
    assert [(each.trip, each.lane_id) for each in before + after] == [(0, 'right')] * 4 + [(1, 'right')] * 5
