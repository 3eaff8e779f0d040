// Paints the map. `scene` is what to show, and `place` turns a point into pixels.

const MOST_LABELS = 80;
const LONGEST_LABEL = 30;
const MOST_NAMED_CUSTOMERS = 30;
const CLOSED = "#ad2c3b";
const MUTED = "#5d6b79";

function drawScene(pen, scene, place, width, height) {
  const { outlines, colours } = data.map;
  pen.fillStyle = outlines ? colours.water : colours.land;
  pen.fillRect(0, 0, width, height);
  pen.lineJoin = "round";
  if (outlines) drawOutlines(pen, place);
  else if (data.map.kind !== "schematic") drawGrid(pen, place, width, height);
  const marks = marksOf(scene, place);
  drawLanes(pen, scene, place);
  for (const mark of marks) drawMark(pen, mark);
  pen.globalAlpha = 1;
  drawLabels(pen, marks, width, height);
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

// The more customers are in view, the lighter each one is drawn.
function weightOf(scene, place) {
  return Math.max(0.28, Math.min(1, Math.sqrt(120 / scene.rows.length) * place.zoom ** 0.7));
}

function emphasis(scene, site) {
  return scene.focus === null || scene.focus === site ? 1 : 0.15;
}

function drawLanes(pen, scene, place) {
  const { sites, customers, suppliers } = scene.design;
  const weight = weightOf(scene, place);
  // One stroke a lane: a canvas is far slower on one path that crosses itself thousands of times.
  const stroke = (from, to) => {
    pen.beginPath();
    pen.moveTo(...place(from));
    pen.lineTo(...place(to));
    pen.stroke();
  };
  pen.lineWidth = 1.2 * weight;
  for (const row of scene.rows) {
    const site = customers.site[row];
    pen.globalAlpha = (0.2 + 0.3 * weight) * emphasis(scene, site);
    pen.strokeStyle = scene.siteColour(site);
    stroke(customers.points[row], sites.points[site]);
  }
  Object.assign(pen, { strokeStyle: data.map.ink, lineWidth: 1.5 });
  pen.setLineDash([6, 4]);
  sites.supplier.forEach((supplier, site) => {
    pen.globalAlpha = 0.8 * emphasis(scene, site);
    if (supplier >= 0) stroke(suppliers.points[supplier], sites.points[site]);
  });
  pen.setLineDash([]);
}

// Everything that can be pointed at, in the order of drawing.
function marksOf(scene, place) {
  const { sites, customers, suppliers, closed } = scene.design;
  const weight = weightOf(scene, place);
  const crowding = Math.max(0.5, Math.min(1, Math.sqrt((30 * place.zoom) / sites.points.length)));
  const mark = (kind, group, row, site, radius, fill) => {
    const [x, y] = place(group.points[row]);
    return { kind, table: group.table, row, site, x, y, radius, fill, alpha: emphasis(scene, site) };
  };
  const customer = (row) => {
    const radius = Math.sqrt(weight * (7 + 60 * customers.size[row]));
    return mark("customer", customers, row, customers.site[row], radius, scene.customerColour(row));
  };
  const site = (row) => {
    const radius = crowding * Math.sqrt(20 + 45 * sites.size[row]);
    return mark("site", sites, row, row, radius, scene.siteColour(row));
  };
  const smallFirst = [...sites.points.keys()].sort((a, b) => sites.size[a] - sites.size[b]);
  return [
    ...scene.rows.map(customer),
    ...closed.points.map((_, row) => mark("closed", closed, row, null, 4.5 * crowding, "#fff")),
    ...smallFirst.map(site),
    ...suppliers.points.map((_, row) => mark("supplier", suppliers, row, scene.focus, 9, data.map.ink)),
  ];
}

function drawMark(pen, { kind, x, y, radius, fill, alpha }) {
  pen.globalAlpha = alpha;
  pen.fillStyle = fill;
  pen.beginPath();
  if (kind === "customer") {
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    return pen.fill();
  }
  if (kind === "supplier") {
    pen.moveTo(x, y - radius);
    pen.lineTo(x + radius, y + 0.7 * radius);
    pen.lineTo(x - radius, y + 0.7 * radius);
    pen.closePath();
  } else {
    pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  }
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 4 }).stroke();
  pen.fill();
  Object.assign(pen, { strokeStyle: kind === "closed" ? CLOSED : data.map.ink, lineWidth: 1.5 }).stroke();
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
  const seen = marks.filter((mark) => mark.alpha === 1 && inside(boxOf(mark))).reverse();
  const crowded = seen.filter((mark) => mark.kind === "customer").length > MOST_NAMED_CUSTOMERS;
  const named = seen.filter((mark) => !crowded || mark.kind !== "customer");
  const [taken, written] = [named.map(boxOf), new Set()];
  const family = getComputedStyle(document.body).fontFamily;
  Object.assign(pen, { textAlign: "left", textBaseline: "top", strokeStyle: "#fff", lineWidth: 3 });
  for (const { kind, table, row, x, y, radius } of named.slice(0, MOST_LABELS)) {
    const name = valueAt(data.tables[table].columns[0], row);
    if (kind === "customer" && written.has(name)) continue;
    pen.font = `${kind === "customer" ? "11px" : "600 12px"} ${family}`;
    pen.fillStyle = { closed: CLOSED, customer: MUTED }[kind] ?? data.map.ink;
    const text = shortened(name);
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
