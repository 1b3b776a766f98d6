topology: [[A, B, 10], [A, C, 10], [C, B, 10]]
demands: [[A, B, 6]]
timeline: {seconds: 1, delay: 0.05, events: [{at: 0.3, fail: [[A, B]]}]}
schemes: [{name: smore, reaction: rescale}]
