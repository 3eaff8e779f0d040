// The map's controls: what is shown, zoom, drag and details under the pointer.

const MOST_ZOOM = 2000;
const SCALE = ["#f3c74f", "#ee9a3a", "#dd6440", "#b23a57", "#762a6b", "#381a5a"];

const byId = (id) => document.getElementById(id);
const canvas = document.querySelector("#map canvas");
const tooltip = byId("tooltip");
const middle = data.map.low.map((low, axis) => (low + data.map.high[axis]) / 2);
const extent = data.map.low.map((low, axis) => data.map.high[axis] - low);
const state = { design: 0, colourBy: 0, layers: {}, focus: null, zoom: 1, centre: middle };
let marks = [];
let drag = null;
let drawing = false;

function placement() {
  const [width, height, aspect] = [canvas.clientWidth, canvas.clientHeight, data.map.aspect];
  const scale = state.zoom * Math.min(width / extent[0], height / (extent[1] * aspect));
  const [cx, cy] = state.centre;
  const place = ([x, y]) => [width / 2 + (x - cx) * scale, height / 2 - (y - cy) * scale * aspect];
  place.inverse = ([x, y]) => [cx + (x - width / 2) / scale, cy - (y - height / 2) / scale / aspect];
  place.zoom = state.zoom;
  return place;
}

// One scale for all designs, products and scenarios, so that their colours compare.
function unitCostScale() {
  const column = columnOf(data.tables.assignments, "cost_per_unit");
  const costs = column?.values.filter((cost) => cost !== null).sort((a, b) => a - b) ?? [];
  if (!costs.length) return null;
  const [low, high] = [0.02, 0.98].map((share) => costs[Math.round(share * (costs.length - 1))]);
  const key = byId("key-scale");
  key.querySelector("i").style.background = `linear-gradient(to right, ${SCALE})`;
  key.querySelectorAll("b").forEach((end, k) => end.append(formatted(column, [low, high][k])));
  return (cost) => {
    const step = Math.floor((SCALE.length * (cost - low)) / (high - low || 1));
    return cost === null ? "#aab3bc" : SCALE[Math.max(0, Math.min(SCALE.length - 1, step))];
  };
}
const colourOfCost = unitCostScale();

function currentScene() {
  const design = data.map.designs[state.design];
  const table = data.tables[design.customers.table];
  const chosen = Object.entries(state.layers).map(([key, name]) => [columnOf(table, key), name]);
  const rows = rowsOf(table).filter((row) => chosen.every(([c, name]) => valueAt(c, row) === name));
  const costs = columnOf(table, "cost_per_unit");
  const siteColour = (site) => (state.colourBy ? "#9aa5b1" : data.map.palette[design.sites.colour[site]]);
  const customerColour = (row) =>
    state.colourBy ? colourOfCost(costs?.values[row] ?? null) : siteColour(design.customers.site[row]);
  return { design, rows, siteColour, customerColour, focus: state.focus };
}

function draw() {
  drawing = false;
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
  Object.assign(canvas, { width: width * ratio, height: height * ratio });
  const [pen, scene] = [canvas.getContext("2d"), currentScene()];
  pen.scale(ratio, ratio);
  marks = drawScene(pen, scene, placement(), width, height);
  byId("key-closed").hidden = !scene.design.closed.points.length;
  byId("key-supplier").hidden = !scene.design.suppliers.points.length;
  byId("key-scale").hidden = !state.colourBy;
  canvas.style.touchAction = state.zoom > 1 ? "none" : "";
}

function update(changes) {
  Object.assign(state, changes);
  state.centre = state.centre.map((at, axis) => {
    const reach = (extent[axis] / 2) * (1 - 1 / state.zoom);
    return Math.max(middle[axis] - reach, Math.min(middle[axis] + reach, at));
  });
  tooltip.hidden = true;
  if (!drawing) requestAnimationFrame(draw);
  drawing = true;
}

function zoomBy(factor, pixel) {
  const zoom = Math.max(1, Math.min(MOST_ZOOM, state.zoom * factor));
  const fixed = pixel ? placement().inverse(pixel) : state.centre;
  const centre = fixed.map((at, axis) => at + ((state.centre[axis] - at) * state.zoom) / zoom);
  update({ zoom, centre });
}

function moveBy(right, down) {
  const pixel = [canvas.clientWidth / 2 + right, canvas.clientHeight / 2 + down];
  update({ centre: placement().inverse(pixel) });
}

