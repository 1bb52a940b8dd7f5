<?xml version="1.0"?>
<package format="3">
  <name>python_dependent</name>
  <version>0.0.0</version>
  <description>A Python package that uses the messages of lane_hmm_ros, for scripts/check-install.</description>
  <maintainer email="maintainers@users.noreply.lanehmmros.example">Lanehmmros maintainers</maintainer>
  <license>BSD-3-Clause</license>
  <depend>lane_hmm_ros</depend>
  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
