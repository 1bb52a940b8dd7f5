projector_type: LocalCartesian
vertical_datum: WGS84
map_origin:
  latitude: 48.1
  longitude: 11.6
  altitude: 0.0
