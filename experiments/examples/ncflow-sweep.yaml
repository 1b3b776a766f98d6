description: NCFlow and its baselines over networks, demand models and loads, as in the paper's Figures 11 and 12.
topology: {file: zoo/Geant2012, capacity: 1000}
demands: {model: gravity, utilization: 0.1}
schemes:
  - max-flow
  - {name: ncflow, form: priced}
  - {name: ncflow, form: paper, label: ncflow-paper}
  - {name: fleischer, epsilon: 0.5}
sweep:
  topology.file: [zoo/Geant2012, zoo/Surfnet]
  demands.model: [gravity, poisson]
  demands.scale: [4, 16, 64]
