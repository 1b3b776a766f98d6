description: Flow against table size on three families of networks, as in Figures 3 to 7 of Cohen et al.
topology: {generate: mesh}
demands: {model: random, count: 600, utilization: 1}
tunnels: {method: almost-disjoint, k: 10}
table_size: 30
schemes: [bounded-tables-greedy, bounded-tables]
sweep:
  topology:
    - {generate: barabasi-albert, nodes: 48}
    - {generate: bcube, ports: 6, levels: 2}
    - {generate: mesh, rows: 8, columns: 6}
  table_size: [15, 30, 60, 120]
