description: Two flows on a triangle whose links each fail 1% of the time.
topology: [[A, B, 1], [A, C, 1], [B, C, 1]]
demands: [[A, B, 1], [A, C, 1]]
tunnels: {method: disjoint, k: 2}
failures: {model: independent, probability: 0.01}
beta: 0.99
schemes: [smore, flexile]
