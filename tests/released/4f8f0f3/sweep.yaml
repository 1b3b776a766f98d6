topology: [[A, B, 10], [B, C, 10]]
demands: {flows: [[A, C, 4], [A, B, 2]]}
schemes: [max-flow, ecmp]
sweep: {demands.scale: [1, 4]}
