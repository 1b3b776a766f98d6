description: NCFlow's pathlets on 37 switches, loaded beyond capacity, through two failures.
topology: {file: zoo/Geant2012, capacity: 10 Gbps}
demands: {model: poisson, decay: 0.15, utilization: 2.5, seed: 1}
failures:
  - {links: [[DE, CZ]], probability: 0.0004}
  - {links: [[FR, CH]], probability: 0.0004}
schemes: [{name: ncflow, clusters: 7}]
# Many links are planned to be full and many flows are split, so hashing needs many packets to even out.
emulation: {seconds: 15, min_packets: 200}
