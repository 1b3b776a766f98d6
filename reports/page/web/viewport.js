// An SVG that zooms and pans, and the small helpers of all pages.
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

// A subclass has `fit`, which sets the `centre`, the size of a `pixel`, and the `widest` of those.
class Viewport {
  constructor(svg) {
    this.svg = svg;
    this.followPointer();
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

  zoomButtons() {
    const button = (text, title, onclick) => element("button", { title, onclick, type: "button" }, text);
    const zoom = (factor) => () => this.zoom(factor, this.centre);
    const buttons = [button("+", "Zoom in", zoom(1.5)), button("−", "Zoom out", zoom(1 / 1.5))];
    return element("div", { className: "zoom" }, ...buttons, button("Fit", "Show all", () => this.fit()));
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
