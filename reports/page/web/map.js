// The network as an SVG. Names only ever become text nodes.
"use strict";

class NetworkMap extends Viewport {
  // `handlers` may have pointAtLink, clickLink and clickNode. Links are given by their place in `setLinks`.
  constructor(box, layout, colours, handlers) {
    super(box.querySelector("svg"));
    Object.assign(this, { layout, colours, handlers });
    [this.cables, this.innerCables] = [layout.cables, layout.inner_cables].map((listed) => {
      const found = new Map();
      for (const [one, other, number, bend, mark] of listed) {
        found.set(`${one} ${other} ${number}`, { bend, mark }).set(`${other} ${one} ${number}`, { bend: -bend, mark });
      }
      return found;
    });
    this.points = layout.nodes.map((node) => this.project(node.at));
    this.routers = new Set(layout.nodes.map((node) => node.router).filter((router) => router != null));
    this.opened = new Set();
    this.layers = {};
    for (const name of ["insides", "routes", "links", "reaches", "crosses", "nodes"]) this.layers[name] = this.add(this.svg, "g");
    this.drawNodes();
    box.append(this.zoomButtons(), this.key(), this.routerButtons());
    new ResizeObserver(() => this.fit(this.focus)).observe(box);
    this.fit();
  }

  // Each is its two nodes, and its number among the separate links between them.
  setLinks(links) {
    this.links = links;
    this.layers.links.replaceChildren();
    this.layers.reaches.replaceChildren();
    const all = new Set(links.map((link) => link.join(" ")));
    // The links of a trunk are one line while its routers are closed, and what is inside those has none.
    const lines = new Map();
    links.forEach(([from, to, number], place) => {
      const way = this.drawnAs(from, to, number);
      if (!way) return;
      const key = [way.from, way.to, way.isTrunk ? "" : number].join(" ");
      if (!lines.has(key)) {
        const d = this.curve(from, to, number, all.has(`${to} ${from} ${number}`) ? 0.5 : 1);
        const reach = this.add(this.layers.reaches, "path", { d, class: "reach", "aria-label": this.linkName(place) });
        reach.addEventListener("pointerenter", () => this.handlers.pointAtLink?.(place));
        this.onClick(reach, () => this.handlers.clickLink?.(place));
        lines.set(key, { path: this.add(this.layers.links, "path", { d }), places: [], mark: way.mark });
      }
      lines.get(key).places.push(place);
    });
    this.lines = [...lines.values()];
  }

  // Per link: its load as a share of its capacity, whether it has failed, and a bundle's members and failed members.
  paint(shares, failed, members = [], lost = []) {
    this.painted = [shares, failed, members, lost];
    this.layers.crosses.replaceChildren();
    const thin = this.layout.crowded ? 0.65 : 1;
    const write = ([x, y], kind, text) => (this.add(this.layers.crosses, "text", { x, y, class: kind }).textContent = text);
    for (const { path, places, mark } of this.lines) {
      const working = places.filter((place) => !failed[place]);
      const share = working.reduce((sum, place) => sum + (shares[place] ?? 0), 0) / (working.length || 1);
      path.setAttribute("class", working.length ? "" : "failed");
      path.setAttribute("stroke", working.length ? this.colour(share) : "#1d2730");
      path.setAttribute("stroke-width", working.length ? thin * (2 + 3.5 * Math.min(share, 1.2)) : 1.5);
      const [count, down] = places.length > 1 ? [places.length, places.length - working.length] : [members[places[0]] ?? 1, Math.round(lost[places[0]] ?? 0)];
      if (!working.length) write(mark, "cross", "×");
      else if (count > 1 && down) write(mark, "bundle thinned", `${count - down} of ${count}`);
      else if (count > 1 && !this.layout.crowded) write(mark, "bundle", `${count}×`);
    }
    for (const router of this.routers) {
      const isHurt = this.links.some(([from, to], place) => failed[place] && this.siteOf(from) === router && this.siteOf(to) === router);
      this.dots[router].classList.toggle("hurt", isHurt);
    }
  }

  // Each path is its share, its nodes, and the number of its link at each hop.
  showPaths(paths) {
    this.paths = paths;
    this.layers.routes.replaceChildren();
    for (const [share, route, numbers] of paths) {
      const d = route.slice(1).map((node, hop) => this.curve(route[hop], node, numbers?.[hop] ?? 1, 1)).join("");
      this.add(this.layers.routes, "path", { d, class: "route", "stroke-width": 8 + 9 * share });
    }
  }

  siteOf(node) {
    return this.layout.nodes[node].router ?? node;
  }

  shownAs(node) {
    return this.opened.has(this.siteOf(node)) ? node : this.siteOf(node);
  }

  // Where a link is on the map, or null if it is inside a closed router.
  drawnAs(one, other, number) {
    const [from, to] = [this.shownAs(one), this.shownAs(other)];
    if (from === to) return null;
    if (from === this.siteOf(from) && to === this.siteOf(to)) {
      const isTrunk = from !== one || to !== other;
      const { bend, mark } = this.cables.get(`${from} ${to} ${isTrunk ? 1 : number}`);
      return { from, to, isTrunk, bend, mark: this.project(mark) };
    }
    const { bend, mark } = this.innerCables.get(`${one} ${other} ${number}`);
    const middle = this.points[from].map((value, axis) => (value + this.points[to][axis]) / 2);
    return { from, to, isTrunk: from !== one || to !== other, bend, mark: from === one && to === other ? this.project(mark) : middle };
  }

  // The links that are drawn as one with this.
  drawnWith(place) {
    return this.lines.find((line) => line.places.includes(place))?.places ?? [place];
  }

