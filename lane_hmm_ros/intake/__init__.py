"""From measurements as they arrive to epochs in time order: the map frame, trips, clocks and the sensors' faults."""
