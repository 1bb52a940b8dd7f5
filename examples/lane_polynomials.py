"""A camera's lane polynomials as a LaneMarkings message. Call this from the subscription to your camera's own type."""
import math

from lane_hmm_ros.msg import LaneMarkings


def lane_markings(header, lines) -> LaneMarkings:
    """Each line is its coefficients and its LaneMarkings type: y = c[0] + c[1] x + ..., with x ahead and y to the left.

    The distances are those at x = 0, so the node's camera_forward and camera_left give that point.
    """
    offsets = [(c[0] / math.hypot(1.0, c[1]), kind) for c, kind in lines]  # across the line
    unseen = math.nan, LaneMarkings.UNKNOWN
    left, left_type = min(((y, kind) for y, kind in offsets if y > 0), default=unseen)
    right, right_type = min(((-y, kind) for y, kind in offsets if y < 0), default=unseen)
    return LaneMarkings(header=header, left=left, right=right, left_type=left_type, right_type=right_type)
