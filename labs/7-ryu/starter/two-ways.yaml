description: A Ryu application of your own, on two ways of unequal width.
topology: [[A, B, 10], [B, D, 10], [A, C, 5], [C, D, 5]]
demands: [[A, D, 14]]
schemes: [{app: tunnels.py, arp: static}]
