"""Each sensor's model and its monitor: what of a moment the filter uses, and how healthy each sensor is."""
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

from lane_hmm_ros import _kernel
from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.intake.epoch import Condition, Epoch, Increment, Integral, Observation
from lane_hmm_ros.intake.legs import LONGEST_LEG, Leg, Legs
from lane_hmm_ros.intake.limits import MOVING_SPEED, NOTED_DELAY
from lane_hmm_ros.intake.map_change import MapChange
from lane_hmm_ros.model.bias.camera import CameraModel
from lane_hmm_ros.model.bias.doubt import Inputs
from lane_hmm_ros.model.bias.gnss import GnssModel
from lane_hmm_ros.model.bias.odometry import admitted, innovations, yaw_rate_of
from lane_hmm_ros.model.bias.priors import Priors
from lane_hmm_ros.model.monitor import Monitor
from lane_hmm_ros.sensors import Fault, Innovation, LaneMarkings, Sensor, SensorHealth
from lane_hmm_ros.support.checkpoint import Checkpointed

NOTED_TIME = 20.0  # s for which a delay is learned before it is reported, and for which a missing sign is

NONE, GNSS, SPEED, YAW_RATE, CAMERA = Sensor.NONE, Sensor.GNSS, Sensor.SPEED, Sensor.YAW_RATE, Sensor.CAMERA
CALIBRATED = tuple(map(Sensor, _kernel.CALIBRATED))  # by a Calibration's fields; delays first


@dataclass(slots=True)
class Moment:
    """One step of the filter: the motion since the step before, and all that was measured at this time."""

    time: float
    fix: Observation | None = None
    epoch: Epoch | None = None  # that is answered here
    conditions: Mapping[Sensor, Condition] | None = None
    view: LaneMarkings | None = None
    odometry: Increment | None = None
    integral: Integral | None = None
    withdrawn: Mapping[Sensor, Monitor] | None = None  # verdicts that came later, and hold from here


