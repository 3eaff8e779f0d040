// What the map shows: a scene is a design in one product and scenario, and marks are its pixels.

// Beyond this many customers in view, lanes merge into blots, and dots hide each other.
const MOST_LANES = 6000;
const DOT_PIXELS = 2;
const SCALE = ["#f3c74f", "#ee9a3a", "#dd6440", "#b23a57", "#762a6b", "#381a5a"];

const middle = data.map.low.map((low, axis) => (low + data.map.high[axis]) / 2);
const extent = data.map.low.map((low, axis) => data.map.high[axis] - low);

// The function that turns a point into pixels.
function placement(canvas, zoom, [cx, cy]) {
  const [width, height, aspect] = [canvas.clientWidth, canvas.clientHeight, data.map.aspect];
  const scale = zoom * Math.min(width / extent[0], height / (extent[1] * aspect));
  const across = (x) => width / 2 + (x - cx) * scale;
  const down = (y) => height / 2 - (y - cy) * scale * aspect;
  const inverse = ([x, y]) => [cx + (x - width / 2) / scale, cy - (y - height / 2) / scale / aspect];
  return Object.assign(([x, y]) => [across(x), down(y)], { across, down, inverse, zoom, width, height });
}

// One scale for all designs, products and scenarios, so that their colours compare.
function unitCostScale() {
  const column = columnOf(data.tables.assignments, "cost_per_unit");
  const costs = Float64Array.from(column?.values.filter((cost) => cost !== null) ?? []).sort();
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

function rowsIn(table, layers) {
  const chosen = Object.entries(layers).map(([key, name]) => [columnOf(table, key), name]);
  const tests = chosen.filter(([column]) => column);
  return rowsOf(table).filter((row) => tests.every(([column, name]) => valueAt(column, row) === name));
}

// Its customers are listed from the largest down.
function sceneOf(position, wanted, colourBy) {
  const design = data.map.designs[position];
  const { customers, sites, inbound } = design;
  const [table, layers] = [data.tables[customers.table], { ...wanted, ...design.layers }];
  const rows = rowsIn(table, layers).sort((a, b) => customers.size[b] - customers.size[a]);
  const ends = (row) => ["supplier", "site"].map((key) => valueAt(columnOf(inbound, key), row));
  const costs = columnOf(table, "cost_per_unit");
  const siteColour = (site) => (colourBy ? "#9aa5b1" : data.map.palette[sites.colour[site]]);
  const customerColour = (row) => {
    if (customers.site[row] < 0) return data.map.unserved;
    return colourBy ? colourOfCost(costs?.values[row] ?? null) : siteColour(customers.site[row]);
  };
  const hasUnserved = rows.some((row) => customers.site[row] < 0);
  return { design, rows, inbound: rowsIn(inbound, layers).map(ends), siteColour, customerColour, hasUnserved };
}

// The customers to draw, and those whose lanes to draw. In a crowd, the largest in each few pixels
// stands for the rest, so a frame's work is bounded by the size of the canvas.
function inView(scene, place) {
  const { customers, sites } = scene.design;
  const { across, down, width, height } = place;
  const columns = Math.ceil(width / DOT_PIXELS);
  const taken = new Uint8Array(columns * Math.ceil(height / DOT_PIXELS));
  const [seen, apart, lanes] = [[], [], []];
  for (const row of scene.rows) {
    const [x, y, site] = [across(customers.x[row]), down(customers.y[row]), customers.site[row]];
    if (x >= 0 && y >= 0 && x < width && y < height) {
      const cell = Math.floor(y / DOT_PIXELS) * columns + Math.floor(x / DOT_PIXELS);
      seen.push(row);
      if (!taken[cell]) apart.push(row);
      taken[cell] = 1;
    }
    if (site < 0) continue;
    const [sx, sy] = [across(sites.x[site]), down(sites.y[site])];
    const beside = Math.max(x, sx) < 0 || Math.min(x, sx) > width || Math.max(y, sy) < 0 || Math.min(y, sy) > height;
    if (!beside) lanes.push(row);
  }
  const crowded = seen.length > MOST_LANES;
  const focused = () => lanes.filter((row) => customers.site[row] === scene.focus).slice(0, MOST_LANES);
  // The more customers share the canvas, the lighter each one is drawn.
  const weight = Math.sqrt((120 / (seen.length || 1)) * Math.min(1, (width * height) / 4e5));
  return {
    rows: crowded ? apart : seen,
    lanes: lanes.length > MOST_LANES ? focused() : lanes,
    weight: Math.max(crowded ? 0.16 : 0.28, Math.min(1, weight)),
    crowded,
  };
}

function emphasis(scene, site) {
  return (scene.focus ?? site) === site ? 1 : 0.15;
}

// Everything that can be pointed at, in the order of drawing.
function marksOf(scene, place, { rows, weight }) {
  const { sites, customers, suppliers, closed } = scene.design;
  const room = Math.min(1, place.width / 600);
  const crowding = Math.max(0.45, Math.min(1, Math.sqrt((30 * place.zoom * room) / sites.x.length)) * Math.sqrt(room));
  const mark = (kind, group, row, site, radius, fill) => {
    const [x, y] = [place.across(group.x[row]), place.down(group.y[row])];
    return { kind, table: group.table, row, site, x, y, radius, fill, alpha: emphasis(scene, site) };
  };
  const customer = (row) => {
    const [site, radius] = [customers.site[row], Math.sqrt(weight * (7 + 60 * customers.size[row]))];
    const kind = site < 0 ? "unserved" : "customer";
    return mark(kind, customers, row, site < 0 ? null : site, radius, scene.customerColour(row));
  };
  const site = (row) => {
    const radius = crowding * Math.sqrt(20 + 45 * sites.size[row]);
    return { ...mark("site", sites, row, row, radius, scene.siteColour(row)), label: sites.label[row] };
  };
  const smallFirst = [...sites.x.keys()].sort((a, b) => sites.size[a] - sites.size[b]);
  return [
    ...rows.map(customer),
    ...closed.x.map((_, row) => mark("closed", closed, row, null, 4.5 * crowding, "#fff")),
    ...smallFirst.map(site),
    ...suppliers.x.map((_, row) => mark("supplier", suppliers, row, scene.focus, 9 * Math.sqrt(room), data.map.ink)),
  ];
}
