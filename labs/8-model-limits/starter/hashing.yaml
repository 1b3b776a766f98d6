description: 18 Mbit/s in two connections, on two paths of 10. Each repeat draws other ports.
topology: {links: [[A, B, 10], [B, Z, 10], [A, C, 10], [C, Z, 10]], queue: 20 ms}
demands: [[A, Z, 18]]
traffic: {kind: udp, arrivals: even, connections: 2}
schemes: [ecmp]
emulation: {seconds: 0.3, warm_up: 0.2, repeats: 8}
