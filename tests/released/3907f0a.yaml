commands:
  wanlab: [--version]
  wanlab capture: [file, --interval, --prefix-length, --draw, --json]
  wanlab clos: [--radix, --trunks, --wiring, --routing, --fail-l1, --fail-l2, --fail-links, --fail-trunk-links,
    --tables, --seed, --solver, --draw, --json]
  wanlab doctor: []
  wanlab inspect: [topology, --demands, --json, --draw, --export, --unit, --demand-unit, --encoding]
  wanlab lab: []
  wanlab lab check: [lab, folder, --skip, --no-switches, --seed]
  wanlab lab grade: [lab, folder, --out, --skip, --no-switches, --seed, --overwrite]
  wanlab lab list: []
  wanlab lab pack: [lab, --out, --with-check]
  wanlab lab start: [lab, folder, --solution]
  wanlab list: [kind]
  wanlab report: [folder]
  wanlab run: [experiment, --out, --model-only, --overwrite, --resume, --scheduler, --workers]
  wanlab schema: []
  wanlab shell: [experiment, --web, --port, --app]
examples: [clos, clos-radix-8, clos-survey, failover, flexile-ibm, flexile-triangle, flexile-two-class, ibm, large-flows,
  large-flows-sweep, model-vs-wire, ncflow-pathlets, ncflow-sweep, ncflow-tracking, ospf, overload, own-app, table-limits,
  table-sweep]
