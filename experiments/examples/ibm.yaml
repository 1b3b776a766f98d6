description: ECMP against SMORE on IBM's backbone, with failures that cost traffic.
topology: {file: zoo/Ibm, capacity: 10 Gbps, prune_leaves: true}
demands: {model: gravity, utilization: 0.7, seed: 1}
tunnels: {method: disjoint, k: 3}
failures:  # the network is intact the rest of the time
  - {links: [[St Louis, Chicago]], probability: 0.004}
  - {links: [[Dallas, Atlanta]], probability: 0.003}
  - {links: [[Columbus, Schaumburg]], probability: 0.002}
  - {links: [[Detroit, Columbus]], probability: 0.002}
  - {links: [[Detroit, Toronto]], probability: 0.0004}
  - {links: [[St Louis, Chicago], [Dallas, Atlanta]], probability: 0.0001}
beta: 0.999
schemes: [ecmp, smore]
