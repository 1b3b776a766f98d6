description: Four reactions on IBM's backbone, as a link fails, returns, is drained, and another goes silent.
topology: {file: zoo/Ibm, capacity: 10 Gbps, prune_leaves: true}
demands: {model: gravity, utilization: 0.35, seed: 1}
tunnels: {method: disjoint, k: 3}
timeline:
  seconds: 10
  events:
    - {at: 1.5, fail: [[Dallas, Atlanta]]}
    - {at: 3, restore: [[Dallas, Atlanta]]}
    - {at: 6, drain: [[Montreal, Toronto]]}
    - {at: 7, restore: [[Montreal, Toronto]]}
    - {at: 8, silence: [[Schaumburg, Los Angeles]]}
schemes:
  - {name: smore, reaction: none, label: none}
  - {name: smore, reaction: local, label: local-repair}
  - {name: smore, reaction: rescale, label: rescale}
  - {name: smore, reaction: recompute}
