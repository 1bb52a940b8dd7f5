// Prints a LaneState, after looking up the type support that a subscription would need.
#include <iostream>

#include <lane_hmm_ros/msg/lane_state.hpp>
#include <rosidl_typesupport_cpp/message_type_support.hpp>

int main() {
  using lane_hmm_ros::msg::LaneState;
  const auto* support = rosidl_typesupport_cpp::get_message_type_support_handle<LaneState>();
  if (!get_message_typesupport_handle(support, "rosidl_typesupport_introspection_cpp")) return 1;

  LaneState state;
  state.status = LaneState::IN_LANE;
  state.lane_id = "east_1";
  std::cout << to_yaml(state);
}
