description: A 32-port Clos router under its worst L1, L2 and link failures, offered its worst traffic.
clos:
  radix: 8
  trunks: [4, 6, 10, 12]
  worst: [{l1: 1}, {l2: 3}, {links: 2}]
schemes: [baseline-ecmp, optimal-wcmp]
admission: open
