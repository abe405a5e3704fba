// The map: a canvas, since tens of thousands of elements would not scroll.

const hasMap = data.model !== "graph" && rows.length > 0;
$("map-panel").hidden = !hasMap;

const EARTH_M = 6378137;
const radians = (degrees) => (degrees * Math.PI) / 180;
const isPlanar = data.coordinates === "planar";
const latitude = (y) => radians(Math.max(-85, Math.min(85, y)));

/** Mercator, in which an interference disc stays round. y grows downward. */
const project = ([x, y]) =>
  isPlanar ? [x, -y] : [EARTH_M * radians(x), -EARTH_M * Math.asinh(Math.tan(latitude(y)))];

function middle(values, trim) {
  const sorted = Float64Array.from(values).sort();
  const skip = Math.floor(sorted.length * trim);
  return [sorted[skip], sorted[sorted.length - 1 - skip]];
}

const shapes = data.shapes.map((rings) => {
  const projected = rings.map((ring) => ring.map(project));
  const largest = projected.reduce((a, b) => (b.length > a.length ? b : a));
  const ranges = [0, 1].map((axis) => middle(largest.map((vertex) => vertex[axis]), 0));
  return { projected, centre: ranges.map(([a, b]) => (a + b) / 2), radius: Math.max(...ranges.map(([a, b]) => b - a)) / 2 };
});
for (const item of hasMap ? [...rows, ...protections] : []) {
  const stretch = isPlanar || !item.point ? 1 : 1 / Math.cos(latitude(item.point[1]));
  item.centre = item.point ? project(item.point) : shapes[item.shape].centre;
  item.radius = item.point ? (item.radius_m ?? 0) * stretch : shapes[item.shape].radius;
}

// Paths hold single-precision floats, so they are drawn from an origin among the requests.
const origin = rows[0]?.centre ?? [0, 0];
for (const shape of shapes) {
  shape.path = new Path2D();
  for (const ring of shape.projected) {
    ring.forEach(([x, y], at) => shape.path[at ? "lineTo" : "moveTo"](x - origin[0], y - origin[1]));
    shape.path.closePath();
  }
}

const canvas = $("map");
const view = { x: 0, y: 0, scale: 1 };
const toScreen = ([x, y]) => [
  (x - view.x) * view.scale + canvas.clientWidth / 2,
  (y - view.y) * view.scale + canvas.clientHeight / 2,
];
const fromScreen = (x, y) => [
  (x - canvas.clientWidth / 2) / view.scale + view.x,
  (y - canvas.clientHeight / 2) / view.scale + view.y,
];
const layersOf = (row) => (row.channel === undefined ? [undefined] : channelsOf(row));
const onMap = () => rows.filter((row) => isRunning(row) && layersOf(row).some((layer) => !state.hidden.has(layer)));

const ruler = document.createElement("canvas").getContext("2d");

/** Whether a lease or a protection covers a projected place. */
function covers(item, [x, y]) {
  if (item.point) return Math.hypot(item.centre[0] - x, item.centre[1] - y) < item.radius;
  return ruler.isPointInPath(shapes[item.shape].path, x - origin[0], y - origin[1], "evenodd");
}

/** Chooses a place for the spectrum chart, and perhaps a request that is there. */
function pick(row, place = row.centre) {
  Object.assign(state, { picked: row, place });
  redraw();
}

function frame(around, trim) {
  const [[west, east], [north, south]] = [0, 1].map((axis) => middle(around.map((row) => row.centre[axis]), trim));
  const margin = 4 * Math.max(middle(around.map((row) => row.radius), trim)[1], 25);
  view.x = (west + east) / 2;
  view.y = (north + south) / 2;
  view.scale = 0.92 * Math.min(canvas.clientWidth / (east - west + margin), canvas.clientHeight / (south - north + margin));
}

// A few far-flung requests should not shrink all the others to dots.
const frameAll = () => frame(rows, rows.length > 1000 ? 0.01 : 0);

