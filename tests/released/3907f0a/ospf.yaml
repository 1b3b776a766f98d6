topology: [[A, B, 5], [A, C, 5], [C, B, 5]]
demands: [[A, B, 2]]
timeline: {seconds: 1, events: [{at: 0.3, fail: [[A, B]]}]}
schemes: [{name: ospf, hello: 0.25, lsa_interval: 0}]
emulation: {seconds: 0.5}
