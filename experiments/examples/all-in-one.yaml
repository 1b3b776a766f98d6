description: All five papers in one network, with pathlets in small tables, a large flow, two Clos routers and two failures.
topology: {file: zoo/Abilene, capacity: 10 Gbps}
routers:
  Kansas City: {radix: 4, emulate: true, wiring: baseline}
  Atlanta: {radix: 4, emulate: true}
demands:
  - [Sunnyvale, Chicago, 4000]  # the large flow
  - [Seattle, New York, 900]
  - [Seattle, Indianapolis, 900]
  - [Denver, Chicago, 900]
  - [Denver, Atlanta, 800]
  - [Denver, Indianapolis, 700]
  - [Los Angeles, Washington DC, 900]
  - [Houston, New York, 600]
  - [New York, Seattle, 900]
  - [New York, Los Angeles, 800]
  - [Washington DC, Sunnyvale, 700]
  - [Chicago, Denver, 900]
  - [Chicago, Houston, 600]
  - [Atlanta, Seattle, 500]
  - [Indianapolis, Los Angeles, 100]
table_size: 18
timeline:
  seconds: 10
  detector: {interval: 2, window: 1.5}
  events:
    - {at: 4.5, fail: {nodes: [Kansas City/L2-1]}}
    - {at: 7, fail: [[Washington DC, New York]]}
schemes: [{name: ncflow, clusters: 3, large_flows: {threshold: 2000}}]
