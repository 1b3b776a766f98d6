description: One plan on the Abilene backbone with a link cut. Even probes confirm its model; TCP shows where it is wrong.
topology: {file: zoo/Abilene, capacity: 40, delay: geographic, queue: 30 ms}
demands:
  - [Seattle, New York, 24]
  - [Sunnyvale, Washington DC, 18]
  - [Los Angeles, Chicago, 14]
  - [Houston, New York, 12]
  - [Denver, Atlanta, 10]
tunnels: {method: shortest, k: 3, length: delay}
failures: [{links: [[Kansas City, Houston]], probability: 0.01}]
schemes:
  - {name: smore, label: probes}
  - {name: smore, label: tcp, traffic: {kind: tcp, connections: 3}}
emulation: {seconds: 5}
