description: A Ryu application of fifty lines reroutes on port status, beside SMORE's rescaling, as a link of Abilene fails and returns.
topology: {file: zoo/Abilene, capacity: 1 Gbps}
demands: {model: gravity, utilization: 0.45, seed: 1}
timeline:
  seconds: 4
  events:
    - {at: 1, fail: [[Kansas City, Indianapolis]]}
    - {at: 2.5, restore: [[Kansas City, Indianapolis]]}
schemes:
  - {app: reroute.py}
  - {name: smore, reaction: rescale, label: rescale}