class Sensors(Checkpointed):
    _changing = 'gnss', '_camera', '_legs', '_monitors', '_usual_delay'

    def __init__(self, config: TrackerConfig, priors: Priors, compiled: _kernel.Priors, index: _kernel.LaneIndex,
                 road: _kernel.Road) -> None:
        self._lever, self._priors, self._compiled = config.antenna_forward, priors, compiled
        self.gnss, self._camera = GnssModel(config, priors, compiled, index), CameraModel(priors, compiled, road)
        self._known = self._learned = _kernel.calibration(_kernel.Mixture(), compiled)
        self._legs, self._monitors = Legs(), {GNSS: Monitor(GNSS)}  # of the sensors that have sent anything
        self._usual_delay = dict.fromkeys(CALIBRATED, math.inf)  # when each was last seen
        self._sign_fitted = self._sign_failed = -math.inf
        self._stale = NONE  # those whose calibration starts afresh
        self.found_wrong: dict[Sensor, tuple[float, Monitor]] = {}  # in the latest step: since when, and the verdict
        self.in_use, self._sees = GNSS, False  # whether the camera is among them
        self.yaw_rate: float | None = None  # as measured at the end of the latest step
        self.health: tuple[SensorHealth, ...] = ()

    @property
    def inputs(self) -> Inputs:
        gnss, sees = self.gnss, self._sees
        return gnss.precision, gnss.has_velocity, self.yaw_rate is not None, sees, sees * self._camera.line_types

    def change_map(self, change: MapChange, road: _kernel.Road) -> None:
        self.gnss.change_map(change)
        self._legs.break_off()
        self._camera = CameraModel(self._priors, self._compiled, road)

    def admit(self, moment: Moment) -> Increment | None:
        """Begin a step. Returns the odometry that drives it."""
        self.found_wrong = {}
        if moment.fix and moment.fix.starts_afresh:
            self.gnss.fixes_in_trip, self._legs, self._monitors[GNSS] = 0, Legs(), Monitor(GNSS)
        if not (moment.integral or moment.withdrawn):
            return None
        epoch, withdrawn = moment.epoch, moment.withdrawn or {}
        had_speed, had_gyro = self._uses(SPEED), self._uses(YAW_RATE)  # one that returns was still wrong in this step
        for sensor, verdict in withdrawn.items():
            self._set(sensor, verdict, is_news=False)
        for sensor, condition in (moment.conditions or {}).items():
            self._monitors[sensor] = monitor = self._monitors.get(sensor) or Monitor(sensor, condition=condition)
            if epoch and epoch.retimed is not NONE and sensor in epoch.retimed:
                if monitor.is_in_use:
                    self.found_wrong[sensor] = -math.inf, monitor._replace(condition=Condition(is_usable=False))
                self._monitors[sensor] = Monitor(sensor, condition=condition, times_set_aside=monitor.times_set_aside)
                self._stale |= sensor
            elif monitor.condition != condition and sensor not in withdrawn:
                self._set(sensor, monitor.checked(condition))
        if not (odometry := moment.odometry):
            return None
        # A stale yaw rate may be frozen, so it counts only where no fix does.
        is_stale = odometry.turn_is_unfilled or (
            odometry.turn_is_stale and bool(moment.fix or self._legs.is_open(moment.time)))
        return admitted(odometry, had_speed and self._uses(SPEED), had_gyro and self._uses(YAW_RATE) and not is_stale)

    def update(self, mixture: _kernel.Mixture, moment: Moment, odometry: Increment | None) -> None:
        """The measurement updates of the sensors in use, and the innovations of all."""
        if self._stale is not NONE:
            _kernel.forget_calibration(mixture, self._stale.value, self._compiled)
            self._stale = NONE
        if moment.view:
            self._camera.update(mixture, moment.view, self._uses(CAMERA))
        leg, fix = None, moment.fix
        if fix and self.gnss.check_repeat(fix, odometry):
            fix = None
        if fix:
            uses_velocity, drift = self._monitors[GNSS].is_in_use, self._priors.smooth_drift * mixture.trouble
            if (leg := self._legs.add(fix, self._learned.velocity_delay[0], uses_velocity, drift)) and leg.by_velocity:
                self._judge(moment, GNSS, leg.by_velocity)
            self.gnss.update(mixture, fix if uses_velocity else fix._replace(velocity=None), odometry,
                             self._legs.roughness)
        self.in_use, self._sees, starts_leg = GNSS if fix else NONE, False, self._legs.is_fresh
        if moment.integral:
            self._note_use(mixture, moment, odometry)
            self._judge_others(moment, moment.integral, leg)
        if fix and starts_leg:
            self._learn(mixture)
        if moment.epoch and (moment.integral or starts_leg):
            self.health = tuple([self._health(monitor, moment.time) for monitor in self._monitors.values()])

    def _learn(self, mixture: _kernel.Mixture) -> None:
        """A sensor under suspicion must not tune its own test, so its calibration stays."""
        before, self._learned = self._learned, _kernel.calibration(mixture, self._compiled)
        if held := [sensor for sensor, monitor in self._monitors.items() if monitor.is_suspect]:
            self._learned = _kernel.Calibration(*[old if sensor in held else new for sensor, old, new
                                                  in zip(CALIBRATED, before, self._learned, strict=True)])

    def _judge_others(self, moment: Moment, integral: Integral, leg: Leg | None) -> None:
        for found in innovations(integral, self._legs, self._learned, self._lever, self._priors) if leg else ():
            self._judge(moment, *found)
        if leg or (moment.view and not self._legs.is_open(moment.time)):
            for innovation in self._camera.innovations(leg, self.yaw_rate is not None, self._learned):
                self._judge(moment, CAMERA, innovation)

    def _uses(self, sensor: Sensor) -> bool:
        return sensor not in self._monitors or self._monitors[sensor].is_in_use

    def _judge(self, moment: Moment, sensor: Sensor, innovation: Innovation) -> None:
        if sensor in self._monitors and sensor not in (moment.withdrawn or ()):
            self._set(sensor, self._monitors[sensor].judged(moment.time, innovation))

    def _set(self, sensor: Sensor, monitor: Monitor, is_news: bool = True) -> None:
        before, self._monitors[sensor] = self._monitors.get(sensor, monitor), monitor
        if is_news and (since := monitor.wrong_since(before)) < math.inf:
            self.found_wrong[sensor] = since, monitor
        if monitor.verdict and not before.verdict:
            self._stale |= sensor
            self.gnss.is_misled |= sensor is not GNSS

    def _note_use(self, mixture: _kernel.Mixture, moment: Moment, odometry: Increment | None) -> None:
        time, (distance, turn) = moment.time, moment.odometry[:2] if moment.odometry else (None, None)
        self.yaw_rate = yaw_rate_of(odometry)
        has_turn = turn is not None and not (moment.odometry and moment.odometry.turn_is_unfilled)
        self._sees = self._camera.sees(time) and self._uses(CAMERA)
        self.in_use = _united(self.in_use, distance is not None and self._uses(SPEED),
                              has_turn and self._uses(YAW_RATE), self._sees)
        if not (odometry and odometry.speed > MOVING_SPEED and mixture.best()[1] < -MOVING_SPEED
                and mixture.trouble < 0.5):
            self._sign_fitted = time
        elif time - self._sign_fitted > LONGEST_LEG:
            self._sign_failed = time

    def _health(self, monitor: Monitor, time: float) -> SensorHealth:
        sensor, place = monitor.sensor, CALIBRATED.index(monitor.sensor)
        delay, sigma = self._learned[place]
        if sensor is GNSS or abs(delay - self._known[place][0]) - sigma < NOTED_DELAY:
            self._usual_delay[sensor] = time
        remarks: tuple[Fault, ...] = ()
        if sensor is SPEED and abs(time - self._sign_failed) < NOTED_TIME:
            remarks += (Fault.UNSIGNED,)
        if abs(monitor.condition.clock_offset) > NOTED_DELAY or time - self._usual_delay[sensor] > NOTED_TIME:
            remarks += (Fault.CLOCK_OFFSET,)
        return monitor.health(delay, remarks)


@functools.cache  # a Flag's operators are slow
def _united(sensors: Sensor, speed: bool, yaw_rate: bool, camera: bool) -> Sensor:
    return sensors | (SPEED if speed else NONE) | (YAW_RATE if yaw_rate else NONE) | (CAMERA if camera else NONE)
