"""The priors are Python's: they can be replaced, they are checked, and each has a use."""
import inspect
import json
import math
import re
from dataclasses import fields, replace
from pathlib import Path

import pytest
from support.highway import HIGHWAY
from support.reference import REPOSITORY
from support.roads import drive_along
from support.sensor_drives import AVENUE, drive

import lane_hmm_ros.model.bias
from lane_hmm_ros import Tracker, match
from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.model.bias.priors import PRIORS, Priors, Regime, Start
from lane_hmm_ros.support.moved import RELEASED_PRIORS

BESIDE_THE_CENTRE = drive_along([(0, 0.5), (200, 0.5)])


@pytest.mark.parametrize('mode', ['realtime', 'batch'])
def test_other_priors_give_other_answers_without_compiling(mode):
    def blamed_on_the_receiver(scale):
        priors = Priors(regimes=(Regime('only', False, 1.0, 0.01, 0.02, 100.0, None, white=0.1),),
                        starts=(Start('only', 1.0, scale),), stepped_regime='only')
        *_, last = match(HIGHWAY, BESIDE_THE_CENTRE, mode=mode, priors=priors)
        return last.bias[1]

    assert blamed_on_the_receiver(0.01) < 0.05 < 0.3 < blamed_on_the_receiver(5.0) < 0.5


@pytest.mark.parametrize(('name', 'value'), [
    ('jerk_sigma', math.nan), ('jerk_sigma', math.inf), ('swerve', 'often'), ('swerve', None), ('outlier', 2.0),
    ('repeat_time', 0.0), ('full_pace', -1.0), ('habit_share', 0.99), ('most_hypotheses', -1), ('most_hypotheses', 0),
    ('most_hypotheses', 2.5), ('starts', ()), ('lane_doubt', (1.0, 2.0)),
    ('astray_doubt', PRIORS.astray_doubt._replace(gyro=math.nan))])
def test_a_bad_prior_is_refused_by_name(name, value):
    with pytest.raises(ConfigError, match=name):
        Tracker(HIGHWAY, priors=Priors(**{name: value}))


def test_a_prior_of_zero_is_refused_or_works():
    simulated = drive(duration=10.0)
    for name in [field.name for field in fields(Priors) if field.type in ('float', 'int')]:
        try:
            priors = Priors(**{name: 0})
        except ConfigError as error:
            assert name in str(error)
        else:
            assert len(list(match(AVENUE, simulated.measurements(), priors=priors))) == len(simulated.fixes), name


@pytest.mark.parametrize(('name', 'default'), [('lag_noise', 0.3), ('seed_interval', 9.9), ('seed_rate', 1e-3),
                                               ('swap_rate', 1e-4), ('doubt', 0.3), ('sway_time', 1.0)])
def test_a_dropped_prior_is_taken_with_a_warning_and_can_be_read(name, default):
    with pytest.warns(DeprecationWarning, match=f'{name} has no effect'):
        priors = replace(Priors(), **{name: 0.5}, swerve=0.01)
    assert (getattr(Priors(), name), getattr(priors, name), priors) == (default, 0.5, Priors(swerve=0.01))
    assert Tracker(HIGHWAY, priors=priors).update(BESIDE_THE_CENTRE[0]).lane_id == 'right'


def test_positional_priors_keep_their_released_meaning():
    with pytest.warns(DeprecationWarning, match='standing_speed has no effect'):
        priors = Priors(1.5, 0.2, 0.01, 3.0, 0.4, outlier=0.02)
    assert priors == Priors(acceleration_time=1.5, jerk_sigma=0.2, swerve=0.01, swerve_scale=3.0, outlier=0.02)
    assert all(hasattr(PRIORS, name) for name in RELEASED_PRIORS.split())
    with pytest.raises(TypeError, match='acceleration_time'):
        Priors(1.5, acceleration_time=2.0)
    with pytest.raises(TypeError, match='at most 156'):
        Priors(*[1.0] * 157)


def test_the_defaults_are_the_output_of_the_fit_and_are_marked_so():
    fitted = json.loads((REPOSITORY / 'benchmarks/trials/fitted.json').read_text('utf-8'))
    assert json.loads(json.dumps({name: getattr(PRIORS, name) for name in fitted})) == fitted
    assert set(re.findall(r'(\w+): .*\bfitted$', inspect.getsource(Priors), re.MULTILINE)) == set(fitted)


def test_a_regime_that_does_not_exist_is_refused_by_name():
    with pytest.raises(ConfigError, match='nonesuch'):
        Tracker(HIGHWAY, priors=Priors(starts=(Start('nonesuch', 1.0, 1.0),)))


def test_every_prior_is_used():
    """The kernel's list of them and the bindings only copy them, and so do not count."""
    python = [path for path in Path(lane_hmm_ros.model.bias.__file__).parent.glob('*.py') if path.name != 'priors.py']
    kernel = [path for path in REPOSITORY.glob('kernel/*/*.?pp') if path.parent.name != 'bindings']
    code = ''.join(path.read_text('utf-8') for path in python + kernel)
    used = set(re.findall(r'priors_?\.(\w+)', code))
    for method, body in re.findall(r'(\w+)\([\w ]*\) const \{ return (.*);', code):  # such as priors.habit_variance()
        used |= set(re.findall(r'\w+', body)) if method in used else set()
    assert {field.name for field in fields(Priors)} - used == set()
