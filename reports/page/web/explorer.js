// The report's explorer. Each scenario is packed apart, and unpacked when it is chosen.
"use strict";

async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

class Explorer {
  static SHOWN_FLOWS = 12;

  constructor(data, colours) {
    this.data = data;
    this.order = { key: "loss", sign: -1 };
    this.shown = Explorer.SHOWN_FLOWS;
    const [pointAtLink, clickLink] = [(link) => this.point({ link }), (link) => this.pin({ link })];
    const clickNode = (node) => {
      byId("filter").value = this.map.nodeName(node);
      this.listFlows();
    };
    this.map = new NetworkMap(byId("explorer-map"), data.layout, colours, { pointAtLink, clickLink, clickNode });
    byId("scheme").append(...data.schemes.map((scheme, place) => new Option(scheme.label, place)));
    byId("scheme").value = data.opens;
    byId("scheme").onchange = () => this.chooseScheme();
    byId("scenario").onchange = () => {
      this.wanted = this.scheme.views[byId("scenario").value].name;
      this.chooseView();
    };
    byId("kind").onchange = byId("moment").oninput = () => this.draw();
    byId("filter").oninput = () => this.listFlows();
    byId("more").onclick = () => {
      this.shown *= 5;
      this.listFlows();
    };
    this.chooseScheme();
  }

  chooseScheme() {
    const before = this.scheme;
    this.scheme = this.data.schemes[byId("scheme").value];
    const { links, views, opens, kinds } = this.scheme;
    if (`${before?.links}` !== `${links}`) this.pinned = null;
    this.map.setLinks(links);
    const shareOfTime = (share) => (100 * share).toLocaleString("en", { maximumSignificantDigits: share > 0.1 ? 5 : 2 });
    const words = (view) => (view.probability == null ? view.name : `${view.name} (${shareOfTime(view.probability)}% of the time)`);
    byId("scenario").replaceChildren(...views.map((view, place) => new Option(words(view), place)));
    const kept = views.findIndex((view) => view.name === this.wanted);
    byId("scenario").value = kept < 0 ? opens : kept;
    if (`${before?.kinds}` !== `${kinds}`) byId("kind").replaceChildren(...kinds.map((kind) => new Option(kind)));
    this.chooseView();
  }

  async chooseView() {
    const view = (this.view = this.scheme.views[byId("scenario").value]);
    byId("explorer").ariaBusy = "true";
    const frame = await unpack(view.frame);
    if (view !== this.view) return;
    const wasTimeline = this.frame?.seconds;
    this.frame = frame;
    byId("clock").hidden = !frame.seconds;
    byId("flow-list").hidden = !!frame.seconds;
    if (frame.seconds) byId("moment").max = frame.seconds.length - 1;
    if (frame.seconds && !wasTimeline) byId("moment").value = frame.opens;
    this.draw();
    byId("explorer").ariaBusy = "false";
  }

  // One of a link's values, at the chosen moment if this is a timeline.
  ofLinks(key) {
    const values = this.frame.links[key];
    return (this.frame.seconds ? values?.[byId("moment").value] : values) ?? [];
  }

  ofFlow(key, flow) {
    return this.frame.flows[key === "loss" ? `${byId("kind").value}_loss` : key]?.[flow];
  }

  draw() {
    const kind = byId("kind").value;
    const [load, offered, capacity] = [`${kind}_load`, `${kind}_offered`, "capacity"].map((key) => this.ofLinks(key));
    const shares = capacity.map((each, link) => (each ? (offered[link] ?? load[link]) / each : 0));
    this.map.paint(shares, ...["failed", "members", "members_failed"].map((key) => this.ofLinks(key)));
    if (this.frame.seconds) {
      const now = this.frame.seconds[byId("moment").value];
      const last = this.frame.events.findLast(([at]) => at <= now);
      byId("time").textContent = `${now.toFixed(2)} s${last ? `, after: ${last[1]}` : ""}`;
    } else {
      this.listFlows();
    }
    this.point(this.pinned);
  }

