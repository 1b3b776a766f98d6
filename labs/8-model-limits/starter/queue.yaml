description: A link that is 90% full, with room for three packets, and packets that come at random.
topology: {links: [[A, B, 4]], queue: 3 packets}
demands: [[A, B, 3.6]]
traffic: {kind: udp, arrivals: poisson}
schemes: [ecmp]
emulation: {seconds: 12}
