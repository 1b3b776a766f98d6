description: Routers against a controller at B, as the direct link is cut, comes back, and goes silent.
topology: {file: links.csv, delay: 10 ms}
demands: [[S, T, 3]]
timeline:
  seconds: 9
  controller: B
  events: [{at: 1, fail: [[S, T]]}, {at: 2, restore: [[S, T]]}, {at: 6, silence: [[S, T]]}]
schemes: [{name: ospf, hello: 0.25, lsa_interval: 0}, {name: ecmp, label: central}]
