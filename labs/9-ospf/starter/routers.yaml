description: Real routers, and a controller, on three ways from S to T.
topology: links.csv
demands: [[S, T, 15]]
admission: open
failures: [{links: [[A, B]], probability: 0.01}]
schemes: [{name: ospf, hello: 1, dead: 40}, {name: smore, tunnels: shortest}]