function drawShapes(pen, shown) {
  pen.save();
  pen.translate(...toScreen(origin));
  pen.scale(view.scale, view.scale);
  pen.lineWidth = 0.6 / view.scale;
  pen.fillStyle = "#fff";
  pen.strokeStyle = "#c3ccd5";
  for (const { path } of shapes.slice(0, data.named_shapes)) {
    pen.fill(path, "evenodd");
    pen.stroke(path);
  }
  const drawn = new Set();
  for (const { shape, channel } of shown) {
    if (shape === undefined || channel === undefined || drawn.has(`${shape} ${channel}`)) continue;
    drawn.add(`${shape} ${channel}`);
    pen.fillStyle = pen.strokeStyle = colourOf(channel);
    pen.globalAlpha = 0.5;
    pen.fill(shapes[shape].path, "evenodd");
    pen.stroke(shapes[shape].path);
  }
  pen.restore();
}

/** Dashed outlines, tinted while they are in force. */
function drawProtections(pen) {
  const shown = state.hidden.has("protections") ? [] : protections;
  canvas.dataset.protections = shown.filter(isRunning).length;
  pen.save();
  pen.translate(...toScreen(origin));
  pen.scale(view.scale, view.scale);
  pen.lineWidth = 1.5 / view.scale;
  pen.setLineDash([6 / view.scale, 4 / view.scale]);
  pen.fillStyle = pen.strokeStyle = PROTECTED;
  for (const protection of shown) {
    const path = shapes[protection.shape]?.path ?? new Path2D();
    if (protection.point) path.arc(protection.centre[0] - origin[0], protection.centre[1] - origin[1], protection.radius, 0, 2 * Math.PI);
    pen.globalAlpha = isRunning(protection) ? 0.12 : 0;
    pen.fill(path, "evenodd");
    pen.globalAlpha = isRunning(protection) ? 1 : 0.35;
    pen.stroke(path);
  }
  pen.restore();
}

/** A pin whose tip is at the chosen place. */
function drawPlace(pen) {
  const [x, y] = toScreen(state.place);
  pen.beginPath();
  pen.moveTo(x, y);
  pen.arc(x, y - 15, 7, 0.82 * Math.PI, 0.18 * Math.PI);
  pen.closePath();
  Object.assign(pen, { fillStyle: "#17212b", strokeStyle: "#fff", lineWidth: 1.5 });
  pen.fill();
  pen.stroke();
}

/** What the caption says of a picked row. */
function describe(row) {
  const terms = [row.mhz && `${row.mhz} MHz`, row.power && `${row.power} power`].filter(Boolean);
  const price = row.charge ? `, paying ${row.cost}` : row.price ? ` for ${row.price}` : "";
  const asked = row.starts ? ` (it could start from ${clock(row.starts[0])} to ${clock(row.starts[1])})` : "";
  return `${row.id} (${[row.bidder, ...terms].join(", ")}): ${row.result}${price}, ${clock(row.start)} to ${clock(row.end)}${asked}`;
}

/** A disc for a winning point, and a cross for any loser. */
function drawMark(pen, row) {
  const [x, y] = toScreen(row.centre);
  const size = row.point ? Math.max(row.radius * view.scale, 1.8) : Math.min(row.radius * view.scale, 8) / 3;
  if (x < -size || y < -size || x > canvas.clientWidth + size || y > canvas.clientHeight + size) return;
  pen.fillStyle = pen.strokeStyle = colourOf(row.channel);
  pen.beginPath();
  if (row.channel === undefined) {
    const arm = row.point ? 2.5 : size;
    for (const side of [-arm, arm]) {
      pen.moveTo(x - arm, y - side);
      pen.lineTo(x + arm, y + side);
    }
    pen.stroke();
  } else if (row.point) {
    pen.arc(x, y, size, 0, 2 * Math.PI);
    pen.globalAlpha = size > 3 ? 0.3 : 0.85;
    pen.fill();
    pen.globalAlpha = 1;
    if (size > 3) pen.stroke();
  }
}

