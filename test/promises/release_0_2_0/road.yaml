format: 1
name: marked road
origin: {lat: 48.1, lon: 11.6, alt: 520.0}
lanes:
  - id: left
    successors: []
    markings: {left: double_solid, right: [{from: 0.0, type: dashed}, {from: 60.0, type: solid_dashed}]}
    left: [[0.0, 3.6], [100.0, 3.6]]
    right: [[0.0, 0.0], [100.0, 0.0]]
  - id: right
    markings: {left: [{from: 0.0, type: dashed}, {from: 60.0, type: dashed_solid, may_cross: false}], right: curb}
    left: [[0.0, 0.0], [100.0, 0.0]]
    right: [[0.0, -3.6], [100.0, -3.6]]
  - id: '007'
    two_way: true
    left: [[100.0, 0.0], [150.0, 0.0]]
    right: [[100.0, -3.6], [150.0, -3.6]]
