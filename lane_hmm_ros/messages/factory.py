"""The message classes that the builders use, and the small messages that larger ones are made of."""
import math
from collections.abc import Callable, Sequence
from typing import Any

from lane_hmm_ros.drivers.gps_time import SECOND

try:
    from transforms3d.euler import euler2quat
except (ImportError, AttributeError):  # releases before 0.4.2 use names that newer numpy has removed
    euler2quat = None

Constructor = Callable[..., Any]  # takes fields as keywords, and gives the rest their defaults

MAP_FRAME = 'map'
STAMP_LIMIT = 2**31 * SECOND
TF_MESSAGE = 'tf2_msgs/msg/TFMessage'

# Frames for a viewer. Each is a leaf below the map frame, so none can clash with the vehicle's own TF tree.
CENTER_FRAME = 'lane_hmm_center'  # as RViz's fixed frame, it keeps all coordinates small
VEHICLE_FRAME = 'lane_hmm_vehicle'  # for the camera to follow


class MessageFactory:
    """`find` gives the constructor for a type such as 'std_msgs/msg/Header'.

    Numbers pass through float() on their way in, as rclpy aborts the process over an int in a float field.
    """

    def __init__(self, find: Callable[[str], Constructor], map_frame: str) -> None:
        self.find = find
        self.map_frame = map_frame
        self._prepared: dict[str, Any] = {}

    def prepare(self, type_name: str) -> None:
        """Build the next `stamped` message of this type now, so that the next answer need not wait for that."""
        self._prepared[type_name] = self.find(type_name)()

    def header(self, stamp: int = 0) -> Any:
        """In the map frame. `stamp` is in nanoseconds; to RViz, 0 means the latest."""
        return self._fill_header(self.find('std_msgs/msg/Header')(), stamp)

    def stamped(self, type_name: str, stamp: int) -> Any:
        """A blank message with such a header."""
        message = self._prepared.pop(type_name, None) or self.find(type_name)()
        self._fill_header(message.header, stamp)
        return message

    def vector(self, x: float, y: float, z: float) -> Any:
        return self.find('geometry_msgs/msg/Vector3')(x=float(x), y=float(y), z=float(z))

    def points(self, rows: Sequence[Sequence[float]]) -> list[Any]:
        point = self.find('geometry_msgs/msg/Point')
        return [point(x=float(x), y=float(y), z=float(z)) for x, y, z in rows]

    def quaternion(self, yaw: float) -> Any:
        return _fill_quaternion(self.find('geometry_msgs/msg/Quaternion')(), yaw)

    def pose(self, position: Sequence[float], yaw: float = 0.0) -> Any:
        return self.fill_pose(self.find('geometry_msgs/msg/Pose')(), position, yaw)

    def fill_pose(self, pose: Any, position: Sequence[float], yaw: float) -> Any:
        """In place, as rclpy builds each nested message's default even where another is given."""
        pose.position.x, pose.position.y, pose.position.z = map(float, position)
        _fill_quaternion(pose.orientation, yaw)
        return pose

    def _fill_header(self, header: Any, stamp: int) -> Any:
        header.frame_id = self.map_frame
        header.stamp.sec, header.stamp.nanosec = divmod(min(max(stamp, -STAMP_LIMIT), STAMP_LIMIT - 1), SECOND)
        return header


def _fill_quaternion(quaternion: Any, yaw: float) -> Any:
    turn = euler2quat(0.0, 0.0, yaw).tolist() if euler2quat else (math.cos(yaw / 2), 0.0, 0.0, math.sin(yaw / 2))
    quaternion.w, quaternion.x, quaternion.y, quaternion.z = turn
    return quaternion


def frame_at(factory: MessageFactory, name: str, position: Sequence[float], stamp: int = 0) -> Any:
    """A frame with the map's axes."""
    frame = factory.find('geometry_msgs/msg/TransformStamped')(header=factory.header(stamp), child_frame_id=name)
    frame.transform.translation, frame.transform.rotation = factory.vector(*position), factory.quaternion(0.0)
    return factory.find(TF_MESSAGE)(transforms=[frame])
