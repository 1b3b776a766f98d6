// The network as an SVG that zooms and pans. Names only ever become text nodes.
"use strict";

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const byId = (id) => document.getElementById(id);
const percent = (share, digits = 2) => (share == null ? "–" : `${(100 * share).toFixed(digits)}%`);
const amount = (value) =>
  value == null ? "–" : value.toLocaleString("en", value >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });

function factTable(rows) {
  const cell = (text, place) => element("td", { className: place ? "" : "text" }, text);
  return element("table", {}, ...rows.map((row) => element("tr", {}, ...row.map(cell))));
}

class NetworkMap {
  // `handlers` may have pointAtLink, clickLink and clickNode. Links are given by their place in `setLinks`.
  constructor(box, layout, colours, handlers) {
    Object.assign(this, { layout, colours, handlers, svg: box.querySelector("svg") });
    this.points = layout.nodes.map((node) => this.project(node.at));
    this.cables = new Map();
    for (const [one, other, number, bend, mark] of layout.cables) {
      this.cables.set(`${one} ${other} ${number}`, { bend, mark }).set(`${other} ${one} ${number}`, { bend: -bend, mark });
    }
    this.layers = {};
    for (const name of ["routes", "links", "reaches", "crosses", "nodes"]) this.layers[name] = this.add(this.svg, "g");
    this.drawNodes();
    box.append(this.zoomButtons(), this.key());
    this.followPointer();
    new ResizeObserver(() => this.fit()).observe(box);
    this.fit();
  }

  // Each is its two nodes, and its number among the separate links between them.
  setLinks(links) {
    this.links = links;
    this.layers.links.replaceChildren();
    this.layers.reaches.replaceChildren();
    const all = new Set(links.map((link) => link.join(" ")));
    this.lines = links.map(([from, to, number], place) => {
      const d = this.curve(from, to, number, all.has(`${to} ${from} ${number}`) ? 0.5 : 1);
      const reach = this.add(this.layers.reaches, "path", { d, class: "reach", "aria-label": this.linkName(place) });
      reach.addEventListener("pointerenter", () => this.handlers.pointAtLink?.(place));
      this.onClick(reach, () => this.handlers.clickLink?.(place));
      return this.add(this.layers.links, "path", { d });
    });
  }

  // Per link: its load as a share of its capacity, whether it has failed, and a bundle's members and failed members.
  paint(shares, failed, members = [], lost = []) {
    this.layers.crosses.replaceChildren();
    const thin = this.layout.crowded ? 0.65 : 1;
    this.lines.forEach((line, place) => {
      const share = shares[place] ?? 0;
      line.setAttribute("class", failed[place] ? "failed" : "");
      line.setAttribute("stroke", failed[place] ? "#1d2730" : this.colour(share));
      line.setAttribute("stroke-width", failed[place] ? 1.5 : thin * (2 + 3.5 * Math.min(share, 1.2)));
      const [count, down] = [members[place] ?? 1, Math.round(lost[place] ?? 0)];
      const bundle = down ? ["bundle thinned", `${count - down} of ${count}`] : !this.layout.crowded && ["bundle", `${count}×`];
      const mark = failed[place] ? ["cross", "×"] : count > 1 && bundle;
      if (mark) {
        const [x, y] = this.project(this.cables.get(this.links[place].join(" ")).mark);
        this.add(this.layers.crosses, "text", { x, y, class: mark[0] }).textContent = mark[1];
      }
    });
  }

  // Each path is its share, its nodes, and the number of its link at each hop.
  showPaths(paths) {
    this.layers.routes.replaceChildren();
    for (const [share, route, numbers] of paths) {
      const d = route.slice(1).map((node, hop) => this.curve(route[hop], node, numbers?.[hop] ?? 1, 1)).join("");
      this.add(this.layers.routes, "path", { d, class: "route", "stroke-width": 8 + 9 * share });
    }
  }

  choose(node) {
    this.dots.forEach((dot, place) => dot.classList.toggle("chosen", place === node));
  }

  nodeName(node) {
    return this.layout.nodes[node].name;
  }

  linkName(place) {
    const [from, to, number] = this.links[place];
    return this.routeName([from, to], [number]);
  }

