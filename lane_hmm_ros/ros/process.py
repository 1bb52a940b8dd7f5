"""Running nodes as a process that starts and ends without a traceback."""
import gc
import signal
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Any

import rclpy
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from lane_hmm_ros.errors import ConfigError, LaneHmmError


def run(make_nodes: Callable[[], Iterable[Node]], args: list[str] | None = None) -> int:
    """Spin until Ctrl-C or SIGTERM, and return the exit status. One of the nodes must have a running timer."""
    _on_signal(signal.default_int_handler)  # cuts the loading of a large map short
    try:
        with ExitStack() as cleanup:
            _initialise(args)
            cleanup.callback(rclpy.try_shutdown)
            executor = SingleThreadedExecutor()
            for node in make_nodes():
                cleanup.callback(node.destroy_node)
                executor.add_node(node)
            gc.freeze()  # a collection that walks a large map would hold a fix up
            _spin(executor)
    except KeyboardInterrupt:
        pass
    except (LaneHmmError, ParameterException) as error:
        print(f'error: {error}', file=sys.stderr)
        return 2
    return 0


def _initialise(args: list[str] | None) -> None:
    try:  # rclpy's own signal handlers would shut the context down before the nodes' last messages
        rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise ConfigError(f'ROS cannot start with these arguments: {error}') from error


def _spin(executor: SingleThreadedExecutor) -> None:
    signals: list[object] = []
    _on_signal(lambda number, _: signals.append(number))  # an exception could surface anywhere inside rclpy
    lane_nodes: list[Any] = [node for node in executor.get_nodes() if hasattr(node, 'run_due_timer')]
    while not signals:
        executor.spin_once()
        for node in lane_nodes:
            node.run_due_timer()


def _on_signal(handler: Callable[..., object]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)
