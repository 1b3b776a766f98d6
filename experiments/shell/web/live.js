// The live page: it asks for the state twice a second, and sends named actions.
"use strict";

class LivePage {
  static POLL_MILLISECONDS = 500;

  constructor(data, colours) {
    this.links = data.links;
    this.map = new NetworkMap(byId("live-map"), data.layout, colours, {
      pointAtLink: (link) => this.describe(link),
      clickLink: (link) => this.toggle(link),
      clickNode: (node) => this.showRules(node),
    });
    this.map.setLinks(data.links);
    const names = data.ends;
    const choices = { scheme: data.schemes, source: names, target: names, class: data.classes };
    for (const [id, own] of Object.entries(choices)) byId(id).append(...own.map((each) => new Option(each, each)));
    [byId("source").value, byId("target").value] = data.largest_flow ?? [names[0], names.at(-1)];
    byId("class").hidden = data.classes.length < 2;
    byId("scheme").onchange = () => this.change("scheme", byId("scheme").value);
    byId("demands").onclick = () => this.change(this.state?.demands_flow ? "stop-demands" : "start-demands");
    byId("trace").onclick = () => this.trace();
    byId("filter").oninput = () => this.showRules(this.node);
    this.pending = 0;
    this.poll();
  }

  async ask(path, options) {
    const answer = await (await fetch(path + location.search, options)).json();
    if (answer.error) throw new RangeError(answer.error);
    return answer.result;
  }

  async act(action, ...values) {
    byId("error").hidden = true;
    document.body.ariaBusy = `${++this.pending > 0}`;
    try {
      return await this.ask(action, { method: "POST", body: JSON.stringify(values) });
    } catch (error) {
      this.complain(error);
    } finally {
      document.body.ariaBusy = `${--this.pending > 0}`;
    }
  }

  async change(...request) {
    await this.act(...request);
    await this.refresh();
  }

  complain(error) {
    this.hasEnded = !(error instanceof RangeError);
    byId("error").textContent = this.hasEnded ? "The shell has ended." : error.message;
    byId("error").hidden = false;
  }

  async poll() {
    const due = performance.now() + LivePage.POLL_MILLISECONDS;
    await this.refresh();
    if (!this.hasEnded) setTimeout(() => this.poll(), due - performance.now());
  }

  async refresh() {
    const before = this.state;
    try {
      this.state = await this.ask("state");
    } catch (error) {
      return this.complain(error);
    }
    const { loads, offered, capacities, failed, members, members_failed, words, scale, scheme, demands_flow, is_measuring } = this.state;
    const shares = capacities.map((capacity, link) =>
      this.isOver(offered[link], loads[link], capacity) ? offered[link] / (capacity || 1) : Math.min(1, loads[link] / (capacity || 1)),
    );
    this.map.paint(shares, failed, members, members_failed);
    byId("words").textContent = this.pending ? "Working…" : is_measuring ? "The prompt is measuring…" : words;
    byId("scale").textContent =
      "Each half of a line shows the traffic that leaves the node it touches, by the switches' counters." +
      (scale === 1 ? "" : ` Links and demands are emulated at ${+(100 * scale).toPrecision(3)}% of their rates; the figures here are the true ones.`);
    byId("demands").textContent = demands_flow ? "Stop the demands" : "Start the demands";
    if (!this.pending) byId("scheme").value = scheme;
    this.describe(this.pointed);
    if (before && before.words !== words) {
      this.map.showPaths([]);
      if (this.node != null) this.showRules(this.node);
    }
  }

  // A short count can exceed the capacity by chance, so the link must also have turned traffic away.
  isOver(offered, load, capacity) {
    return offered > this.map.colours.overloaded * Math.max(load, capacity);
  }

  describe(link) {
    this.pointed = link;
    if (link == null || !this.state) return;
    const working = this.map.drawnWith(link).filter((part) => !this.state.failed[part]);
    const sum = (values) => (values[link] == null ? null : working.reduce((total, part) => total + values[part], 0));
    const [load, offered, model, capacity] = ["loads", "offered", "model_loads", "capacities"].map((key) => sum(this.state[key]));
    const over = this.isOver(offered, load, capacity) ? `, and is offered ${amount(offered)}` : "";
    const planned = model == null ? "" : `; the model has ${amount(model)}`;
    const carried = `${amount(load)} of ${amount(capacity)} Mbit/s (${percent(load / (capacity || 1), 0)})${over}${planned}`;
    byId("pointed").textContent = `${this.map.linkName(link)}: ${working.length ? carried : "down"}`;
  }

  toggle(link) {
    const [from, to, number] = this.links[link];
    const { failed, members } = this.state ?? {};
    const way = this.map.drawnAs(from, to, number);
    if (way.isTrunk) {
      const isDown = this.map.drawnWith(link).every((part) => failed?.[part]);
      return this.change(isDown ? "restore" : "fail", ...[from, to].map((end) => this.map.nodeName(this.map.siteOf(end))));
    }
    // Each click takes one more of a bundle's members, and the click after the last restores them all.
    const circuit = members?.[link] > 1 ? (failed[link] ? "" : this.state.next_members[link]) : number;
    this.change(failed?.[link] ? "restore" : "fail", this.map.nodeName(from), this.map.nodeName(to), `${circuit}`);
  }

  async showRules(node) {
    const wanted = byId("filter").value;
    const lines = await this.act("rules", this.map.nodeName(node), wanted);
    if (lines && wanted === byId("filter").value) this.tell(node, `Switch ${this.map.nodeName(node)}`, lines);
  }

  async trace() {
    const [source, target, own] = ["source", "target", "class"].map((id) => byId(id).value);
    const journeys = await this.act("trace", source, target, own);
    if (!journeys) return;
    this.map.showPaths(journeys.flatMap(({ share, hops }) => hops.map(([from, to, number]) => [share, [from, to], [number]])));
    const lines = journeys.map(({ share, words }) => `${percent(share, 0)}  ${words}`);
    if (journeys[0]?.caveat) lines.push(journeys[0].caveat);
    this.tell(null, `Probes from ${source} to ${target}, with their [labels]`, lines);
  }

  tell(node, heading, lines) {
    this.node = node;
    this.map.choose(node);
    byId("filter").hidden = node == null;
    byId("heading").textContent = heading;
    byId("lines").textContent = lines.join("\n");
  }
}

new LivePage(...["live-data", "map-colours"].map((id) => JSON.parse(byId(id).textContent)));