function drawMap() {
  const ratio = window.devicePixelRatio || 1;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  const pen = canvas.getContext("2d");
  const shown = onMap();
  pen.scale(ratio, ratio);
  drawShapes(pen, shown);
  drawProtections(pen);
  shown.forEach((row) => drawMark(pen, row));
  if (state.place) drawPlace(pen);
  canvas.dataset.shown = shown.length;

  const row = state.picked;
  const hint = data.model === "point" ? "Leases that share a channel and a time never have discs that overlap." : "Areas are coloured by the channels leased in them.";
  $("picked").textContent = row ? describe(row) : `${hint} Select one for its details.`;
  if (row) {
    pen.strokeStyle = "#17212b";
    pen.lineWidth = 2;
    pen.beginPath();
    pen.arc(...toScreen(row.centre), row.radius * view.scale + 6, 0, 2 * Math.PI);
    pen.stroke();
  }
}

let frameRequest = 0;
function moveView(dx, dy, zoom = 1) {
  view.x += dx / view.scale;
  view.y += dy / view.scale;
  view.scale *= zoom;
  cancelAnimationFrame(frameRequest);
  frameRequest = requestAnimationFrame(drawMap);
}

function pickAt(x, y) {
  const distance = (row) => Math.hypot(...toScreen(row.centre).map((value, axis) => value - [x, y][axis]));
  const near = onMap().filter((row) => distance(row) < row.radius * view.scale + 10);
  pick(near.sort((a, b) => distance(a) - distance(b))[0] ?? null, fromScreen(x, y));
}

function listenToMap() {
  const showAll = () => (frameAll(), drawMap());
  const keys = {
    ArrowLeft: () => moveView(-60, 0),
    ArrowRight: () => moveView(60, 0),
    ArrowUp: () => moveView(0, -60),
    ArrowDown: () => moveView(0, 60),
    "+": ($("zoom-in").onclick = () => moveView(0, 0, 1.6)),
    "=": () => moveView(0, 0, 1.6),
    "-": ($("zoom-out").onclick = () => moveView(0, 0, 1 / 1.6)),
    Enter: () => pickAt(canvas.clientWidth / 2, canvas.clientHeight / 2),
    0: ($("zoom-all").onclick = showAll),
  };
  canvas.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keys[event.key]();
  };
  canvas.onwheel = (event) => {
    // Until the map has the focus, the wheel scrolls the page.
    if (document.activeElement !== canvas) return;
    event.preventDefault();
    const zoom = Math.exp(-event.deltaY / 400);
    const [dx, dy] = [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2];
    moveView(dx * (1 - 1 / zoom), dy * (1 - 1 / zoom), zoom);
  };
  let drag = null;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    drag = { x: event.clientX, y: event.clientY, length: 0 };
  };
  canvas.onpointermove = (event) => {
    if (!drag) return;
    const [dx, dy] = [drag.x - event.clientX, drag.y - event.clientY];
    drag = { x: event.clientX, y: event.clientY, length: drag.length + Math.hypot(dx, dy) };
    moveView(dx, dy);
  };
  canvas.onpointerup = (event) => drag?.length < 5 && pickAt(event.offsetX, event.offsetY);
  canvas.onlostpointercapture = () => (drag = null);
  new ResizeObserver(showAll).observe(canvas);
}

if (hasMap) {
  const layers = channels.map(({ id }, channel) => [channel, id]);
  if (rows.some((row) => row.channel === undefined)) layers.push([undefined, "× lost"]);
  if (protections.length) layers.push(["protections", "protections"]);
  for (const [channel, name] of layers) {
    const colour = channel === "protections" ? PROTECTED : colourOf(channel);
    const box = element("input", { type: "checkbox", checked: true, style: `accent-color:${colour}` });
    box.onchange = () => (state.hidden[box.checked ? "delete" : "add"](channel), drawMap());
    $("layers").append(element("label", {}, box, ` ${name}`));
  }
  listenToMap();
  views.push(drawMap);
}
