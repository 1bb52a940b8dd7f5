# A synthetic approach to a signal: two through lanes and a left-turn pocket. The junction's inside is not mapped.
format: 1
name: junction
origin: {lat: 48.1, lon: 11.6}
lanes:
  - id: pocket
    center: [[240, 5.25], [300, 5.25]]
    width: 3.5
    successors: [north]
    speed_limit: 50 km/h
    junction: market
    stop_lines: [signal]
    movements: [{to: north, manoeuvre: left, signal_groups: [5]}]
  - id: left
    center: [[0, 1.75], [300, 1.75]]
    width: 3.5
    successors: [east_left]
    speed_limit: 50 km/h
    junction: market
    stop_lines: [signal]
    movements: [{to: east_left, manoeuvre: straight, signal_groups: [2]}]
  - id: right
    center: [[0, -1.75], [300, -1.75]]
    width: 3.5
    successors: [east_right, south]
    speed_limit: 50 km/h
    junction: market
    stop_lines: [signal]
    movements:
      - {to: east_right, manoeuvre: straight, signal_groups: [2]}
      - {to: south, manoeuvre: right, signal_groups: [2]}
  - {id: east_left, center: [[330, 1.75], [500, 1.75]], width: 3.5, speed_limit: 50 km/h}
  - {id: east_right, center: [[330, -1.75], [500, -1.75]], width: 3.5, speed_limit: 50 km/h}
  - {id: north, center: [[318, 22], [318, 120]], width: 3.5, speed_limit: 30 km/h, stop_lines: [stop]}
  - {id: south, center: [[312, -14], [312, -120]], width: 3.5, speed_limit: 30 km/h, stop_lines: [yield]}