// A site wins over the customers that it covers; otherwise the nearest mark within reach.
function markAt([x, y]) {
  let [nearest, least] = [null, 8];
  for (const mark of marks) {
    const distance = Math.hypot(mark.x - x, mark.y - y) - mark.radius;
    const score = distance <= 1 && mark.kind !== "customer" ? distance - 100 : distance;
    if (score <= least) [nearest, least] = [mark, score];
  }
  return nearest;
}

function showDetails(mark, [x, y]) {
  tooltip.hidden = !mark;
  canvas.style.cursor = mark ? "pointer" : "";
  if (!mark) return;
  const [name, ...columns] = data.tables[mark.table].columns;
  const line = (column) => {
    const value = formatted(column, valueAt(column, mark.row));
    return element("div", {}, element("dt", {}, column.title), element("dd", {}, value));
  };
  const title = valueAt(name, mark.row) + (mark.kind === "closed" ? ", before it closes" : "");
  tooltip.replaceChildren(element("strong", {}, title), element("dl", {}, ...columns.map(line)));
  const beside = (at, size, room) => Math.max(4, at + size + 18 < room ? at + 14 : at - size - 14);
  tooltip.style.left = `${beside(x, tooltip.offsetWidth, canvas.clientWidth)}px`;
  tooltip.style.top = `${beside(y, tooltip.offsetHeight, canvas.clientHeight)}px`;
}

function addChoice(id, title, names, choose) {
  if (names.length < 2) return;
  const select = element("select", { id }, ...names.map((name) => element("option", {}, name)));
  select.onchange = () => choose(select.selectedIndex);
  byId("map-controls").append(element("label", {}, title, select));
}

const titles = data.map.designs.map((design) => design.title);
addChoice("choose-design", "Design", titles, (design) => update({ design, focus: null }));
for (const key of ["product", "scenario"]) {
  const column = columnOf(data.tables.assignments, key);
  if (!column) continue;
  state.layers[key] = valueAt(column, 0);
  const choose = (k) => update({ layers: { ...state.layers, [key]: column.names[k] } });
  addChoice(`choose-${key}`, column.title, column.names, choose);
}
const colourings = colourOfCost ? ["Site", "Cost per unit"] : [];
addChoice("choose-colour", "Colour by", colourings, (colourBy) => update({ colourBy }));

function pixelOf(event) {
  const box = canvas.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

canvas.onpointerdown = (event) => {
  drag = { last: pixelOf(event), travelled: 0 };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  const pixel = pixelOf(event);
  if (!drag) return showDetails(markAt(pixel), pixel);
  const step = drag.last.map((at, axis) => at - pixel[axis]);
  drag = { last: pixel, travelled: drag.travelled + Math.hypot(...step) };
  moveBy(...step);
};
canvas.onpointerup = (event) => {
  if (drag?.travelled < 4) {
    const mark = markAt(pixelOf(event));
    update({ focus: mark && mark.site !== state.focus ? mark.site : null });
    showDetails(mark, pixelOf(event));
  }
  drag = null;
};
canvas.onpointercancel = () => (drag = null);
canvas.onpointerleave = (event) => (tooltip.hidden ||= event.pointerType === "mouse");
canvas.ondblclick = (event) => zoomBy(2, pixelOf(event));
// A plain wheel scrolls the page until the map is zoomed, so that the map never traps the reader.
canvas.onwheel = (event) => {
  if (!event.ctrlKey && !event.metaKey && state.zoom === 1) return;
  event.preventDefault();
  zoomBy(Math.exp(-Math.max(-0.3, Math.min(0.3, event.deltaY / 100))), pixelOf(event));
};
canvas.onkeydown = (event) => {
  const move = { ArrowLeft: [-60, 0], ArrowRight: [60, 0], ArrowUp: [0, -60], ArrowDown: [0, 60] }[event.key];
  const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
  if (event.ctrlKey || event.metaKey || !(move || factor)) return;
  event.preventDefault();
  if (move) moveBy(...move);
  else zoomBy(factor);
};
byId("zoom-in").onclick = () => zoomBy(2);
byId("zoom-out").onclick = () => zoomBy(0.5);
byId("zoom-reset").onclick = () => update({ zoom: 1, focus: null });

canvas.style.aspectRatio = Math.max(1.2, extent[0] / (extent[1] * data.map.aspect));
draw();
addEventListener("resize", () => update({}));
