name: ROS 2

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  colcon:
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted]
    runs-on: ubuntu-latest
    container: ros:${{ matrix.distro }}-ros-base
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/lane_hmm_ros
      - name: Install the dependencies, as on a vehicle
        run: |
          cp -r src/lane_hmm_ros/test/install/*_dependent src
          apt-get update
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src --default-yes
      - name: Build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build
      - name: Run the demo and the dependent packages
        run: |
          source install/setup.bash
          lane-hmm-demo
          cpp_dependent
          python_dependent
      - name: Test
        run: |
          source install/setup.bash
          colcon test --packages-select lane_hmm_ros --event-handlers console_direct+
          colcon test-result --verbose

  scripts-test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: '3.11'
      - run: scripts/test
