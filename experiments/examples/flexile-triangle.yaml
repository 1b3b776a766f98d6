description: Flexile's Figure 1. Both flows can be served 99% of the time, but not in the same scenarios.
topology: [[A, B, 1], [A, C, 1], [B, C, 1]]
demands: [[A, B, 1], [A, C, 1]]
tunnels: {method: disjoint, k: 2}
failures: {model: independent, probability: 0.01}
beta: 0.99
schemes: [flexile, smore, teavar]
