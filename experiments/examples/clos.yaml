description: One failed link halves a Clos router with the usual wiring, and is masked by a better one.
clos: {radix: 4, trunks: [2, 2, 4]}
demands: [[C, A, 2]]
failures: [{links: [[L1-1, L2-1]], probability: 1}]
schemes: [baseline-ecmp, optimal-wcmp]
admission: open
