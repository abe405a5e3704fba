// The map: a canvas, since tens of thousands of elements would not scroll.

$("map-panel").hidden = !hasMap;

/** Chooses a place for the spectrum chart, and perhaps a request that is there. */
function pick(row, place = row.centre) {
  Object.assign(state, { picked: row, place });
  redraw();
}

function frame(around, trim) {
  const reach = (item, axis) => Math.max(shapes[item.shape]?.halves[axis] ?? item.radius, 50);
  const edge = (axis, side) => middle(around.map((item) => item.centre[axis] + side * reach(item, axis)), trim)[side > 0 ? 1 : 0];
  const [west, east, north, south] = [edge(0, -1), edge(0, 1), edge(1, -1), edge(1, 1)];
  view.x = (west + east) / 2;
  view.y = (north + south) / 2;
  view.scale = 0.9 * Math.min(canvas.clientWidth / (east - west), canvas.clientHeight / (south - north));
}

/** Shows the requests, or while those are too few to find one's way by, the market's ground too. */
function frameAll() {
  const isSparse = rows.length < 5 || (source.ground === "areas" && data.model === "area");
  const pin = state.place ? [{ centre: state.place, radius: isSparse ? 500 : 0 }] : [];
  if (isSparse && boundaries.length) return frame([...boundaries, ...pin], 0);
  const around = [...rows, ...pin, ...(isSparse ? [...namedShapes, ...protections, ...receivers, ...landmarks, ...(relief ? [relief] : [])] : [])];
  const everywhere = { centre: [0, 0], radius: isPlanar ? 5000 : WORLD_M / 3 };
  frame(around.length ? [...withoutStrays(around), ...pin] : [everywhere], around.length > 1000 ? 0.01 : 0);
}

/** A few far-flung requests should not shrink all the others to dots. */
function withoutStrays(items) {
  const heart = [0, 1].map((axis) => middle(items.map((item) => item.centre[axis]), 0.5)[0]);
  const distance = ({ centre }) => Math.hypot(centre[0] - heart[0], centre[1] - heart[1]);
  const usual = middle(items.map((item) => distance(item) + item.radius), 0.1)[1];
  return items.filter((item) => distance(item) <= 20 * usual + item.radius);
}

function antennaTerms({ height_m, indoor, azimuth_deg }) {
  return [`${Number(height_m.toFixed(1))} m high`, indoor && "indoors", azimuth_deg !== undefined && `aimed at ${azimuth_deg}°`];
}

/** What the caption says of a picked row. */
function describe(row) {
  const terms = [row.mhz && `${row.mhz} MHz`, row.power && `${row.power} power`, ...(row.antenna ? antennaTerms(row.antenna) : [])].filter(Boolean);
  const parts = partsOf(row);
  const [first] = parts;
  const price = first.charge ? `, paying ${first.cost}` : first.price ? ` for ${first.price}${row.package ? " in all" : ""}` : "";
  const name = row.package ? `${row.id}, one of ${parts.length} parts of ${row.package}` : row.id;
  const asked = row.starts ? ` (it could start from ${clock(row.starts[0])} to ${clock(row.starts[1])})` : "";
  return `${name} (${[row.bidder, ...terms].join(", ")}): ${row.result}${price}, ${clock(row.start)} to ${clock(row.end)} ${zone}${asked}`;
}

const HINTS = {
  point: "Leases that share a channel and a time never have discs that overlap.",
  area: "Areas are coloured by the channels leased in them.",
  radio: "Dots are leases, and a wedge shows where an antenna is aimed.",
};

function drawMap() {
  if (!canvas.clientWidth) return;
  const ratio = window.devicePixelRatio || 1;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  const pen = canvas.getContext("2d");
  const shown = onMap();
  pen.scale(ratio, ratio);
  if (showsStreets) drawTiles(pen);
  drawRelief(pen);
  boundaries.forEach((boundary) => drawBoundary(pen, boundary));
  drawShapes(pen, shown);
  const gridLabels = drawGrid(pen);
  drawProtections(pen);
  shown.forEach((row) => drawMark(pen, row));
  drawLandmarks(pen);
  drawReceivers(pen);
  drawNames(pen);
  gridLabels.forEach((line) => label(pen, ...line));
  drawScale(pen);
  if (state.place) drawPlace(pen);
  canvas.dataset.shown = shown.length;

  const row = state.picked;
  $("picked").textContent = row ? describe(row) : (source.hint ?? `${HINTS[data.model]} Select one for its details.`);
  if (row) partsOf(row).forEach((part) => drawRing(pen, part));
}

function drawRing(pen, row) {
  pen.strokeStyle = "#17212b";
  pen.lineWidth = 2;
  pen.beginPath();
  pen.arc(...toScreen(row.centre), row.radius * view.scale + 6, 0, 2 * Math.PI);
  pen.stroke();
}

let frameRequest = 0;
function moveView(dx, dy, zoom = 1) {
  view.x += dx / view.scale;
  view.y += dy / view.scale;
  view.scale = Math.max(1e-6, Math.min(100, view.scale * zoom));
  cancelAnimationFrame(frameRequest);
  frameRequest = requestAnimationFrame(drawMap);
}

function pickAt(x, y) {
  const distance = (row) => Math.hypot(...toScreen(row.centre).map((value, axis) => value - [x, y][axis]));
  const near = onMap().filter((row) => distance(row) < row.radius * view.scale + 10);
  pick(near.sort((a, b) => distance(a) - distance(b))[0] ?? null, fromScreen(x, y));
  canvas.dispatchEvent(new Event("pick"));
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

/** The choice is kept for as long as the browser's tab is. */
function offerStreets() {
  const button = element("button", { type: "button" });
  const show = (isOn) => {
    showsStreets = isOn;
    sessionStorage.streets = isOn ? source.tiles : "";
    button.textContent = isOn ? "Hide streets" : "Show streets";
  };
  button.onclick = () => (show(!showsStreets), drawMap());
  show(sessionStorage.streets === source.tiles);
  const warning = ` Streets come from another site, ${new URL(source.tiles).host}, which will see where you look.`;
  $("picked").before(element("p", { className: "quiet streets" }, button, warning));
}

if (hasMap) {
  const hasLeases = rows.some((row) => row.channel !== undefined);
  const layers = hasLeases ? channels.map(({ id }, channel) => [channel, id]) : [];
  const unleased = rows.find((row) => row.channel === undefined);
  if (unleased) layers.push([undefined, unleased.reason ? "× lost" : "◆ your requests"]);
  if (protections.length) layers.push(["protections", "protections"]);
  if (receivers.length) layers.push(["receivers", "▲ receivers"]);
  if (landmarks.length) layers.push(["landmarks", "■ landmarks"]);
  if (relief) layers.push(["terrain", "terrain"]);
  for (const [channel, name] of layers) {
    const colour = { protections: PROTECTED, receivers: PROTECTED, terrain: LOSER, landmarks: LOSER }[channel] ?? colourOf(channel);
    const box = element("input", { type: "checkbox", checked: true, style: `accent-color:${colour}` });
    box.onchange = () => (state.hidden[box.checked ? "delete" : "add"](channel), drawMap());
    $("layers").append(element("label", {}, box, ` ${name}`));
  }
  if (hasTiles) offerStreets();
  listenToMap();
  frameAll();
  views.push(drawMap);
}
