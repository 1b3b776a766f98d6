description: Sixty flows, on switches that hold 14 rules each.
topology: {generate: barabasi-albert, nodes: 14, capacity: 1000}
demands: {model: random, count: 60, utilization: 0.9}
table_size: 14
tunnels: {method: shortest, k: 1}
schemes: [max-flow]
