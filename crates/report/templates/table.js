// The table: searched and sorted over all rows, but only one page is ever in the document.

const PAGE = 25;
const headers = [...document.querySelectorAll("th[data-key]")];
const table = { found: rows, page: 0, sort: null };

function locate(row) {
  Object.assign(state, { picked: row, place: row.centre });
  frame([row], 0);
  view.scale /= isRadio ? 100 : 8;
  showTime(row.start);
  canvas.focus();
}

function cell(row, { dataset: { key }, className }) {
  const text = key === "start" || key === "end" ? clock(row[key]) : (row[key === "price" ? "cost" : key] ?? "");
  if (key === "result") return element("td", {}, swatch(row.channel), text);
  if (key !== "id" || !hasMap) return element("td", { className }, text);
  return element("td", {}, element("button", { type: "button", title: "Show on the map", onclick: () => locate(row) }, text));
}

function drawTable() {
  const { found, page } = table;
  const shown = found.slice(page * PAGE, (page + 1) * PAGE);
  $("rows").replaceChildren(...shown.map((row) => element("tr", {}, ...headers.map((header) => cell(row, header)))));
  $("count").textContent = found.length ? `${count(page * PAGE + 1)}–${count(page * PAGE + shown.length)} of ${count(found.length)}` : "Nothing found";
  $("previous").disabled = page === 0;
  $("next").disabled = (page + 1) * PAGE >= found.length;
}

function search() {
  const words = $("search").value.toLowerCase().split(/\s+/);
  const text = (row) => (row.text ??= `${row.id} ${row.package ?? ""} ${row.bidder} ${row.area ?? ""} ${row.power ?? ""} ${row.one_of ?? ""} ${row.result}`.toLowerCase());
  table.found = rows.filter((row) => words.every((word) => text(row).includes(word)));
  if (table.sort) {
    const { header, direction } = table.sort;
    const value = (row) => (header.className === "number" ? Number(row[header.dataset.key] ?? -1) : (row[header.dataset.key] ?? ""));
    table.found.sort((a, b) => direction * ((value(a) > value(b)) - (value(a) < value(b))));
  }
  table.page = 0;
  drawTable();
}

for (const header of headers) {
  const onclick = () => {
    const direction = table.sort?.header === header ? -table.sort.direction : 1;
    table.sort = { header, direction };
    headers.forEach((other) => other.removeAttribute("aria-sort"));
    header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    search();
  };
  header.replaceChildren(element("button", { type: "button", onclick }, header.textContent));
}
$("search").oninput = search;
$("previous").onclick = () => (table.page--, drawTable());
$("next").onclick = () => (table.page++, drawTable());
drawTable();
