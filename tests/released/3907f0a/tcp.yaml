topology:
  links: [[A, B, 4], [A, C, 4], [C, B, 4]]
  delay: 5 ms
  queue: 20 packets
  loss: 0.5%
demands: [[A, B, 3], [C, B, 2]]
failures: [{links: [[A, B]], probability: 0.01}]
traffic: {kind: tcp, connections: 2}
schemes: [ecmp]
emulation: {seconds: 1, repeats: 2}
