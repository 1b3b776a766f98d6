topology: {file: zoo/Abilene, capacity: 1 Gbps}
demands:
  model: large-flows
  large: [[Denver, New York, 300]]  # one destination, with many sources
  background: 170
timeline:
  seconds: 4
  detector: {key: source-destination, interval: 2, window: 2}
schemes: [{name: large-flows, threshold: 10, reaction: detect}]
