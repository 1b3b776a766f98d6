description: Sixty flows on switches that hold 14 rules each, planned for the limit and cut down to it.
topology: {generate: barabasi-albert, nodes: 14, capacity: 1000}
demands: {model: random, count: 60, utilization: 0.9}
tunnels: {method: almost-disjoint, k: 6}
table_size: 14
schemes: [bounded-tables, bounded-tables-greedy]
