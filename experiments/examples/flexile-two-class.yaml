description: Two traffic classes on IBM's backbone, Flexile against SWAN, as in the paper's Figure 9a.
topology: {file: zoo/Ibm, capacity: 10 Gbps, prune_leaves: true}
demands: {model: gravity, utilization: 0.6, seed: 1}
classes:  # each pair's demand is split between them at random
  - {name: high, beta: 0.999, weight: 100, tunnels: {method: survivable, k: 3}}
  - {name: low, beta: 0.99, weight: 1, scale: 2, tunnels: {method: survivable-plus, k: 6}}
failures: {model: weibull, median: 0.001, seed: 6, cutoff: 0.00002}
schemes: [flexile, swan-maxmin]