  pin(target) {
    this.pinned = JSON.stringify(target) === JSON.stringify(this.pinned) ? null : target;
    this.point(this.pinned);
  }

  point(target) {
    const flow = this.frame.flows?.number.indexOf(target?.flow) ?? -1;
    const parts = target?.link != null ? this.aboutLink(target.link) : flow >= 0 ? this.aboutFlow(flow) : this.aboutView();
    byId("details").replaceChildren(...parts);
    this.map.showPaths(flow >= 0 ? this.pathsOf(flow) : []);
  }

  pathsOf(flow) {
    return (this.frame.flows.paths[flow] ?? []).map(([share, route]) => [share, this.frame.routes[route], this.frame.link_numbers[route]]);
  }

  flowName(flow) {
    const [source, target] = ["source", "target"].map((end) => this.map.nodeName(this.ofFlow(end, flow)));
    const own = this.data.classes.length > 1 ? ` (${this.data.classes[this.ofFlow("class", flow)]})` : "";
    return `${source} → ${target}${own}`;
  }

  aboutView() {
    const hint = element("p", { className: "quiet" }, "Point at a link or a flow; click to keep it. Scroll to zoom, and drag to pan.");
    const kind = byId("kind").value;
    const rows = this.frame.seconds
      ? this.frame.classes.map((each) => [`Delivered, ${each.name}`, percent(each[kind][byId("moment").value], 1)])
      : [["Demand (Mbit/s)", amount(this.frame.demand)], ...this.scheme.kinds.map((each) => [`Lost, ${each}`, percent(this.frame.lost[each])])];
    return [element("h3", {}, `${this.scheme.label}: ${this.view.name}`), element("p", {}, this.view.note ?? ""), factTable(rows), hint];
  }

  aboutLink(link) {
    const parts = this.map.drawnWith(link);
    const working = parts.filter((part) => !this.ofLinks("failed")[part]);
    const value = (key) => {
      const values = (key === "capacity" && working.length ? working : parts).map((part) => this.ofLinks(key)[part]);
      if (key === "failed") return !working.length;
      return parts.length === 1 || values[0] == null || key.startsWith("members") ? values[0] : values.reduce((sum, each) => sum + each);
    };
    const load = (name, key) => value(key) != null && [name, `${amount(value(key))} (${percent(value(key) / (value("capacity") || 1), 1)})`];
    const rows = [
      ["Capacity (Mbit/s)", value("failed") ? "failed" : amount(value("capacity"))],
      parts.length > 1 && ["Links that work", `${working.length} of ${parts.length}`],
      value("members") > 1 && ["Members that work", `${value("members") - Math.round(value("members_failed"))} of ${value("members")}`],
      ...this.scheme.kinds.flatMap((kind) => [
        load(`Load, ${kind}`, `${kind}_load`),
        value(`${kind}_offered`) > 1.001 * value(`${kind}_load`) && load(`Offered, ${kind}`, `${kind}_offered`),
      ]),
      value("dropped_packets") != null && ["Packets dropped", amount(value("dropped_packets"))],
      value("random_drops") > 0 && ["Of those, at random", amount(value("random_drops"))],
    ];
    return [element("h3", {}, this.map.linkName(link)), factTable(rows.filter(Boolean)), ...this.flowsOver(parts)];
  }

  flowsOver(links) {
    if (!this.frame.routes?.length) return [];
    const own = new Set(links.map((link) => `${this.scheme.links[link]}`));
    const crosses = (route, numbers) => route.some((node, hop) => own.has(`${node},${route[hop + 1]},${numbers?.[hop] ?? 1}`));
    const rate = (flow) => this.pathsOf(flow).reduce((sum, [share, ...way]) => sum + share * crosses(...way), 0) * this.ofFlow("offered", flow);
    const flows = this.frame.flows.number.map((_, flow) => [flow, rate(flow)]).filter(([, each]) => each > 0);
    const largest = flows.sort((one, other) => other[1] - one[1]).slice(0, 30);
    const rows = largest.map(([flow, each]) => [this.flowName(flow), amount(each)]);
    return [element("p", { className: "quiet" }, `${flows.length} flow${flows.length === 1 ? "" : "s"} planned over it, in Mbit/s:`), factTable(rows)];
  }

