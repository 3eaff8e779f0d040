// The map's controls: what is shown, zoom, drag and details under the pointer.

const MOST_ZOOM = 2000;

const canvas = document.querySelector("#map canvas");
const tooltip = byId("tooltip");
const state = { design: 0, colourBy: 0, layers: {}, focus: null, zoom: 1, centre: middle };
const placed = () => placement(canvas, state.zoom, state.centre);
let scene = null;
let marks = [];
let drag = null;
let drawing = false;

function draw() {
  drawing = false;
  scene ??= sceneOf(state.design, state.layers, state.colourBy);
  scene.focus = state.focus;
  marks = paint(canvas, scene, placed(), true);
  byId("key-closed").hidden = !scene.design.closed.x.length;
  byId("key-supplier").hidden = !scene.design.suppliers.x.length;
  byId("key-unserved").hidden = !scene.hasUnserved;
  byId("key-scale").hidden = !state.colourBy;
  canvas.style.touchAction = state.zoom > 1 ? "none" : "";
}

// Change what is shown, and bring the selectors and the curve into step with it.
function show(changes) {
  scene = null;
  update({ ...changes, ...("design" in changes && { focus: null }) });
  const { layers } = data.map.designs[state.design];
  if (byId("choose-design")) byId("choose-design").selectedIndex = state.design;
  for (const [key, name] of Object.entries({ ...state.layers, ...layers })) {
    const selectedIndex = columnOf(data.tables.assignments, key).names.indexOf(name);
    Object.assign(byId(`choose-${key}`) ?? {}, { selectedIndex, disabled: key in layers });
  }
  dispatchEvent(new Event("shown"));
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
  const fixed = pixel ? placed().inverse(pixel) : state.centre;
  const centre = fixed.map((at, axis) => at + ((state.centre[axis] - at) * state.zoom) / zoom);
  update({ zoom, centre });
}

function moveBy(right, down) {
  const pixel = [canvas.clientWidth / 2 + right, canvas.clientHeight / 2 + down];
  update({ centre: placed().inverse(pixel) });
}

// A site wins over the customers that it covers; otherwise the nearest mark within reach.
function markAt([x, y]) {
  let [nearest, least] = [null, 8];
  for (const mark of marks) {
    const distance = Math.hypot(mark.x - x, mark.y - y) - mark.radius;
    const score = distance <= 1 && !CUSTOMERS.includes(mark.kind) ? distance - 100 : distance;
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
    const value = `${formatted(column, valueAt(column, mark.row))} ${column.unit}`;
    return element("div", {}, element("dt", {}, column.title), element("dd", {}, value));
  };
  const title = valueAt(name, mark.row) + ({ closed: ", before it closes", unserved: ", not served" }[mark.kind] ?? "");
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
addChoice("choose-design", "Design", titles, (design) => show({ design }));
for (const key of ["product", "scenario"]) {
  const column = columnOf(data.tables.assignments, key);
  if (!column) continue;
  state.layers[key] = valueAt(column, 0);
  const choose = (k) => show({ layers: { ...state.layers, [key]: column.names[k] } });
  addChoice(`choose-${key}`, column.title, column.names, choose);
}
const colourings = colourOfCost ? ["Site", "Cost per unit"] : [];
addChoice("choose-colour", "Colour by", colourings, (colourBy) => show({ colourBy }));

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