keys: [admission, augment, augment.class_loss, augment.cost, augment.critical, augment.fixed_cost, augment.link_costs,
  augment.loss, augment.solver, augment.time_limit, beta, classes, 'classes[].beta', 'classes[].demands', 'classes[].demands.background',
  'classes[].demands.count', 'classes[].demands.decay', 'classes[].demands.encoding', 'classes[].demands.file',
  'classes[].demands.flows', 'classes[].demands.large', 'classes[].demands.matrix', 'classes[].demands.model', 'classes[].demands.prefix_length',
  'classes[].demands.scale', 'classes[].demands.seed', 'classes[].demands.separate', 'classes[].demands.total',
  'classes[].demands.unit', 'classes[].demands.utilization', 'classes[].name', 'classes[].scale', 'classes[].share',
  'classes[].traffic', 'classes[].traffic.arrivals', 'classes[].traffic.burst', 'classes[].traffic.congestion',
  'classes[].traffic.connections', 'classes[].traffic.kind', 'classes[].tunnels', 'classes[].tunnels.encoding',
  'classes[].tunnels.file', 'classes[].tunnels.k', 'classes[].tunnels.length', 'classes[].tunnels.method', 'classes[].weight',
  clos, clos.link_capacity, clos.radix, clos.seed, clos.solver, clos.survey, clos.survey.step, clos.survey.trunks,
  clos.tables, clos.tolerance, clos.trunks, clos.worst, 'clos.worst[].l1', 'clos.worst[].l2', 'clos.worst[].links',
  'clos.worst[].trunk_links', demands, demands.background, demands.count, demands.decay, demands.encoding, demands.file,
  demands.flows, demands.large, demands.matrix, demands.model, demands.prefix_length, demands.scale, demands.seed,
  demands.separate, demands.total, demands.unit, demands.utilization, description, emulation, emulation.min_packets,
  emulation.packet_rate, emulation.repeats, emulation.retries, emulation.seconds, emulation.stretch, emulation.warm_up,
  failures, failures.cutoff, failures.encoding, failures.file, failures.listed, 'failures.listed[].demands', 'failures.listed[].demands.background',
  'failures.listed[].demands.count', 'failures.listed[].demands.decay', 'failures.listed[].demands.encoding', 'failures.listed[].demands.file',
  'failures.listed[].demands.flows', 'failures.listed[].demands.large', 'failures.listed[].demands.matrix', 'failures.listed[].demands.model',
  'failures.listed[].demands.prefix_length', 'failures.listed[].demands.scale', 'failures.listed[].demands.seed',
  'failures.listed[].demands.separate', 'failures.listed[].demands.total', 'failures.listed[].demands.unit', 'failures.listed[].demands.utilization',
  'failures.listed[].groups', 'failures.listed[].links', 'failures.listed[].name', 'failures.listed[].nodes', 'failures.listed[].probability',
  'failures.listed[].scale', failures.median, failures.model, failures.of, failures.probability, failures.seed,
  failures.shape, format, past_demands, past_demands.background, past_demands.count, past_demands.decay, past_demands.encoding,
  past_demands.file, past_demands.flows, past_demands.large, past_demands.matrix, past_demands.model, past_demands.prefix_length,
  past_demands.scale, past_demands.seed, past_demands.separate, past_demands.total, past_demands.unit, past_demands.utilization,
  'past_demands[].background', 'past_demands[].count', 'past_demands[].decay', 'past_demands[].encoding', 'past_demands[].file',
  'past_demands[].flows', 'past_demands[].large', 'past_demands[].matrix', 'past_demands[].model', 'past_demands[].prefix_length',
  'past_demands[].scale', 'past_demands[].seed', 'past_demands[].separate', 'past_demands[].total', 'past_demands[].unit',
  'past_demands[].utilization', priority, risk_groups, routers, routers.*.fail, routers.*.fail.l1, routers.*.fail.l2,
  routers.*.fail.links, routers.*.fail.trunk_links, routers.*.radix, routers.*.routing, routers.*.solver, routers.*.trunks,
  routers.*.wiring, schemes, schemes.app, schemes.file, schemes.label, schemes.name, schemes.reaction, schemes.traffic,
  schemes.traffic.arrivals, schemes.traffic.burst, schemes.traffic.congestion, schemes.traffic.connections, schemes.traffic.kind,
  schemes.tunnels, schemes.tunnels.encoding, schemes.tunnels.file, schemes.tunnels.k, schemes.tunnels.length, schemes.tunnels.method,
  schemes.write_lp, 'schemes[].app', 'schemes[].file', 'schemes[].label', 'schemes[].name', 'schemes[].reaction',
  'schemes[].traffic', 'schemes[].traffic.arrivals', 'schemes[].traffic.burst', 'schemes[].traffic.congestion',
  'schemes[].traffic.connections', 'schemes[].traffic.kind', 'schemes[].tunnels', 'schemes[].tunnels.encoding',
  'schemes[].tunnels.file', 'schemes[].tunnels.k', 'schemes[].tunnels.length', 'schemes[].tunnels.method', 'schemes[].write_lp',
  sweep, table_size, table_size.default, table_size.nodes, timeline, timeline.controller, timeline.delay, timeline.detector,
  timeline.detector.counters, timeline.detector.interval, timeline.detector.key, timeline.detector.prefix_length,
  timeline.detector.window, timeline.events, 'timeline.events[].at', 'timeline.events[].degrade', 'timeline.events[].degrade.groups',
  'timeline.events[].degrade.links', 'timeline.events[].degrade.nodes', 'timeline.events[].demands', 'timeline.events[].drain',
  'timeline.events[].drain.groups', 'timeline.events[].drain.links', 'timeline.events[].drain.nodes', 'timeline.events[].fail',
  'timeline.events[].fail.groups', 'timeline.events[].fail.links', 'timeline.events[].fail.nodes', 'timeline.events[].flap',
  'timeline.events[].flap.groups', 'timeline.events[].flap.links', 'timeline.events[].flap.nodes', 'timeline.events[].period',
  'timeline.events[].restore', 'timeline.events[].restore.groups', 'timeline.events[].restore.links', 'timeline.events[].restore.nodes',
  'timeline.events[].silence', 'timeline.events[].silence.groups', 'timeline.events[].silence.links', 'timeline.events[].silence.nodes',
  'timeline.events[].times', 'timeline.events[].to', timeline.seconds, topology, topology.capacity, topology.columns,
  topology.default_capacity, topology.delay, topology.encoding, topology.file, topology.generate, topology.largest_component,
  topology.levels, topology.links, topology.loss, topology.new_links, topology.nodes, topology.ports, topology.prune_leaves,
  topology.queue, topology.rows, topology.seed, topology.unit, tracking, tracking.change, tracking.demands, tracking.demands.background,
  tracking.demands.count, tracking.demands.decay, tracking.demands.encoding, tracking.demands.file, tracking.demands.flows,
  tracking.demands.large, tracking.demands.matrix, tracking.demands.model, tracking.demands.prefix_length, tracking.demands.scale,
  tracking.demands.seed, tracking.demands.separate, tracking.demands.total, tracking.demands.unit, tracking.demands.utilization,
  tracking.interval, tracking.seed, tracking.steps, traffic, traffic.arrivals, traffic.burst, traffic.congestion,
  traffic.connections, traffic.kind, tunnels, tunnels.encoding, tunnels.file, tunnels.k, tunnels.length, tunnels.method]
