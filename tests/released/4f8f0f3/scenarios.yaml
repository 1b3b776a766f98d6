topology: [[A, B, 10], [A, C, 10], [C, B, 10]]
classes:
  - {name: high, demands: [[A, B, 6]], tunnels: {k: 2}}
  - {name: low, beta: 0.99, demands: [[A, B, 8]]}
risk_groups: {duct: [[A, C], [C, B]]}
failures: [{groups: [duct], probability: 0.02}]
table_size: 20
schemes: [smore, {name: flexile, iterations: 2}]
emulation: {seconds: 1}
