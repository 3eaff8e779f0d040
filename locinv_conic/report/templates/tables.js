// Tables that sort, filter and grow on demand. Users' text only ever becomes text nodes.

// Long lists are stored once, in `arrays`, and the data points at them.
const byId = (id) => document.getElementById(id);
const arrays = JSON.parse(byId("arrays").textContent);
const data = JSON.parse(byId("data").textContent, (_, value) => arrays[value?.array] ?? value);
const FIRST_ROWS = 12;
const MORE_ROWS = 200;
const LONG_NAME = 20;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function columnOf(table, key) {
  return table.columns.find((column) => column.key === key);
}

function rowsOf(table) {
  return [...(table.columns[0]?.values.keys() ?? [])];
}

// A column of text holds each distinct name once, in `names`, and positions in `values`.
function valueAt(column, row) {
  return column.names ? column.names[column.values[row]] : column.values[row];
}

function formatted(column, value) {
  if (value === null || value === undefined) return "–";
  if (column.names) return value;
  column.format ??= new Intl.NumberFormat("en-US", {
    style: column.fraction ? "percent" : "decimal",
    minimumFractionDigits: column.decimals,
    maximumFractionDigits: column.decimals,
  });
  return column.format.format(value);
}

function cell(column, row) {
  const value = valueAt(column, row);
  const text = formatted(column, value);
  if (column.names) return element("td", { className: text.length > LONG_NAME ? "long" : "" }, text);
  if (!column.fraction || value === null) return element("td", { className: "number" }, text);
  const fill = element("i");
  fill.style.width = `${Math.min(100, 100 * value)}%`;
  const meter = element("span", { className: value > 1 ? "meter over" : "meter" }, fill);
  const figure = element("span", { className: "figure" }, text);
  return element("td", { className: "number" }, meter, figure);
}

function sortRows(rows, column, ascending) {
  const collator = new Intl.Collator(undefined, { numeric: true });
  const compare = column.names ? collator.compare : (a, b) => a - b;
  rows.sort((first, second) => {
    const [a, b] = [valueAt(column, first) ?? null, valueAt(column, second) ?? null];
    if (a === null || b === null) return (a === null) - (b === null);
    return ascending ? compare(a, b) : compare(b, a);
  });
}

function showTable(holder, table) {
  const rows = rowsOf(table);
  const long = rows.length > 2 * FIRST_ROWS;
  let limit = long ? FIRST_ROWS : rows.length;
  const search = element("input", { type: "search", placeholder: "Find a name", hidden: !long });
  const [body, count] = [element("tbody"), element("span")];
  const more = element("button", {}, "Show more");

  function refresh() {
    const wanted = search.value.trim().toLowerCase();
    const texts = table.columns.filter((column) => column.names);
    const matches = (row) => texts.some((c) => valueAt(c, row)?.toLowerCase().includes(wanted));
    const found = wanted ? rows.filter(matches) : rows;
    const line = (row) => element("tr", {}, ...table.columns.map((column) => cell(column, row)));
    body.replaceChildren(...found.slice(0, limit).map(line));
    const [shown, all] = [body.rows.length, found.length].map((n) => n.toLocaleString("en-US"));
    count.textContent = `${shown} of ${all} rows`;
    more.hidden = found.length <= limit;
  }

  function sortBy(position, ascending) {
    for (const head of heads) head.removeAttribute("aria-sort");
    heads[position].setAttribute("aria-sort", ascending ? "ascending" : "descending");
    sortRows(rows, table.columns[position], ascending);
    refresh();
  }

  const heads = table.columns.map((column, position) => {
    const onclick = () => {
      const now = heads[position].getAttribute("aria-sort");
      sortBy(position, now ? now === "descending" : Boolean(column.names));
    };
    const button = element("button", { onclick, title: "Sort" }, column.title);
    return element("th", { className: column.names ? "" : "number" }, button, column.unit && ` (${column.unit})`);
  });
  search.oninput = refresh;
  more.onclick = () => {
    limit += MORE_ROWS;
    refresh();
  };

  const grid = element("table", {}, element("thead", {}, element("tr", {}, ...heads)), body);
  const foot = element("div", { className: "table-foot", hidden: !long }, more, count);
  holder.append(search, element("div", { className: "scroll" }, grid), foot);
  const largestFirst = table.columns.findIndex((c) => ["cost", "cost_to_serve"].includes(c.key));
  if (largestFirst >= 0) sortBy(largestFirst, false);
  else refresh();
}

for (const holder of document.querySelectorAll("[data-table]")) {
  showTable(holder, data.tables[holder.dataset.table]);
}
