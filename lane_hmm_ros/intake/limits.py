"""What any vehicle and any sound sensor does. The intake checks its samples by these, and the models use them too."""
import math

MOVING_SPEED = 0.5  # m/s; a slower velocity has no reliable direction
STEERING_SPEED = 2.0  # m/s; a slower course says little
FASTEST_REVERSE, STOPPED_SPEED = 7.0, 0.3  # m/s
MAX_BRAKING = 12.0  # m/s², beyond a tyre's grip
HEADING_SIGMA = math.radians(15)  # between a vehicle and the lane that it drives in

FAULT_TIME = 3.0  # s for which an impossible sample discredits its sensor, and after which a silent one is missed
NOTED_DELAY = 0.35  # s, more than ordinary equipment has; from twice that, it is a clock's offset
MOST_GYRO_BIAS, MOST_SCALE_ERROR = 0.06, 0.09  # rad/s, and of a wheel speed or a camera's distances
