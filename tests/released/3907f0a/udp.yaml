topology: [[A, B, 4], [A, C, 4], [C, B, 4]]
demands: [[A, B, 3], [C, B, 2]]
failures: [{links: [[A, B]], probability: 0.01}]
traffic: udp
timeline: {seconds: 1, events: [{at: 0.3, fail: [[A, B]]}]}
schemes: [{name: smore, reaction: rescale}, ecmp]
emulation: {seconds: 0.5, min_packets: 100}
