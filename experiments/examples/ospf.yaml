description: Real OSPF converges router by router on Abilene, beside local repair and central recomputation, after a cut and after silence.
topology: {file: zoo/Abilene, capacity: 1 Gbps, delay: geographic}
demands: {model: gravity, utilization: 0.35, seed: 1}
timeline:
  seconds: 9
  controller: Chicago
  events:
    - {at: 1, fail: [[Denver, Kansas City]]}
    - {at: 2.5, restore: [[Denver, Kansas City]]}
    - {at: 6, silence: [[Houston, Atlanta]]}
schemes:
  - {name: ospf, hello: 0.25, lsa_interval: 0}  # by default, silence would go unnoticed for 40 s
  - {name: ecmp, reaction: local, label: local-repair}
  - {name: ecmp, label: central}
