description: One flow, and two ways of unequal width.
topology: [[A, B, 10], [B, D, 10], [A, C, 5], [C, D, 5]]
demands: [[A, D, 15]]
schemes: [diamond.py, ecmp]
admission: open  # A sends all 15 Mbit/s, whatever the plan
