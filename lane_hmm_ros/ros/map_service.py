"""The service that loads another map. A thread reads the file, so fixes are answered on the old map meanwhile."""
import queue
import threading
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from lane_hmm_ros.errors import LaneHmmError
from lane_hmm_ros.maps import LaneMap, load_map, parse_origin
from lane_hmm_ros.ros.interfaces import message_class

LoadMap = message_class('lane_hmm_ros/srv/LoadMap')


def read_map(map_file: str, map_origin: str, force_origin: str = '') -> LaneMap:
    origin, forced = (parse_origin(text) if text else None for text in (map_origin, force_origin))
    return load_map([map_file] if map_file else [], origin, forced)


def describe(lane_map: LaneMap) -> str:
    return f'{lane_map.name!r} with {len(lane_map.lanes)} lanes'


class MapService:
    """`install` gets each map that has loaded, with its file and origin, from within `finish`."""

    def __init__(self, node: Node, install: Callable[[LaneMap, str, str], None]) -> None:
        self._node, self._install = node, install
        self._results: queue.SimpleQueue[tuple[Any, Any, str, LaneMap | str]] = queue.SimpleQueue()
        self.failures, self.last_failure = 0, ''
        # A group of its own takes requests one at a time, and leaves the timer free while one waits.
        node.create_service(LoadMap, '~/load_map', self._serve, callback_group=MutuallyExclusiveCallbackGroup())

    def finish(self) -> None:
        """Install the map that has loaded, if one has, and let the service reply."""
        if self._results.empty():
            return
        request, reply, forced, result = self._results.get()
        if isinstance(result, LaneMap):
            self._install(result, request.map_file, request.map_origin)
            place = f', at force_origin {forced}' if forced else ''
            reply.set_result(LoadMap.Response(success=True, message=f'loaded {describe(result)}{place}'))
        else:
            self.failures, self.last_failure = self.failures + 1, f'kept the old map: {result}'
            reply.set_result(LoadMap.Response(success=False, message=self.last_failure))

    async def _serve(self, request: Any, _: Any) -> Any:
        reply: Any = Future(executor=self._node.executor)
        forced = self._node.get_parameter('force_origin').value
        threading.Thread(target=self._load, args=(request, reply, forced), daemon=True).start()
        return await reply

    def _load(self, request: Any, reply: Any, forced: str) -> None:
        result: LaneMap | str
        try:
            result = read_map(request.map_file, request.map_origin, forced)
        except Exception as error:  # whatever it is, the caller needs a reply and the vehicle its old map
            result = str(error) if isinstance(error, LaneHmmError) else f'{request.map_file}: {error!r}'
        self._results.put((request, reply, forced, result))