  routeName(route, numbers) {
    const own = (hop) => (this.cables.has(`${route[hop]} ${route[hop + 1]} 2`) ? ` #${numbers?.[hop] ?? 1}` : "");
    return route.map((node, place) => this.nodeName(node) + own(place - 1)).join(" → ");
  }

  project([x, y]) {
    return [1000 * x, -1000 * y];
  }

  add(parent, tag, attributes = {}) {
    const made = document.createElementNS(this.svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    return parent.appendChild(made);
  }

  onClick(target, act) {
    target.setAttribute("tabindex", 0);
    target.setAttribute("role", "button");
    target.addEventListener("click", () => this.wasDragged || act());
    target.addEventListener("keydown", (event) => event.key === "Enter" && act());
  }

  // The first `reach` of a quadratic curve is one too.
  curve(from, to, number, reach) {
    const [start, end] = [this.points[from], this.points[to]];
    const [dx, dy] = [end[0] - start[0], end[1] - start[1]];
    const bow = (2000 * this.cables.get(`${from} ${to} ${number}`).bend) / (Math.hypot(dx, dy) || 1);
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
    this.dots = this.layout.nodes.map(({ name, label, side: [right, up] }, place) => {
      const [x, y] = this.points[place];
      const dot = this.add(this.layers.nodes, "circle", { cx: x, cy: y, r: 6, "aria-label": name });
      this.add(dot, "title").textContent = name;
      this.onClick(dot, () => this.handlers.clickNode?.(place));
      const offsets = { dx: `${0.6 * right}em`, dy: `${0.35 - up}em`, "text-anchor": ["end", "middle", "start"][right + 1] };
      this.add(this.layers.nodes, "text", { x, y, class: "name", ...offsets }).textContent = label;
      return dot;
    });
  }

  zoomButtons() {
    const button = (text, title, onclick) => element("button", { title, onclick, type: "button" }, text);
    const zoom = (factor) => () => this.zoom(factor, this.centre);
    const buttons = [button("+", "Zoom in", zoom(1.5)), button("−", "Zoom out", zoom(1 / 1.5))];
    return element("div", { className: "zoom" }, ...buttons, button("Fit", "Show all", () => this.fit()));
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

  fit() {
    const ranges = [0, 1].map((axis) => this.points.map((point) => point[axis]));
    const [lows, highs] = [Math.min, Math.max].map((pick) => ranges.map((range) => pick(...range)));
    const { width, height } = this.svg.getBoundingClientRect();
    this.centre = lows.map((low, axis) => (low + highs[axis]) / 2);
    this.pixel = this.widest = Math.max((highs[0] - lows[0]) / (0.78 * width || 1), (highs[1] - lows[1]) / (0.78 * height || 1));
    this.look();
  }

  zoom(factor, fixed) {
    const pixel = Math.min(2 * this.widest, Math.max(this.widest / 40, this.pixel / factor));
    this.centre = this.centre.map((value, axis) => fixed[axis] + ((value - fixed[axis]) * pixel) / this.pixel);
    this.pixel = pixel;
    this.look();
  }

  look() {
    const { width, height } = this.svg.getBoundingClientRect();
    const [across, down] = [width * this.pixel, height * this.pixel];
    this.svg.setAttribute("viewBox", `${this.centre[0] - across / 2} ${this.centre[1] - down / 2} ${across} ${down}`);
    this.svg.style.setProperty("--pixel", `${this.pixel}px`);
    this.layers.nodes.classList.toggle("crowded", this.layout.crowded && this.pixel > this.widest / 2.2);
  }

  followPointer() {
    const wheel = (event) => {
      event.preventDefault();
      const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
      this.zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, [at.x, at.y]);
    };
    this.svg.addEventListener("wheel", wheel, { passive: false });
    let grip = null;
    this.svg.addEventListener("pointerdown", (event) => {
      grip = { at: [event.clientX, event.clientY], centre: this.centre };
      this.wasDragged = false;
    });
    addEventListener("pointerup", () => (grip = null));
    addEventListener("pointermove", (event) => {
      const moved = grip && [event.clientX - grip.at[0], event.clientY - grip.at[1]];
      if (!moved || (!this.wasDragged && Math.hypot(...moved) < 5)) return;
      this.wasDragged = true;
      this.centre = grip.centre.map((value, axis) => value - moved[axis] * this.pixel);
      this.look();
    });
  }
}