names:
  algorithms.InvalidRoutingError: []
  algorithms.Match: [source=, target=, traffic_class=, tag=, within=]
  algorithms.Match.source: []
  algorithms.Match.specificity: []
  algorithms.Match.tag: []
  algorithms.Match.target: []
  algorithms.Match.traffic_class: []
  algorithms.Match.within: []
  algorithms.Prediction: [demand, sent, delivered, offered, carried]
  algorithms.Prediction.loss: []
  algorithms.Prediction.unknown: [self]
  algorithms.Problem: [network, demands, scenarios=, tunnel_rule=, class_tunnel_rules=, past_rates=, table_room=,
    strict_priority=]
  algorithms.Problem.capacity_in: [self, scenario]
  algorithms.Problem.demand_in: [self, scenario]
  algorithms.Problem.past_rates: []
  algorithms.Problem.probabilities: []
  algorithms.Problem.route_tables: []
  algorithms.Problem.scenarios: []
  algorithms.Problem.strict_priority: []
  algorithms.Problem.tunnels: []
  algorithms.PulpModel: [name, problem, scenario]
  algorithms.PulpModel.maximize: [self, objective]
  algorithms.PulpModel.minimize: [self, objective]
  algorithms.PulpModel.variable: [self, name, low=, high=, whole=]
  algorithms.PulpScheme: ['*solver=']
  algorithms.PulpScheme.allocate: [self, scenario]
  algorithms.PulpScheme.connected: [self, scenario]
  algorithms.PulpScheme.details: [self]
  algorithms.PulpScheme.formulate: [self, model]
  algorithms.PulpScheme.maximizes_flow: []
  algorithms.PulpScheme.prepare: [self, problem]
  algorithms.PulpScheme.solver: []
  algorithms.PulpScheme.warnings: [self]
  algorithms.Routing: [rates, splits, objective=]
  algorithms.Routing.is_hop_by_hop: []
  algorithms.Routing.labels_on: [self, segment]
  algorithms.Routing.objective: []
  algorithms.Routing.without_idle: [self]
  algorithms.Scheme: []
  algorithms.Scheme.allocate: [self, scenario]
  algorithms.Scheme.connected: [self, scenario]
  algorithms.Scheme.details: [self]
  algorithms.Scheme.maximizes_flow: []
  algorithms.Scheme.prepare: [self, problem]
  algorithms.Scheme.warnings: [self]
  algorithms.Segment: [route, tag=]
  algorithms.Segment.route: []
  algorithms.Segment.tag: []
  algorithms.SolverError: []
  algorithms.Split: [node, match, segments, weights, priority=]
  algorithms.Split.match: []
  algorithms.Split.node: []
  algorithms.Split.priority: []
  algorithms.Split.rank: []
  algorithms.Split.segments: []
  algorithms.Split.weights: []
  algorithms.TunnelRule: [method=, k=, length=]
  algorithms.TunnelRule.k: []
  algorithms.TunnelRule.length: []
  algorithms.TunnelRule.method: []
  algorithms.TunnelRule.routes: [self, network, pairs]
  algorithms.TunnelScheme: []
  algorithms.TunnelScheme.allocate: [self, scenario]
  algorithms.TunnelScheme.connected: [self, scenario]
  algorithms.TunnelScheme.details: [self]
  algorithms.TunnelScheme.maximizes_flow: []
  algorithms.TunnelScheme.prepare: [self, problem]
  algorithms.TunnelScheme.warnings: [self]
  algorithms.Within: [sources=, targets=, ports=]
  algorithms.Within.exactly: [hosts]
  algorithms.Within.ports: []
  algorithms.Within.sources: []
  algorithms.Within.targets: []
  algorithms.builtin_schemes: []
  algorithms.flow_loss: [losses, probabilities, beta]
  algorithms.perc_loss: [losses, probabilities, beta]
  algorithms.predict: [problem, scenario, routing, admission=]
  algorithms.validate: [problem, scenario, routing]
  controller.ControllerError: []
  controller.Wan: []
  controller.Wan.address: [self, node]
  controller.Wan.datapath_id: [self, node]
  controller.Wan.host_port: []
  controller.Wan.install: [self, routing]
  controller.Wan.mac: [self, node]
  controller.Wan.neighbour: [self, node, port]
  controller.Wan.node: [self, datapath_id]
  controller.Wan.port: [self, node, neighbour]
  emulation.EmulationError: []
  emulation.check_machine: []
  experiments.Results: [folder]
  experiments.Results.has: [self, name]
  experiments.Results.report: []
  experiments.Results.summary: []
  experiments.Results.table: [self, name]
  experiments.Results.trusted: []
  experiments.example_names: []
  experiments.load_experiment: [source]
  experiments.run_experiment: [experiment, out, '*model_only=', '*overwrite=', '*resume=', '*scheduler=', '*workers=']
  experiments.write_report: [folder]
  labs.NotYetError: []
  labs.Part: [name, points, check, needs_switches=]
  labs.Part.needs_switches: []
  labs.Question: [right, tolerance, hint]
  labs.Work: [folder, seed, hidden=]
  labs.Work.answers: [self, file]
  labs.Work.calls: [self, file, function, arguments, forbidden=]
  labs.Work.predictions: [self, file, problem, forbidden=]
  labs.Work.routings: [self, listed, problem]
  labs.Work.run: [self, task, file, arguments, '*forbidden=', '*seconds=']
  labs.Work.value: [self, file, name]
  labs.answer_parts: [questions]
  topologies.Demands: [flows, classes=, notes=]
  topologies.Demands.class_of: []
  topologies.Demands.classes: []
  topologies.Demands.in_class: [self, traffic_class]
  topologies.Demands.including: [self, other]
  topologies.Demands.merged: [flows, notes=, '*separate=', '*empty_is_fine=']
  topologies.Demands.notes: []
  topologies.Demands.rates: []
  topologies.Demands.rates_from: [self, other]
  topologies.Demands.scaled: [self, factor]
  topologies.Demands.total: []
  topologies.Demands.with_rates: [self, rates]
  topologies.Flow: [source, target, demand, traffic_class=, weight=, hosts=]
  topologies.Flow.demand: []
  topologies.Flow.hosts: []
  topologies.Flow.pair: []
  topologies.Flow.source: []
  topologies.Flow.target: []
  topologies.Flow.traffic_class: []
  topologies.Flow.weight: []
  topologies.InputError: []
  topologies.Link: [source, target, capacity, weight=]
  topologies.Link.arc: []
  topologies.Link.capacity: []
  topologies.Link.reversed: [self]
  topologies.Link.source: []
  topologies.Link.target: []
  topologies.Link.weight: []
  topologies.LinkTraits: [delay=, queue_packets=, queue_seconds=, loss=]
  topologies.LinkTraits.delay: []
  topologies.LinkTraits.loss: []
  topologies.LinkTraits.queue_packets: []
  topologies.LinkTraits.queue_seconds: []
  topologies.Network: [nodes, links, name=, positions=, notes=, matrix_nodes=, matrix_unit=, dropped=, traits=,
    ids=]
  topologies.Network.arcs_between: [self, one, other]
  topologies.Network.capacities: []
  topologies.Network.components: [self]
  topologies.Network.delays: []
  topologies.Network.dropped: []
  topologies.Network.largest_component: [self]
  topologies.Network.link_index: []
  topologies.Network.link_traits: []
  topologies.Network.links_along: [self, route]
  topologies.Network.losses: []
  topologies.Network.matrix_nodes: []
  topologies.Network.matrix_order: []
  topologies.Network.matrix_unit: []
  topologies.Network.name: []
  topologies.Network.node_index: []
  topologies.Network.notes: []
  topologies.Network.pair_of_link: []
  topologies.Network.pairs: []
  topologies.Network.require_known: [self, node]
  topologies.Network.require_node: [self, node]
  topologies.Network.to_networkx: [self]
  topologies.Network.traffic_nodes: []
  topologies.Network.two_way: [links, name=]
  topologies.Network.with_capacities: [self, capacities]
  topologies.Network.without_leaves: [self]
  topologies.Risk: [name, arcs]
  topologies.Risk.of_group: [network, name, links]
  topologies.Risk.of_link: [network, one, other]
  topologies.Risk.of_node: [network, node]
  topologies.Scenario: [name=, probability=, failed=, rates=]
  topologies.Scenario.alive: [self, network]
  topologies.Scenario.failed: []
  topologies.Scenario.name: []
  topologies.Scenario.probability: []
  topologies.Scenario.rates: []
  topologies.Scenario.spares: [self, route]
  topologies.Scenario.state: []
  topologies.TrafficClass: [name=, beta=, weight=]
  topologies.TrafficClass.beta: []
  topologies.TrafficClass.name: []
  topologies.TrafficClass.weight: []
  topologies.WanlabError: []
  topologies.builtin_networks: []
  topologies.export_network: [network, path]
  topologies.generate_demands: [network, model, total, seed=, decay=]
  topologies.independent_failures: [risks, probabilities, cutoff=]
  topologies.link_risks: [network]
  topologies.load_demands: [path, network, matrix=, '*separate=', '*unit=', '*encoding=']
  topologies.load_network: [source, '*capacity=', '*default_capacity=', '*unit=', '*encoding=']
  topologies.load_scenarios: [path, network, cutoff=, '*encoding=']
  topologies.load_series: [path, network, '*unit=', '*encoding=']
  topologies.load_tunnels: [path, network, '*encoding=']
  topologies.single_failures: [risks, probability=]
