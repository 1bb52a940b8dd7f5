<?xml version="1.0"?>
<package format="3">
  <name>cpp_dependent</name>
  <version>0.0.0</version>
  <description>A C++ package that uses the messages of lane_hmm_ros, for scripts/check-install.</description>
  <maintainer email="maintainers@users.noreply.lanehmmros.example">Lanehmmros maintainers</maintainer>
  <license>BSD-3-Clause</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <depend>lane_hmm_ros</depend>
  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
