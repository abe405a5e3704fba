// What is on the map: the boundary, landmarks, areas, incumbents, leases, requests and the pin.

const hasMap = data.model !== "graph";

function middle(values, trim) {
  const sorted = Float64Array.from(values).sort();
  const skip = Math.floor(sorted.length * trim);
  return [sorted[skip], sorted[sorted.length - 1 - skip]];
}

const shapes = data.shapes.map((rings) => {
  const projected = rings.map((ring) => ring.map(project));
  const largest = projected.reduce((a, b) => (b.length > a.length ? b : a));
  const ranges = [0, 1].map((axis) => middle(largest.map((vertex) => vertex[axis]), 0));
  const halves = ranges.map(([a, b]) => (b - a) / 2);
  return { projected, centre: ranges.map(([a, b]) => (a + b) / 2), halves, radius: Math.max(...halves) };
});
const namedShapes = shapes.slice(0, Object.keys(data.areas).length);
for (const item of hasMap ? [...rows, ...protections, ...receivers, ...landmarks, ...boundaries] : []) {
  item.centre = item.point ? project(item.point) : shapes[item.shape].centre;
  item.reach = item.point ? (item.radius_m ?? 0) * stretchAt(item.point) : shapes[item.shape].radius;
  // An antenna's reach is only that of free space. Drawn as a disc, it would mislead.
  item.radius = item.antenna ? 0 : item.reach;
}

// Paths hold single-precision floats, so they are drawn from an origin among the requests.
const origin = (rows[0] ?? shapes[0] ?? protections[0] ?? boundaries[0])?.centre ?? [0, 0];
for (const shape of shapes) {
  shape.path = new Path2D();
  for (const ring of shape.projected) {
    ring.forEach(([x, y], at) => shape.path[at ? "lineTo" : "moveTo"](x - origin[0], y - origin[1]));
    shape.path.closePath();
  }
}

const layersOf = (row) => (row.channel === undefined ? [undefined] : channelsOf(row));
const onMap = () => rows.filter((row) => isRunning(row) && layersOf(row).some((layer) => !state.hidden.has(layer)));

const ruler = document.createElement("canvas").getContext("2d");

/** Whether a lease or a protection covers a projected place. */
function covers(item, [x, y]) {
  if (item.point) return Math.hypot(item.centre[0] - x, item.centre[1] - y) < item.reach;
  return ruler.isPointInPath(shapes[item.shape].path, x - origin[0], y - origin[1], "evenodd");
}

function drawShapes(pen, shown) {
  pen.save();
  pen.translate(...toScreen(origin));
  pen.scale(view.scale, view.scale);
  pen.lineWidth = 0.6 / view.scale;
  pen.fillStyle = showsStreets ? "#ffffff40" : "#fff";
  pen.strokeStyle = showsStreets ? "#566472" : "#aab5c0";
  for (const { path } of namedShapes) {
    pen.fill(path, "evenodd");
    pen.stroke(path);
  }
  const drawn = new Set();
  for (const { shape, channel, faint } of shown) {
    if (shape === undefined || channel === undefined || drawn.has(`${shape} ${channel} ${faint}`)) continue;
    drawn.add(`${shape} ${channel} ${faint}`);
    pen.fillStyle = pen.strokeStyle = colourOf(channel);
    pen.globalAlpha = faint ? 0.1 : 0.5;
    pen.fill(shapes[shape].path, "evenodd");
    pen.stroke(shapes[shape].path);
  }
  pen.restore();
}

/** The outline of a zone, from the origin. */
function pathOf(zone) {
  const path = shapes[zone.shape]?.path ?? new Path2D();
  if (zone.point) path.arc(zone.centre[0] - origin[0], zone.centre[1] - origin[1], zone.radius, 0, 2 * Math.PI);
  return path;
}

/** The ground that the market sells is lighter than the rest, unless there is more to see on it. */
function drawBoundary(pen, boundary) {
  pen.save();
  pen.translate(...toScreen(origin));
  pen.scale(view.scale, view.scale);
  Object.assign(pen, { fillStyle: "#ffffffb0", strokeStyle: "#0a4682", lineWidth: 1.5 / view.scale });
  if (!showsStreets && !relief) pen.fill(pathOf(boundary), "evenodd");
  pen.stroke(pathOf(boundary));
  pen.restore();
}

/** A square for each, and the name of each that has room for one. */
function drawLandmarks(pen) {
  const named = [];
  for (const { name, centre } of state.hidden.has("landmarks") ? [] : landmarks) {
    const [x, y] = toScreen(centre);
    if (x < 0 || y < 0 || x > canvas.clientWidth || y > canvas.clientHeight) continue;
    const half = 3 * name.length;
    const hasRoom = named.every((other) => Math.abs(other.x - x) > other.half + half + 8 || Math.abs(other.y - y) > 24);
    pen.fillStyle = LOSER;
    pen.fillRect(x - 2.5, y - 2.5, 5, 5);
    if (hasRoom) named.push({ name, x, y, half });
  }
  named.forEach(({ name, x, y }) => label(pen, name, x, y + 15, "center"));
  canvas.dataset.landmarks = named.length;
}

