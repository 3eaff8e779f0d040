// Paints the map. `scene` is what to show, and `place` turns a point into pixels.

const MOST_LABELS = 80;
const LONGEST_LABEL = 30;
const MOST_NAMED_CUSTOMERS = 30;
const CUSTOMERS = ["customer", "unserved"];
const CLOSED = "#ad2c3b";
const MUTED = "#5d6b79";

function paint(canvas, scene, place, labelled) {
  const { outlines, colours } = data.map;
  const { width, height } = place;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.fillStyle = outlines ? colours.water : colours.land;
  pen.fillRect(0, 0, width, height);
  pen.lineJoin = "round";
  if (outlines) drawOutlines(pen, place);
  else if (data.map.kind !== "schematic") drawGrid(pen, place, width, height);
  const view = inView(scene, place);
  const marks = marksOf(scene, place, view);
  drawLanes(pen, scene, place, view);
  for (const mark of marks) drawMark(pen, mark, view.crowded);
  pen.globalAlpha = 1;
  if (labelled) drawLabels(pen, marks, width, height);
  return marks;
}

function drawOutlines(pen, place) {
  const { outlines, colours } = data.map;
  const styles = {
    land: [colours.coast, colours.land],
    lakes: [colours.coast, colours.water],
    states: [colours.states],
    countries: [colours.countries],
  };
  pen.lineWidth = 0.8;
  for (const [layer, [stroke, fill]] of Object.entries(styles)) {
    pen.beginPath();
    for (const line of outlines[layer]) {
      pen.moveTo(...place(line[0]));
      for (const point of line) pen.lineTo(...place(point));
    }
    pen.strokeStyle = stroke;
    pen.fillStyle = fill;
    if (fill) pen.fill();
    pen.stroke();
  }
}

function drawGrid(pen, place, width, height) {
  const [low, high] = [place.inverse([0, height]), place.inverse([width, 0])];
  const rough = (high[0] - low[0]) / (width / 90);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  Object.assign(pen, { strokeStyle: data.map.colours.states, fillStyle: MUTED, lineWidth: 0.6 });
  Object.assign(pen, { font: "11px sans-serif", textAlign: "left", textBaseline: "top" });
  pen.beginPath();
  for (const axis of [0, 1]) {
    for (let k = Math.ceil(low[axis] / step); k * step < high[axis]; k++) {
      const at = place([k * step, k * step])[axis];
      pen.moveTo(...(axis ? [0, at] : [at, 0]));
      pen.lineTo(...(axis ? [width, at] : [at, height]));
      const text = String(Number((k * step).toPrecision(10)));
      if (at > 30) pen.fillText(text, ...(axis ? [4, at + 3] : [at + 4, 4]));
    }
  }
  pen.stroke();
}

function drawLanes(pen, scene, place, { lanes, weight }) {
  const { sites, customers, suppliers } = scene.design;
  // One stroke a lane: a canvas is far slower on one path that crosses itself thousands of times.
  const stroke = (group, row, site) => {
    pen.beginPath();
    pen.moveTo(place.across(group.x[row]), place.down(group.y[row]));
    pen.lineTo(place.across(sites.x[site]), place.down(sites.y[site]));
    pen.stroke();
  };
  pen.lineWidth = 1.2 * weight;
  for (const row of lanes) {
    const site = customers.site[row];
    pen.globalAlpha = (0.2 + 0.3 * weight) * emphasis(scene, site);
    pen.strokeStyle = scene.siteColour(site);
    stroke(customers, row, site);
  }
  Object.assign(pen, { strokeStyle: data.map.ink, lineWidth: scene.inbound.length > 50 ? 0.5 : 1.5 });
  pen.setLineDash([6, 4]);
  for (const [supplier, site] of scene.inbound) {
    pen.globalAlpha = 0.8 * emphasis(scene, site);
    stroke(suppliers, supplier, site);
  }
  pen.setLineDash([]);
}

function drawMark(pen, { kind, x, y, radius, fill, alpha }, crowded) {
  pen.globalAlpha = alpha;
  pen.fillStyle = fill;
  if (crowded && CUSTOMERS.includes(kind)) return pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
  pen.beginPath();
  if (kind === "customer") {
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    return pen.fill();
  }
  if (kind === "unserved") {
    for (const slope of [-radius, radius]) {
      pen.moveTo(x - radius, y - slope);
      pen.lineTo(x + radius, y + slope);
    }
    return Object.assign(pen, { strokeStyle: fill, lineWidth: 1.5 }).stroke();
  }
  if (kind === "supplier") {
    pen.moveTo(x, y - radius);
    pen.lineTo(x + radius, y + 0.7 * radius);
    pen.lineTo(x - radius, y + 0.7 * radius);
    pen.closePath();
  } else {
    pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  }
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: Math.min(4, radius) }).stroke();
  pen.fill();
  Object.assign(pen, { strokeStyle: kind === "closed" ? CLOSED : data.map.ink, lineWidth: Math.min(1.5, radius / 3) }).stroke();
}

function shortened(name) {
  const signs = [...name];
  return signs.length > LONGEST_LABEL ? `${signs.slice(0, LONGEST_LABEL - 1).join("")}…` : name;
}

// The largest site first, then customers if few are in view. Each name goes on the first side of
// its marker where it fits.
function drawLabels(pen, marks, width, height) {
  const inside = (box) => box[0] > 0 && box[1] > 0 && box[2] < width && box[3] < height;
  const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const boxOf = ({ x, y, radius }) => [x - radius, y - radius, x + radius, y + radius];
  const isCustomer = (mark) => CUSTOMERS.includes(mark.kind);
  const seen = (mark) => mark.alpha === 1 && inside(boxOf(mark));
  const customers = marks.filter((mark) => isCustomer(mark) && mark.alpha === 1);
  const places = marks.filter((mark) => !isCustomer(mark)).reverse();
  const named = [...places, ...(customers.length > MOST_NAMED_CUSTOMERS ? [] : customers)].filter(seen);
  const [taken, written] = [named.map(boxOf), new Set()];
  const family = getComputedStyle(document.body).fontFamily;
  Object.assign(pen, { textAlign: "left", textBaseline: "top", strokeStyle: "#fff", lineWidth: 3 });
  for (const mark of named.slice(0, MOST_LABELS)) {
    const { kind, table, row, x, y, radius } = mark;
    const name = valueAt(data.tables[table].columns[0], row);
    if (isCustomer(mark) && written.has(name)) continue;
    pen.font = `${isCustomer(mark) ? "11px" : "600 12px"} ${family}`;
    pen.fillStyle = isCustomer(mark) ? MUTED : kind === "closed" ? CLOSED : data.map.ink;
    const text = shortened(mark.label ?? name);
    const [w, h, gap] = [pen.measureText(text).width, 13, radius + 4];
    const sides = [[-w / 2, -gap - h], [-w / 2, gap], [gap, -h / 2], [-gap - w, -h / 2]];
    const box = sides
      .map(([right, down]) => [x + right, y + down, x + right + w, y + down + h])
      .find((side) => inside(side) && !taken.some((other) => overlap(side, other)));
    if (!box) continue;
    taken.push(box);
    written.add(name);
    pen.strokeText(text, box[0], box[1]);
    pen.fillText(text, box[0], box[1]);
  }
}
