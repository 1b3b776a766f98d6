description: One TCP connection, on a link with room to spare that loses one packet in a hundred.
topology: {links: [[A, B, 20, 20 ms]], loss: 1%}
demands: [[A, B, 10]]
traffic: {kind: tcp, congestion: reno, connections: 1}
schemes: [ecmp]
emulation: {seconds: 10}