/** Dashed outlines, tinted while they are in force. */
function drawProtections(pen) {
  const shown = state.hidden.has("protections") ? [] : protections;
  const isInForce = (protection) => isRunning(protection) && (!$("time") || isInWindow(protection));
  canvas.dataset.protections = shown.filter(isInForce).length;
  pen.save();
  pen.translate(...toScreen(origin));
  pen.scale(view.scale, view.scale);
  pen.lineWidth = 1.5 / view.scale;
  pen.setLineDash([6 / view.scale, 4 / view.scale]);
  pen.fillStyle = pen.strokeStyle = PROTECTED;
  for (const protection of shown) {
    const path = pathOf(protection);
    pen.globalAlpha = isInForce(protection) ? 0.12 : 0;
    pen.fill(path, "evenodd");
    pen.globalAlpha = isInForce(protection) ? 1 : 0.35;
    pen.stroke(path);
  }
  pen.restore();
}

/** Names the areas and protections that are large enough on the screen to bear it. */
function drawNames(pen) {
  const areas = Object.entries(data.areas).map(([name, shape]) => ({ name, ...shapes[shape] }));
  const named = [...areas, ...(state.hidden.has("protections") ? [] : protections)];
  const roomy = named.filter(({ name, radius }) => radius * view.scale > 10 + 3 * name.length);
  const placed = roomy.map(({ name, centre }) => [name, ...toScreen(centre)]);
  const inView = placed.filter(([, x, y]) => x > 0 && y > 0 && x < canvas.clientWidth && y < canvas.clientHeight);
  inView.slice(0, 100).forEach(([name, x, y]) => label(pen, name, x, y + 16, "center"));
}

/** A wedge in the direction of an antenna's beam, if it is aimed. */
function drawAim(pen, { antenna, centre }) {
  if (antenna?.azimuth_deg === undefined) return;
  const [x, y] = toScreen(centre);
  const [toward, half] = [antenna.azimuth_deg - 90, Math.max(antenna.beamwidth_deg / 2, 6)].map(radians);
  pen.save();
  pen.globalAlpha *= 0.35;
  pen.beginPath();
  pen.moveTo(x, y);
  pen.arc(x, y, rows.length > 1000 && view.scale < 0.03 ? 7 : 18, toward - half, toward + half);
  pen.fill();
  pen.restore();
}

/** A triangle for each, with its name while there are few. */
function drawReceivers(pen) {
  for (const receiver of state.hidden.has("receivers") ? [] : receivers) {
    const [x, y] = toScreen(receiver.centre);
    Object.assign(pen, { fillStyle: PROTECTED, strokeStyle: "#fff", lineWidth: 1.5 });
    drawAim(pen, receiver);
    pen.beginPath();
    [[0, -8], [7, 5], [-7, 5]].forEach(([dx, dy]) => pen.lineTo(x + dx, y + dy));
    pen.closePath();
    pen.fill();
    pen.stroke();
    if (receivers.length <= 30) label(pen, receiver.name, x, y + 18, "center");
  }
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

const leastSize = isRadio && rows.length <= 1000 ? 4.5 : 1.8;

/** A disc for a winning point, a cross for any loser, and a diamond for a request that waits. */
function drawMark(pen, row) {
  const [x, y] = toScreen(row.centre);
  const size = row.point ? Math.max(row.radius * view.scale, leastSize) : Math.min(row.radius * view.scale, 8) / 3;
  if (x < -size || y < -size || x > canvas.clientWidth + size || y > canvas.clientHeight + size) return;
  pen.fillStyle = pen.strokeStyle = colourOf(row.channel);
  if (!row.faint) drawAim(pen, row);
  pen.beginPath();
  if (row.reason) {
    const arm = row.point ? (rows.length > 1000 ? 2.5 : 4) : size;
    pen.lineWidth = rows.length > 1000 ? 1 : 1.6;
    for (const side of [-arm, arm]) {
      pen.moveTo(x - arm, y - side);
      pen.lineTo(x + arm, y + side);
    }
    pen.stroke();
  } else if (row.channel === undefined) {
    const arm = rows.length > 2000 ? 2 : 5;
    [[-arm, 0], [0, -arm], [arm, 0], [0, arm]].forEach(([dx, dy]) => pen.lineTo(x + dx, y + dy));
    pen.fill();
  } else if (row.point) {
    pen.lineWidth = 1;
    pen.arc(x, y, size, 0, 2 * Math.PI);
    pen.globalAlpha = (size > 3 && !isRadio ? 0.3 : 0.85) * (row.faint ? 0.3 : 1);
    pen.fill();
    pen.globalAlpha = row.faint ? 0.25 : 1;
    if (size > 3) pen.stroke();
    pen.globalAlpha = 1;
  }
}