  lossInterval(flow) {
    const [low, high] = ["loss_low", "loss_high"].map((key) => this.ofFlow(key, flow));
    return low == null ? "–" : `${percent(low).slice(0, -1)} to ${percent(high)}`;
  }

  aboutFlow(flow) {
    const facts = [
      ["Demand (Mbit/s)", "demand", amount],
      ["Held back", "held_back", percent],
      ["Loss, model", "model_loss", percent],
      ["Loss, measured", "measured_loss", percent],
      ["95% interval", "loss_low", () => this.lossInterval(flow)],
      ["Delay, model (ms)", "model_delay_ms", amount],
      ["Delay, measured (ms)", "measured_delay_ms", amount],
    ].filter(([, key]) => this.ofFlow(key, flow) != null);
    const paths = this.pathsOf(flow).map(([share, ...way]) => [this.map.routeName(...way), percent(share, 1)]);
    return [
      element("h3", {}, this.flowName(flow)),
      factTable(facts.map(([name, key, format]) => [name, format(this.ofFlow(key, flow))])),
      element("p", { className: "quiet" }, paths.length ? "Its paths, and their weights:" : "No path is recorded for it."),
      factTable(paths),
    ];
  }

  listFlows() {
    if (!this.frame.flows) return;
    const columns = [
      ["Flow", "name"],
      ["Loss, measured", "measured_loss", percent],
      ["95% interval", "loss_low", percent],
      ["Loss, model", "model_loss", percent],
      ["Demand (Mbit/s)", "demand", amount],
      ["Held back", "held_back", percent],
      ["Delay (ms)", `${byId("kind").value}_delay_ms`, amount],
    ].filter(([, key]) => key === "name" || this.frame.flows[key]);
    const value = (key, flow) => (key === "name" ? this.flowName(flow) : (this.ofFlow(key, flow) ?? -1));
    const { key, sign } = this.order;
    const wanted = byId("filter").value.toLowerCase();
    const flows = [...this.frame.flows.number.keys()].filter((flow) => this.flowName(flow).toLowerCase().includes(wanted));
    flows.sort((one, other) => sign * ((value(key, one) > value(key, other)) - (value(key, one) < value(key, other))));
    const rows = flows.slice(0, this.shown).map((flow) => {
      const target = { flow: this.ofFlow("number", flow) };
      const cell = (own, format) => (own === "loss_low" ? this.lossInterval(flow) : format(this.ofFlow(own, flow)));
      const cells = columns.map(([, own, format]) =>
        element("td", { className: format ? "" : "text" }, format ? cell(own, format) : this.flowName(flow)),
      );
      const point = () => this.point(target);
      return element("tr", { tabIndex: 0, onpointerenter: point, onfocus: point, onclick: () => this.pin(target) }, ...cells);
    });
    byId("flows").replaceChildren(element("tr", {}, ...columns.map((each) => this.heading(...each))), ...rows);
    byId("more").hidden = flows.length <= this.shown;
    byId("count").textContent = `${rows.length} of ${amount(this.frame.flow_count)} flows`;
  }

  heading(name, key) {
    const isSorted = key === this.order.key || (this.order.key === "loss" && key === `${byId("kind").value}_loss`);
    const onclick = () => {
      this.order = { key, sign: isSorted ? -this.order.sign : key === "name" ? 1 : -1 };
      this.listFlows();
    };
    const arrow = isSorted ? (this.order.sign < 0 ? " ▾" : " ▴") : "";
    return element("th", { className: key === "name" ? "text" : "" }, element("button", { onclick }, name + arrow));
  }
}

const explorer = new Explorer(...["explorer-data", "map-colours"].map((id) => JSON.parse(byId(id).textContent)));
byId("explorer-map").onpointerleave = byId("flows").onpointerleave = () => explorer.point(explorer.pinned);