  toggle(router) {
    if (!this.opened.delete(router)) this.opened.add(router);
    this.buttons.get(router).textContent = `${this.opened.has(router) ? "Close" : "Open"} ${this.nodeName(router)}`;
    this.drawNodes();
    this.setLinks(this.links);
    if (this.painted) this.paint(...this.painted);
    this.showPaths(this.paths ?? []);
    this.fit(this.opened.has(router) ? router : null);
  }

  choose(node) {
    this.dots.forEach((dot, place) => dot.classList.toggle("chosen", place === node));
  }

  nodeName(node) {
    return this.layout.nodes[node].name;
  }

  linkName(place) {
    const [from, to, number] = this.links[place];
    const way = this.drawnAs(from, to, number);
    return way?.isTrunk ? `${this.nodeName(way.from)} → ${this.nodeName(way.to)}` : this.routeName([from, to], [number]);
  }

  routeName(route, numbers) {
    const cables = this.routers.size ? this.innerCables : this.cables;
    const own = (hop) => (cables.has(`${route[hop]} ${route[hop + 1]} 2`) ? ` #${numbers?.[hop] ?? 1}` : "");
    return route.map((node, place) => this.nodeName(node) + own(place - 1)).join(" → ");
  }

  project([x, y]) {
    return [1000 * x, -1000 * y];
  }

  // The first `reach` of a quadratic curve is one too.
  curve(from, to, number, reach) {
    const way = this.drawnAs(from, to, number);
    if (!way) return "";
    const [start, end] = [this.points[way.from], this.points[way.to]];
    const [dx, dy] = [end[0] - start[0], end[1] - start[1]];
    const bow = (2000 * way.bend) / (Math.hypot(dx, dy) || 1);
    const control = [start[0] + dx / 2 + dy * bow, start[1] + dy / 2 - dx * bow];
    const between = (one, other) => one.map((value, axis) => value + reach * (other[axis] - value));
    const first = between(start, control);
    return `M${start}Q${first} ${between(first, between(control, end))}`;
  }

  colour(share) {
    const { scale, overload, overloaded } = this.colours;
    if (share > overloaded) return overload;
    const upper = Math.max(1, scale.findIndex(([at]) => at >= Math.min(share, 1)));
    const [[low, from], [high, to]] = [scale[upper - 1], scale[upper]];
    return `color-mix(in srgb, ${from}, ${to} ${(100 * (Math.min(share, 1) - low)) / (high - low)}%)`;
  }

  drawNodes() {
    this.layers.nodes.replaceChildren();
    this.layers.insides.replaceChildren();
    for (const router of this.opened) {
      const [lows, highs] = this.bounds(router);
      const margin = (highs[0] - lows[0]) / 6;
      const [[x, y], [width, height]] = [lows.map((low) => low - margin), highs.map((high, axis) => high - lows[axis] + 2 * margin)];
      this.add(this.layers.insides, "rect", { x, y, width, height, rx: margin, class: "inside" });
    }
    this.dots = this.layout.nodes.map(({ name, label, side }, place) => {
      const [[x, y], [right, up]] = [this.points[place], this.opened.has(place) ? [0, -1] : side];
      const layer = this.add(this.layers.nodes, "g", this.shownAs(place) === place ? {} : { display: "none" });
      const isRouter = this.routers.has(place);
      const dot = this.add(layer, "circle", { cx: x, cy: y, r: 6, "aria-label": name, class: isRouter ? "router" : "" });
      this.add(dot, "title").textContent = isRouter ? `${name}: a Clos router. Click to open or close it.` : name;
      this.onClick(dot, () => {
        if (isRouter) this.toggle(place);
        this.handlers.clickNode?.(place);
      });
      const far = isRouter ? 1.4 : 1;
      const offsets = { dx: `${0.6 * far * right}em`, dy: `${0.35 - far * up}em`, "text-anchor": ["end", "middle", "start"][right + 1] };
      this.add(layer, "text", { x, y, class: this.opened.has(this.siteOf(place)) ? "" : "name", ...offsets }).textContent = label;
      return dot;
    });
  }

  routerButtons() {
    const button = (router) => element("button", { type: "button", onclick: () => this.toggle(router) }, `Open ${this.nodeName(router)}`);
    this.buttons = new Map([...this.routers].map((router) => [router, button(router)]));
    return element("div", { className: "routers" }, ...this.buttons.values());
  }

  key() {
    const swatch = (width, background) => {
      const made = element("span");
      Object.assign(made.style, { width, background });
      return made;
    };
    const stops = this.colours.scale.map(([at, colour]) => `${colour} ${100 * at}%`);
    const parts = [swatch("6rem", `linear-gradient(90deg, ${stops})`), "100%", swatch("1rem", this.colours.overload)];
    return element("div", { className: "key" }, "Load 0", ...parts, "over");
  }

  // The least and the greatest coordinates of one router's switches, or else of all that is shown.
  bounds(router = null) {
    const points = this.points.filter((_, node) => (router == null ? this.shownAs(node) === node : this.siteOf(node) === router));
    return [Math.min, Math.max].map((pick) => [0, 1].map((axis) => pick(...points.map((point) => point[axis]))));
  }

  fit(router = null) {
    this.focus = router;
    const { width, height } = this.svg.getBoundingClientRect();
    const pixel = ([lows, highs], share) => Math.max((highs[0] - lows[0]) / (share * width || 1), (highs[1] - lows[1]) / (share * height || 1));
    const [lows, highs] = this.bounds(router);
    this.centre = lows.map((low, axis) => (low + highs[axis]) / 2);
    this.widest = pixel(this.bounds(), 0.78);
    this.pixel = pixel([lows, highs], router == null ? 0.78 : 0.5);
    this.look();
  }

  look() {
    super.look();
    this.layers.nodes.classList.toggle("crowded", this.layout.crowded && this.pixel > this.widest / 2.2);
  }
}
