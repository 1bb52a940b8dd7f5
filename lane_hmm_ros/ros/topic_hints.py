"""What the ROS graph tells about a topic on which nothing arrives."""
from __future__ import annotations

from rclpy.node import Node


def why_silent(node: Node, topic: str, type_name: str) -> str | None:
    """None if the topic has a publisher of this type, as then the graph shows nothing wrong."""
    offered = {publisher.topic_type for publisher in node.get_publishers_info_by_topic(topic)}
    if type_name in offered:
        return None
    if offered:
        return f'it carries {", ".join(sorted(offered))}, not {type_name}'
    own = {publisher.topic_name for publisher in node.publishers}
    others = [name for name, types in node.get_topic_names_and_types()
              if type_name in types and name not in own and node.count_publishers(name)]
    return 'nobody publishes there' + (f', but {", ".join(sorted(others))} has that type' if others else '')
