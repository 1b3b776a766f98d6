description: Performance ratio, LSAs and time against flow count, prefix length and K, as in Geng et al.'s Figures 13 to 27.
topology: {file: sndlib/nobel-eu, capacity: 2488}
demands: {model: large-flows}
schemes:
  - {name: large-flows, rounding: lfra, label: lfra}
  - large-flows
sweep:
  demands.seed: [1, 2]
  demands.count: [5, 15, 30]
  demands.prefix_length: [0, 32]
  schemes.large-flows.k: [2, 20]
