// Shows the tree in the page's data. Nodes are numbered in preorder, so a clade is a range of them.
//
// A spot on the tree is `along`, in pixels from the root, and `place`, in rows of leaves. A projection turns
// spots into points, and a pen draws them: on the canvas, or into an SVG file. The users' text reaches the page
// only as text nodes and canvas glyphs, never as markup.
"use strict";

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const { parent, depth, names, supports, edgeLabels, columns } = data;
const labels = data.labels ?? names;
const canvas = element("tree");

const INK = "#222222";
const FONT = "Arial, Helvetica, sans-serif";
const MARGIN = 20;
const STRIP = 13;
const LEGEND = 190;
// In pixels between two leaves: names are shown from the first on, and a search zooms to the second.
const LEGIBLE = 7;
const ROOMY = 16;
// The rows that a collapsed clade takes.
const FOLD = 2;

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const counted = (count, one, many) => `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

// `text` without its middle, if it has more than `most` letters. Names often differ only at their ends.
function shortened(text, most) {
  const [letters, half] = [[...text], Math.max(Math.floor(most / 2), 1)];
  if (letters.length <= most) return text;
  return `${letters.slice(0, Math.max(most - half - 1, 0)).join("")}…${letters.slice(-half).join("")}`;
}

// The tree

const count = parent.length;
const size = new Int32Array(count).fill(1);
const leafCount = new Int32Array(count);
const lastChild = new Int32Array(count);
const deepest = Float64Array.from(depth);
for (let node = count - 1; node >= 0; node--) {
  leafCount[node] ||= 1;
  const up = parent[node];
  if (up < 0) break;
  size[up] += size[node];
  leafCount[up] += leafCount[node];
  lastChild[up] ||= node;
  deepest[up] = Math.max(deepest[up], deepest[node]);
}
const leaves = [...size.keys()].filter((node) => size[node] === 1);
const rankOfLeaf = new Int32Array(count);
leaves.forEach((node, rank) => rankOfLeaf[node] = rank);
const extent = deepest[0] || 1;

const state = {
  collapsed: new Set(),
  coloured: data.coloured.map((column) => columns[column]),
  hits: [],
  hit: -1,
  projection: null,
  width: 0,
  height: 0,
  // The forks that the last frame drew one by one, which can be pointed at.
  forks: [],
};

// By node: its rows, and its place among them. By row: the leaf or the collapsed clade there.
const firstRow = new Int32Array(count);
const endRow = new Int32Array(count);
const place = new Float64Array(count);
let tips = [];

function dealRows() {
  const open = [];
  tips = [];
  for (let node = 0; node < count;) {
    firstRow[node] = tips.length;
    if (size[node] > 1 && !state.collapsed.has(node)) {
      open.push(node++);
      continue;
    }
    for (let row = 0; row < (size[node] > 1 ? FOLD : 1); row++) tips.push(node);
    endRow[node] = tips.length;
    place[node] = (firstRow[node] + endRow[node] - 1) / 2;
    node += size[node];
  }
  for (const node of open.reverse()) {
    endRow[node] = endRow[lastChild[node]];
    place[node] = (place[node + 1] + place[lastChild[node]]) / 2;
  }
}

// By node, the colour that all its leaves have in `column`, or else the ink.
function cladeColours(column) {
  if (!column.ofNode) {
    const codes = new Int32Array(count).fill(-2);
    for (let node = count - 1; node >= 0; node--) {
      if (size[node] === 1) codes[node] = column.codeOfValue[column.valueOfLeaf[rankOfLeaf[node]]];
      const up = parent[node];
      if (up >= 0) codes[up] = codes[up] === -2 || codes[up] === codes[node] ? codes[node] : -1;
    }
    column.ofNode = Array.from(codes, (code) => column.colours[code] ?? INK);
  }
  return column.ofNode;
}

// Pens

const context = canvas.getContext("2d");

function textWidth(text, font) {
  context.font = `${font}px ${FONT}`;
  return context.measureText(text).width;
}

// Collects a picture: a path for each style, in the order of first use, and then the texts.
class Pen {
  paths = new Map();
  texts = [];

  // A width of 0 fills the shape.
  add(colour, width, shape) {
    const key = `${colour} ${width}`;
    if (!this.paths.has(key)) this.paths.set(key, { colour, width, shapes: [] });
    this.paths.get(key).shapes.push(shape);
  }

  line(colour, width, ...points) {
    this.add(colour, width, `M${points.map(Pen.spelled).join("L")}`);
  }

  dot(colour, radius, [x, y]) {
    const half = (step) => `a${radius} ${radius} 0 0 0 ${step} 0`;
    this.add(colour, 0, `M${Pen.spelled([x - radius, y])}${half(2 * radius)}${half(-2 * radius)}`);
  }

  // The middle of the text's height is at `point`.
  text(text, point, font, { colour = INK, angle = 0, endsThere = false } = {}) {
    this.texts.push({ text, point, font, colour, angle, endsThere });
  }

  static spelled([x, y]) {
    return `${Math.round(x * 100) / 100} ${Math.round(y * 100) / 100}`;
  }

  toCanvas() {
    for (const { colour, width, shapes } of this.paths.values()) {
      context.strokeStyle = context.fillStyle = colour;
      context.lineWidth = width || 1;
      // Browsers are slow on one path that crosses itself thousands of times.
      for (let start = 0; start < shapes.length; start += 64) {
        const path = new Path2D(shapes.slice(start, start + 64).join(""));
        width ? context.stroke(path) : context.fill(path);
      }
    }
    for (const { text, point, font, colour, angle, endsThere } of this.texts) {
      context.save();
      context.translate(...point);
      context.rotate(angle);
      context.font = `${font}px ${FONT}`;
      context.fillStyle = colour;
      context.textAlign = endsThere ? "right" : "left";
      context.fillText(text, 0, 0.35 * font);
      context.restore();
    }
  }

  toSvg(svg) {
    for (const { colour, width, shapes } of this.paths.values()) {
      const style = width ? { fill: "none", stroke: colour, "stroke-width": width } : { fill: colour };
      svg.append(svgElement("path", { d: shapes.join(""), ...style }));
    }
    for (const { text, point, font, colour, angle, endsThere } of this.texts) {
      const made = svgElement("text", {
        transform: `translate(${Pen.spelled(point)}) rotate(${(angle * 180 / Math.PI).toFixed(3)})`,
        y: (0.35 * font).toFixed(2),
        fill: colour,
        "font-size": font,
        "text-anchor": endsThere ? "end" : "start",
      });
      made.textContent = text;
      svg.append(made);
    }
  }
}

function svgElement(name, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  return made;
}

// Projections

// The width that the tree has, beside the legend.
const room = () => state.width - (state.coloured.length ? Math.min(LEGEND, state.width / 3) : 0);

// Measured on the few longest labels alone.
const longestLabels = leaves.map((node) => labels[node]).reduce((longest, label) => {
  if (longest.length < 8 || label.length > longest[7].length) {
    return [...longest, label].sort((a, b) => b.length - a.length).slice(0, 8);
  }
  return longest;
}, []);
const widestLabel = Math.max(...longestLabels.map((label) => textWidth(label, 100) / 100), 4) + 1;
const fontFor = (spacing) => Math.floor(Math.min(13, 0.88 * spacing) * 2) / 2;

class Rectangular {
  fit() {
    this.least = Math.min(28, (state.height - 3 * MARGIN) / tips.length);
    this.step = this.least;
    this.x = MARGIN;
    this.y = MARGIN + this.step / 2;
    const free = Math.max(room() - 2 * MARGIN - STRIP * state.coloured.length, 10);
    this.forNames = Math.min(13 * widestLabel, 0.5 * free);
    this.scale = this.fitted = (free - this.forNames) / extent;
  }

  // The pixels between two leaves, where that is most on the screen.
  spacing() {
    return this.step;
  }

  nameSpacing() {
    return this.step;
  }

  point(along, place) {
    return [this.x + along, this.y + this.step * place];
  }

  spot([x, y]) {
    return [x - this.x, (y - this.y) / this.step];
  }

  // The ranges of places that are on the screen.
  visible() {
    return [[-this.y / this.step - 1, (state.height - this.y) / this.step + 1]];
  }

  bar(pen, colour, width, along, first, last) {
    const [[top, bottom]] = this.visible();
    if (last < top || first > bottom) return;
    const [start, end] = [Math.max(first, top), Math.min(last, bottom)];
    pen.line(colour, width, this.point(along, start), this.point(along, end));
  }

  // The strips stay at the right edge.
  stripAt(rank) {
    return room() - this.x - STRIP * (state.coloured.length - rank - 0.5);
  }

  nameAt(node) {
    return deepest[node] * this.scale;
  }

  // The width that a name starting at `point` may take.
  nameRoom([x]) {
    return Math.max(room() - STRIP * state.coloured.length - x, this.forNames);
  }

  // How a text that reads outwards from a spot is turned.
  turn() {
    return { angle: 0, endsThere: false };
  }

  zoom(factor, [x, y], isStretch) {
    if (isStretch) {
      const scale = clamp(this.scale * factor, this.fitted / 4, this.fitted * 1e4);
      [this.x, this.scale] = [x - (x - this.x) * scale / this.scale, scale];
    } else {
      const step = clamp(this.step * factor, this.least / 2, 60);
      [this.y, this.step] = [y - (y - this.y) * step / this.step, step];
    }
  }

  // Keeps some of the tree in sight.
  confine() {
    this.x = clamp(this.x, MARGIN - this.scale * extent, room() - MARGIN);
    this.y = clamp(this.y, MARGIN - this.step * (tips.length - 1), state.height - MARGIN);
  }

  show(node) {
    this.step = Math.max(this.step, ROOMY);
    this.y = state.height / 2 - this.step * place[node];
    const x = this.x + this.nameAt(node);
    if (x < MARGIN || x > room() - 3 * MARGIN) this.x += room() / 2 - x;
  }
}

class Circular {
  get step() {
    return 2 * Math.PI / (tips.length + Math.max(1, tips.length / 100));
  }

  get rim() {
    return this.scale * extent + 6 + STRIP * state.coloured.length;
  }

  fit() {
    const radius = Math.max(Math.min(room(), state.height) / 2 - MARGIN, 40);
    const forNames = Math.min(fontFor(radius * this.step) * widestLabel, radius / 2);
    const rim = (radius - forNames) * this.step < LEGIBLE ? radius : radius - forNames;
    this.scale = this.fitted = Math.max(rim - 6 - STRIP * state.coloured.length, 20) / extent;
    [this.x, this.y] = [room() / 2, state.height / 2];
  }

  corners() {
    return [[0, 0], [state.width, 0], [0, state.height], [state.width, state.height]];
  }

  spacing() {
    return this.step * Math.min(this.rim, Math.max(...this.corners().map((corner) => this.spot(corner)[0])));
  }

  // Zoomed far in, the rim is out of sight of the leaves, so the names move in to them.
  get isClose() {
    return this.rim > state.width + state.height;
  }

  nameSpacing() {
    const middle = this.spot([room() / 2, state.height / 2])[0];
    return this.step * (this.isClose ? Math.min(this.rim, middle) : this.rim);
  }

  point(along, place) {
    return [this.x + along * Math.cos(this.step * place), this.y + along * Math.sin(this.step * place)];
  }

  spot([x, y]) {
    const angle = Math.atan2(y - this.y, x - this.x);
    return [
      Math.hypot(x - this.x, y - this.y),
      (angle < -this.step / 2 ? angle + 2 * Math.PI : angle) / this.step,
    ];
  }

  visible() {
    if (this.x >= 0 && this.x <= state.width && this.y >= 0 && this.y <= state.height) {
      return [[-1, tips.length]];
    }
    // From outside, the screen takes up less than half a turn about the direction of its middle.
    const turn = 2 * Math.PI / this.step;
    const middle = this.spot([state.width / 2, state.height / 2])[1];
    const offsets = this.corners().map((corner) =>
      (this.spot(corner)[1] - middle + 1.5 * turn) % turn - turn / 2
    );
    const [first, last] = [middle + Math.min(...offsets) - 1, middle + Math.max(...offsets) + 1];
    return [-turn, 0, turn].map((shift) => [first + shift, last + shift]).filter(([start, end]) =>
      end >= -1 && start <= tips.length
    );
  }

  bar(pen, colour, width, along, first, last) {
    for (const [top, bottom] of this.visible()) {
      const [start, end] = [Math.max(first, top), Math.min(last, bottom)];
      if (start > end) continue;
      // A chord of this many radians strays from its arc by a tenth of a pixel.
      const pieces = Math.max(1, Math.ceil((end - start) * this.step / Math.sqrt(0.8 / Math.max(along, 1))));
      const points = Array.from(
        { length: pieces + 1 },
        (_, k) => this.point(along, start + (end - start) * k / pieces),
      );
      pen.line(colour, width, ...points);
    }
  }

  stripAt(rank) {
    return this.scale * extent + 6 + STRIP * (rank + 0.5);
  }

  nameAt(node) {
    const font = fontFor(this.nameSpacing());
    const along = Math.max(deepest[node] * this.scale, this.nameSpacing() / this.step);
    return this.isClose && along + font * widestLabel < this.scale * extent ? along : this.rim;
  }

  nameRoom() {
    return Infinity;
  }

  // On the left, text is turned over so that it is never upside down.
  turn(place) {
    const isLeft = Math.cos(this.step * place) < 0;
    return { angle: this.step * place - (isLeft ? Math.PI : 0), endsThere: isLeft };
  }

  zoom(factor, [x, y]) {
    const most = Math.max(8 * this.fitted, 1000 / this.step / extent);
    const ratio = clamp(this.scale * factor, this.fitted / 2, most) / this.scale;
    [this.x, this.y, this.scale] = [x - (x - this.x) * ratio, y - (y - this.y) * ratio, this.scale * ratio];
  }

  confine() {
    const reach = this.rim + 13 * widestLabel;
    this.x = clamp(this.x, -reach, room() + reach);
    this.y = clamp(this.y, -reach, state.height + reach);
  }

  show(node) {
    this.scale = Math.max(this.scale, ROOMY / this.step / extent);
    const own = Math.max(deepest[node], extent / 50);
    if (this.isClose) this.scale = Math.max(this.scale, ROOMY / this.step / own);
    const [x, y] = this.point(this.isClose ? own * this.scale : this.rim, place[node]);
    [this.x, this.y] = [this.x + room() / 2 - x, this.y + state.height / 2 - y];
  }
}

// The picture

// The branches that are on the screen. All that falls into one pixel's row becomes one line, so the work of
// the pen is bounded by the screen and not by the tree.
function drawBranches(pen, view, ranges, spacing) {
  const colours = state.coloured.length ? cladeColours(state.coloured[0]) : null;
  const width = spacing < 3 ? 1 : 1.4;
  const runs = new Map();
  const addRun = (node, start, end) => {
    const row = Math.floor(place[node] * spacing);
    const run = runs.get(row);
    if (run) [run.start, run.end] = [Math.min(run.start, start), Math.max(run.end, end)];
    else runs.set(row, { start, end, place: place[node] });
  };
  const isVisible = (first, last) => ranges.some((range) => last >= range[0] && first <= range[1]);
  state.forks = [];
  for (let node = 0; node < count;) {
    const [first, last] = [firstRow[node], endRow[node] - 1];
    if (!isVisible(first, last)) {
      node += size[node];
      continue;
    }
    const colour = colours?.[node] ?? INK;
    const [start, along] = [(node ? depth[parent[node]] : 0) * view.scale, depth[node] * view.scale];
    if ((last - first + 1) * spacing < 1) {
      addRun(node, start, deepest[node] * view.scale);
      node += size[node];
      continue;
    }
    const isOpen = size[node] > 1 && !state.collapsed.has(node);
    const [top, bottom] = isOpen ? [place[node + 1], place[lastChild[node]]] : [first, last];
    if (spacing < 1 && (bottom - top) * spacing < 1) {
      addRun(node, start, along);
    } else if (isVisible(top, bottom)) {
      pen.line(colour, width, view.point(start - width / 2, place[node]), view.point(along, place[node]));
      if (isOpen) view.bar(pen, colour, width, along, top, bottom);
      if (size[node] > 1) state.forks.push(node);
      if (size[node] > 1 && !isOpen) {
        const base = Math.max(deepest[node] * view.scale, along + 6);
        const corners = [[along, place[node]], [base, first - 0.3], [base, last + 0.3]];
        pen.line(colour === INK ? "#888888" : colour, 0, ...corners.map((corner) => view.point(...corner)));
      }
    }
    node += isOpen ? 1 : size[node];
  }
  for (const { start, end, place } of runs.values()) {
    // One of its leaves stands for them all, as in the strips.
    const colour = colours?.[tips[Math.round(place)]] ?? INK;
    pen.line(colour, 1, view.point(start, place), view.point(end, place));
  }
}

// The rows in `range`, but no more than one for each pixel.
function rowsIn([first, last], spacing) {
  const stride = Math.max(1, Math.floor(1 / spacing));
  const start = Math.max(0, Math.floor(first / stride) * stride);
  const rows = [];
  for (let row = start; row <= Math.min(last, tips.length - 1); row += stride) rows.push(row);
  return [rows, stride];
}

function drawStrips(pen, view, ranges, spacing) {
  state.coloured.forEach((column, rank) => {
    const colours = cladeColours(column);
    for (const [rows, stride] of ranges.map((range) => rowsIn(range, spacing))) {
      let start = rows[0];
      rows.forEach((row, index) => {
        const colour = colours[tips[row]];
        if (colours[tips[rows[index + 1]]] === colour) return;
        const end = Math.min(row + stride, tips.length);
        if (colour !== INK) view.bar(pen, colour, STRIP - 2, view.stripAt(rank), start - 0.5, end - 0.5);
        start = end;
      });
    }
  });
}

// Which cells of a grid over the screen hold text.
class Occupancy {
  cells = new Set();

  // Takes the cells under a text, unless one is taken already.
  claim([x, y], width, font, { angle, endsThere }) {
    const [cosine, sine] = [Math.cos(angle), Math.sin(angle)];
    const own = [];
    for (let along = -1; along < width + 3; along += 3) {
      for (let across = -font / 2; across <= font / 2; across += font / 4) {
        const offset = endsThere ? -along : along;
        const [left, top] = [x + offset * cosine - across * sine, y + offset * sine + across * cosine];
        own.push(Math.floor(left / 4) * 65536 + Math.floor(top / 4));
      }
    }
    const isFree = !own.some((cell) => this.cells.has(cell));
    if (isFree) own.forEach((cell) => this.cells.add(cell));
    return isFree;
  }
}

const cladeLabel = (node) => `${labels[node]} (${counted(leafCount[node], "leaf", "leaves")})`.trim();
const isOnScreen = ([x, y], slack) =>
  x > -slack && x < state.width + slack && y > -slack && y < state.height + slack;

function drawTexts(pen, view, ranges) {
  const font = fontFor(view.nameSpacing());
  const hits = new Set(state.hits);
  const shown = new Set(ranges.flatMap((range) => rowsIn(range, 1)[0]).map((row) => tips[row]));
  for (const node of shown) {
    const tip = view.point(deepest[node] * view.scale, place[node]);
    const start = view.point(view.nameAt(node) + 0.6 * font, place[node]);
    if (state.coloured.length && size[node] === 1) {
      pen.dot(cladeColours(state.coloured[0])[node], 0.3 * font, tip);
    }
    if (view instanceof Circular) {
      pen.line(
        "#e4e4e4",
        0.5,
        tip,
        view.point(Math.min(view.nameAt(node), extent * view.scale + 4), place[node]),
      );
    }
    if (!isOnScreen(start, font * widestLabel)) continue;
    const colour = hits.has(node) ? "#c00000" : INK;
    const [text, width] = [size[node] > 1 ? cladeLabel(node) : labels[node], view.nameRoom(start)];
    const share = font * widestLabel > width ? width / textWidth(text, font) : 1;
    const fitted = share < 1 ? shortened(text, Math.floor(share * [...text].length) - 1) : text;
    pen.text(fitted, start, font, { colour, ...view.turn(place[node]) });
  }
  return drawValues(pen, view, [...shown].filter((node) => edgeLabels && size[node] === 1), font);
}

// The length of the shortest edge that leaves an open fork.
function shortestBelow(node) {
  let least = size[node] > 1 && !state.collapsed.has(node) ? Infinity : 0;
  for (let child = node + 1; least && child < node + size[node]; child += size[child]) {
    least = Math.min(least, depth[child] - depth[node]);
  }
  return least;
}

// What is written at the forks and on the edges of `tips`, large clades first. Returns how many had no room.
// A text stands over its own edge or between those that leave its fork, and so lies on no name.
function drawValues(pen, view, tips, font) {
  const [taken, small] = [new Occupancy(), Math.max(6, 0.8 * font)];
  let leftOut = 0;
  for (const node of [...state.forks, ...tips].sort((a, b) => size[b] - size[a])) {
    const inner = size[node] > 1 && !state.collapsed.has(node) ? labels[node] : "";
    const text = [inner, supports[node], edgeLabels?.[node]].filter(Boolean).join(" ");
    const along = depth[node] * view.scale;
    const [x, y] = view.point(along - 2, place[node]);
    if (!text || !isOnScreen([x, y], 0)) continue;
    const [width, { angle, endsThere }] = [textWidth(text, small), view.turn(place[node])];
    const write = (point, endsThere) => {
      const style = { angle, endsThere, colour: edgeLabels?.[node] ? "#b3402a" : "#1f62a8" };
      const isFree = taken.claim(point, width, small, style);
      if (isFree) pen.text(text, point, small, style);
      return isFree;
    };
    const above = [x + 0.6 * small * Math.sin(angle), y - 0.6 * small * Math.cos(angle)];
    const edge = along - (node ? depth[parent[node]] * view.scale : -MARGIN);
    if (width + 3 <= edge && write(above, !endsThere)) continue;
    if (
      width + 6 <= shortestBelow(node) * view.scale && write(view.point(along + 3, place[node]), endsThere)
    ) {
      continue;
    }
    leftOut++;
  }
  return leftOut;
}

// What stands for `node` on the screen: itself, or the outermost collapsed clade that holds it.
function standIn(node) {
  const holders = [...state.collapsed].filter((clade) => clade < node && node < clade + size[clade]);
  return Math.min(node, ...holders);
}

function drawHits(pen, view) {
  const marked = new Set();
  for (const node of state.hits) {
    const own = state.collapsed.size ? standIn(node) : node;
    const point = view.point((size[own] > 1 ? depth[own] : deepest[own]) * view.scale, place[own]);
    const cell = Math.floor(point[0] / 6) * 65536 + Math.floor(point[1] / 6);
    if (!isOnScreen(point, 0) || marked.has(cell)) continue;
    marked.add(cell);
    pen.dot("#c00000", node === state.hits[state.hit] ? 5 : 3, point);
  }
}

function drawScale(pen, view) {
  const most = Math.min(120 / view.scale, extent / 2);
  const unit = 10 ** Math.floor(Math.log10(most));
  const length = unit * [5, 2, 1].find((step) => step * unit <= most * 1.001);
  const [text, end, y] = [
    `${Number(length.toPrecision(1))}`,
    MARGIN + length * view.scale,
    state.height - 12,
  ];
  pen.line("#ffffff", 20, [0, y + 2], [end + textWidth(text, 12) + 12, y + 2]);
  pen.line(INK, 1.4, [MARGIN, y], [end, y]);
  pen.text(text, [end + 6, y], 12);
}

function drawNote(pen, text) {
  const [right, y] = [room() - STRIP * state.coloured.length - 6, state.height - 12];
  pen.line("#ffffff", 20, [right - textWidth(text, 12) - 6, y + 2], [right + 6, y + 2]);
  pen.text(text, [right, y], 12, { colour: "#666666", endsThere: true });
}

function drawLegends(pen) {
  const lines = state.coloured.reduce(
    (sum, { legend, ends }) => sum + legend.length + 2 + 3 * ends.length,
    1,
  );
  const [left, line] = [room() + 12, Math.min(18, state.height / lines)];
  const font = 0.68 * line;
  let y = line;
  const write = (text, indent) => pen.text(shortened(text, 26), [left + indent, y], font);
  const paint = (colour, top, bottom) =>
    pen.line(colour, font, [left + font / 2, top], [left + font / 2, bottom]);
  for (const { title, colours, legend, ends } of state.coloured) {
    write(title, 0);
    y += line;
    if (ends.length) {
      const [top, length] = [y - font / 2, 5 * line + font];
      // Each shade runs to the end under the next, which leaves no seam.
      colours.slice(0, -1).forEach((colour, rank) =>
        paint(colour, top + length * rank / (colours.length - 1), top + length)
      );
      write(ends[0], 1.5 * font);
      y += 5 * line;
      write(ends[1], 1.5 * font);
      y += line;
    }
    for (const [colour, text] of legend) {
      paint(colour, y - font / 2, y + font / 2);
      write(text, 1.5 * font);
      y += line;
    }
    y += line;
  }
}

// The picture, as pens that each draw over those before.
function compose() {
  const view = state.projection;
  const [ranges, spacing] = [view.visible(), view.spacing()];
  const [tree, marks, beside, legends] = [new Pen(), new Pen(), new Pen(), new Pen()];
  drawBranches(tree, view, ranges, spacing);
  const leftOut = view.nameSpacing() >= LEGIBLE ? drawTexts(marks, view, ranges) : 0;
  drawHits(marks, view);
  const isPinned = view instanceof Rectangular;
  drawStrips(isPinned ? legends : tree, view, ranges, spacing);
  const edge = room() - (isPinned ? STRIP * state.coloured.length : 0);
  beside.line("#ffffff", 0, [edge, 0], [state.width, 0], [state.width, state.height], [edge, state.height]);
  if (data.isToScale) drawScale(beside, view);
  if (leftOut) drawNote(beside, `no room for ${leftOut} of the values at nodes`);
  drawLegends(legends);
  return [tree, marks, beside, legends];
}

let isFrameDue = false;

function draw() {
  isFrameDue = false;
  context.setTransform(canvas.width / state.width, 0, 0, canvas.height / state.height, 0, 0);
  context.clearRect(0, 0, state.width, state.height);
  compose().forEach((pen) => pen.toCanvas());
  const folded = state.collapsed.size
    ? `, ${counted(state.collapsed.size, "clade", "clades")} collapsed`
    : "";
  element("status").textContent = counted(leaves.length, "leaf", "leaves") + folded;
  element("hint").hidden = state.projection.nameSpacing() >= LEGIBLE;
  element("expand").disabled = !folded;
}

function redraw() {
  state.projection.confine();
  if (!isFrameDue) requestAnimationFrame(draw);
  isFrameDue = true;
}

function save() {
  const { width, height } = state;
  const svg = svgElement("svg", { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": FONT });
  svg.append(svgElement("rect", { width, height, fill: "white" }));
  compose().forEach((pen) => pen.toSvg(svg));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(
    new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" }),
  );
  link.download = `${data.title}.svg`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// Pointing

// The fork whose edge or bar is at `point`, or else the tip in that row; -1 if there is none.
function nodeAt(point) {
  if (point[0] > room()) return -1;
  const view = state.projection;
  const [along, row] = view.spot(point);
  const perRow = view instanceof Circular ? view.step * along : view.step;
  let [nearest, least] = [-1, 6];
  for (const node of state.forks) {
    const [start, end] = [(node ? depth[parent[node]] : 0) * view.scale, depth[node] * view.scale];
    const [top, bottom] = state.collapsed.has(node)
      ? [place[node], place[node]]
      : [place[node + 1], place[lastChild[node]]];
    const toEdge = Math.hypot(along - clamp(along, start, end), (row - place[node]) * perRow);
    const toBar = Math.hypot(along - end, (row - clamp(row, top, bottom)) * perRow);
    if (Math.min(toEdge, toBar) < least) [nearest, least] = [node, Math.min(toEdge, toBar)];
  }
  const tip = tips[Math.round(row)] ?? -1;
  return nearest >= 0 || (tip > 0 && along < depth[parent[tip]] * view.scale) ? nearest : tip;
}

function showDetails(node, [x, y]) {
  const details = element("details");
  details.hidden = node < 0;
  canvas.style.cursor = node >= 0 && size[node] > 1 ? "pointer" : "grab";
  if (node < 0) return;
  const cells = size[node] > 1
    ? []
    : columns.map(({ title, values, valueOfLeaf }) => [title, values[valueOfLeaf[rankOfLeaf[node]]]]);
  const facts = [
    ["name", names[node]],
    ["leaves", size[node] > 1 ? leafCount[node].toLocaleString("en") : ""],
    ["support", supports[node]],
    ["branch length", data.length[node] === null ? "" : `${Number(data.length[node].toPrecision(4))}`],
    ["on the branch", edgeLabels?.[node]],
    ...cells,
  ];
  const withText = (tag, text) =>
    Object.assign(document.createElement(tag), { textContent: shortened(text, 300) });
  details.replaceChildren(
    ...facts.filter(([, value]) => value).flatMap((
      [key, value],
    ) => [withText("dt", key), withText("dd", value)]),
  );
  details.style.left = details.style.top = "0";
  details.style.left = `${
    Math.max(0, x + 14 + details.offsetWidth > state.width ? x - 14 - details.offsetWidth : x + 14)
  }px`;
  details.style.top = `${clamp(state.height - details.offsetHeight, 0, y + 14)}px`;
}

// Collapses or expands `node`, which stays where it is on the screen.
function toggle(node) {
  const view = state.projection;
  const before = view.point(0, place[node]);
  if (!state.collapsed.delete(node)) state.collapsed.add(node);
  dealRows();
  view.y += before[1] - view.point(0, place[node])[1];
  redraw();
}

// Searching

const plain = (text) => text.normalize("NFC").toLowerCase().replaceAll("_", " ");
let searchable = null;

function search() {
  const wanted = plain(element("search").value).trim();
  searchable ??= names.map((name, node) => name || labels[node] ? plain(`${name}\n${labels[node]}`) : "");
  const hits = wanted ? [...size.keys()].filter((node) => searchable[node].includes(wanted)) : [];
  // S1 comes before S10.
  const isWhole = (node) => searchable[node].split("\n").includes(wanted);
  [state.hits, state.hit] = [[...hits.filter(isWhole), ...hits.filter((node) => !isWhole(node))], -1];
  element("found").textContent = wanted
    ? `${hits.length.toLocaleString("en")} found${hits.length ? "; press Enter" : ""}`
    : "";
  redraw();
}

function visitHit(step) {
  const total = state.hits.length;
  if (!total) return;
  state.hit = (Math.max(state.hit, step < 0 ? 0 : -1) + step + total) % total;
  const node = state.hits[state.hit];
  while (standIn(node) !== node) state.collapsed.delete(standIn(node));
  dealRows();
  state.projection.show(node);
  element("found").textContent = `${(state.hit + 1).toLocaleString("en")} of ${total.toLocaleString("en")}`;
  redraw();
}

// Controls

function fit() {
  state.projection = element("layout").value === "circular" ? new Circular() : new Rectangular();
  state.projection.fit();
  redraw();
}

function resize() {
  [state.width, state.height] = [canvas.clientWidth || 1, canvas.clientHeight || 1];
  const ratio = globalThis.devicePixelRatio;
  [canvas.width, canvas.height] = [Math.round(state.width * ratio), Math.round(state.height * ratio)];
}

function zoom(factor, point = [room() / 2, state.height / 2], isStretch = false) {
  state.projection.zoom(factor, point, isStretch);
  element("details").hidden = true;
  redraw();
}

function move(right, down) {
  state.projection.x += right;
  state.projection.y += down;
  element("details").hidden = true;
  redraw();
}

function recolour() {
  const hadLegend = state.coloured.length > 0;
  const [chosen, strips] = [
    columns[element("colour").value],
    data.coloured.slice(1).map((column) => columns[column]),
  ];
  state.coloured = chosen ? [chosen, ...strips.filter((column) => column !== chosen)] : [];
  hadLegend === state.coloured.length > 0 ? redraw() : fit();
}

const pointOf = (event) => [event.offsetX, event.offsetY];
// The pointers that are down, and how far they have moved.
const pressed = new Map();
let travelled = 0;

function onPointerMove(event) {
  const [point, last] = [pointOf(event), pressed.get(event.pointerId)];
  if (!last) return showDetails(nodeAt(point), point);
  const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  travelled += apart(point, last);
  pressed.set(event.pointerId, point);
  if (other) zoom(apart(point, other) / (apart(last, other) || 1), other);
  else move(point[0] - last[0], point[1] - last[1]);
}

function onPointerUp(event) {
  if (!pressed.delete(event.pointerId) || travelled > 4) return;
  const node = nodeAt(pointOf(event));
  if (node >= 0 && size[node] > 1) toggle(node);
  else showDetails(node, pointOf(event));
}

const KEYS = {
  "+": () => zoom(2),
  "=": () => zoom(2),
  "-": () => zoom(0.5),
  "0": fit,
  "/": () => element("search").focus(),
  ArrowUp: () => move(0, 80),
  ArrowDown: () => move(0, -80),
  ArrowLeft: () => move(80, 0),
  ArrowRight: () => move(-80, 0),
};

function listen() {
  const on = (id, type, listener) => element(id).addEventListener(type, listener, { passive: false });
  on("tree", "wheel", (event) => {
    event.preventDefault();
    const pixels = (event.deltaY || (event.shiftKey ? event.deltaX : 0)) * (event.deltaMode ? 30 : 1);
    // A pinch on a touchpad comes as small steps with Ctrl.
    zoom(Math.exp(clamp(-pixels * (event.ctrlKey ? 0.02 : 0.003), -1, 1)), pointOf(event), event.shiftKey);
  });
  on("tree", "pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = pressed.size ? Infinity : 0;
    pressed.set(event.pointerId, pointOf(event));
  });
  on("tree", "pointermove", onPointerMove);
  on("tree", "pointerup", onPointerUp);
  on("tree", "pointercancel", (event) => pressed.delete(event.pointerId));
  on("tree", "mouseleave", () => element("details").hidden = true);
  document.addEventListener("keydown", (event) => {
    if (event.target.matches("input, select")) return;
    if (!Object.hasOwn(KEYS, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    KEYS[event.key]();
  });
  on("search", "input", search);
  on("search", "keydown", (event) => {
    if (event.key === "Enter") visitHit(event.shiftKey ? -1 : 1);
  });
  on("layout", "change", fit);
  on("colour", "change", recolour);
  on("zoom-in", "click", () => zoom(2));
  on("zoom-out", "click", () => zoom(0.5));
  on("fit", "click", fit);
  on("expand", "click", () => {
    state.collapsed.clear();
    dealRows();
    fit();
  });
  on("save", "click", save);
  new ResizeObserver(() => {
    if (canvas.clientWidth === state.width && canvas.clientHeight === state.height) return;
    const isWidened = canvas.clientWidth !== state.width;
    resize();
    isWidened ? fit() : redraw();
  }).observe(canvas);
}

element("layout").value = data.layout;
element("colouring").hidden = !columns.length;
element("colour").append(
  new Option("nothing", ""),
  ...columns.map(({ title }, index) => new Option(title, index)),
);
element("colour").value = data.coloured[0] ?? "";
dealRows();
resize();
fit();
listen();
