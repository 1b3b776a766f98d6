description: The wider way is cut, and comes back.
topology: [[A, B, 10], [B, D, 10], [A, C, 5], [C, D, 5]]
demands: [[A, D, 4]]
timeline:
  seconds: 3
  events: [{at: 1, fail: [[B, D]]}, {at: 2, restore: [[B, D]]}]
schemes: [{app: tunnels.py, arp: static}, {name: smore, reaction: local, label: local-repair}]
