description: Demands change every second, and a slow solver pays for its delay, as in NCFlow's Figure 15.
topology: {file: zoo/Uninett2010, capacity: 1000}
demands: {model: gravity, utilization: 2}
schemes:
  - max-flow
  - {name: max-flow, warm_start: true, label: max-flow-warm}
  - ncflow
tracking: {interval: 1, steps: 16, change: 0.35}
