description: Large flows on Abilene, found by sniffers on the links and rerouted by ACL rules, as in Geng et al.'s Figure 11.
topology: {file: zoo/Abilene, capacity: 1 Gbps}
demands:
  model: large-flows
  large: [[Denver, New York, 150], [Denver, New York, 150]]  # two destinations, each with many sources
  background: 170
timeline:
  seconds: 7.5
  detector: {key: source-destination, interval: 4, window: 4}
schemes: [{name: large-flows, threshold: 5, reaction: detect}]