schemes:
  approx-ecmp: []
  approx-wcmp: []
  baseline-ecmp: []
  baseline-wcmp: []
  bounded-tables: [algorithm=, paths=, draws=, seed=]
  bounded-tables-greedy: [start=, seed=]
  cvar-flow-ad: []
  cvar-flow-st: []
  ecmp: []
  edge-flow: []
  ffc: [failures=]
  fleischer: [form=, epsilon=]
  flexile: [gamma=, iterations=, hamming_limit=, strict_priority=]
  flexile-ip: [gamma=, time_limit=, solver=]
  large-flows: [threshold=, k=, rounding=, lsa=, alpha=, load=, seed=, flooding=]
  lp-top: [top=, solver=]
  max-flow: [objective=, budget=, solver=, warm_start=]
  ncflow: [clustering=, clusters=, iterations=, form=, min_gain=, seed=, gap=]
  optimal-ecmp: []
  optimal-wcmp: []
  ospf: [hello=, dead=, spf_delay=, spf_hold=, lsa_interval=]
  pop: [parts=, splitting=, solver=, seed=]
  random-ecmp: []
  random-wcmp: []
  smore: []
  swan-maxmin: [higher_classes=]
  swan-throughput: [higher_classes=]
  teavar: []
  teavar-star: []
