// The ground under the marks: the projection, the view, tiles or a grid, and the scale.

const EARTH_M = 6378137;
const radians = (degrees) => (degrees * Math.PI) / 180;
const isPlanar = data.coordinates === "planar";
const latitude = (y) => radians(Math.max(-85, Math.min(85, y)));

/** Mercator, in which an interference disc stays round. y grows downward. */
const project = ([x, y]) =>
  isPlanar ? [x, -y] : [EARTH_M * radians(x), -EARTH_M * Math.asinh(Math.tan(latitude(y)))];
const unproject = ([x, y]) =>
  isPlanar ? [x, -y] : [x / EARTH_M, Math.atan(Math.sinh(-y / EARTH_M))].map((angle) => (angle * 180) / Math.PI);
/** How many projected metres a real one is at a position. */
const stretchAt = ([, y]) => (isPlanar ? 1 : 1 / Math.cos(latitude(y)));
const WORLD_M = 2 * Math.PI * EARTH_M;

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

/** The largest 1, 2 or 5 times a power of ten that is no more than `most`. */
function roundDown(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * [5, 2, 1].find((step) => step * power <= most * (1 + 1e-9));
}

function label(pen, text, x, y, align = "left") {
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: align, lineJoin: "round", lineWidth: 3, strokeStyle: "#ffffffcc", fillStyle: "#3c4650" });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

const hasTiles = Boolean(source.tiles) && !isPlanar;
/** Only the viewer turns them on, since the tile server then sees where they look. */
let showsStreets = false;
const tiles = new Map();

function tileAt(z, x, y) {
  const url = source.tiles.replace("{z}", z).replace("{x}", x).replace("{y}", y);
  if (!tiles.has(url)) tiles.set(url, Object.assign(new Image(), { onload: () => moveView(0, 0), src: url }));
  if (tiles.size > 300) tiles.delete(tiles.keys().next().value);
  return tiles.get(url);
}

function drawTiles(pen) {
  const z = Math.max(0, Math.min(19, Math.round(Math.log2((view.scale * WORLD_M) / 256))));
  const side = WORLD_M / 2 ** z;
  const indices = (corner) => corner.map((at) => Math.max(0, Math.min(2 ** z - 1, Math.floor((at + WORLD_M / 2) / side))));
  const [[west, north], [east, south]] = [fromScreen(0, 0), fromScreen(canvas.clientWidth, canvas.clientHeight)].map(indices);
  for (let x = west; x <= east; x++) {
    for (let y = north; y <= south; y++) {
      const tile = tileAt(z, x, y);
      const corner = toScreen([x * side - WORLD_M / 2, y * side - WORLD_M / 2]);
      if (tile.naturalWidth) pen.drawImage(tile, ...corner, side * view.scale + 0.5, side * view.scale + 0.5);
    }
  }
}

/** Lines of longitude and latitude, or of x and y. Gives their labels, which go above the marks. */
function drawGrid(pen) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const [least, most] = [fromScreen(0, height), fromScreen(width, 0)].map(unproject);
  const step = roundDown(((most[0] - least[0]) * 220) / width);
  const name = (at) => `${at.toFixed(Math.max(0, -Math.floor(Math.log10(step))))}${isPlanar ? "" : "°"}`;
  const labels = [];
  pen.fillStyle = "#17212b14";
  for (const axis of showsStreets ? [] : [0, 1]) {
    const limit = isPlanar ? Infinity : [180, 85][axis];
    for (let line = Math.ceil(Math.max(least[axis], -limit) / step); line * step <= Math.min(most[axis], limit); line++) {
      const at = toScreen(project([line * step, line * step]))[axis];
      pen.fillRect(...(axis ? [0, at, width, 1] : [at, 0, 1, height]));
      if (at > 30 && at < [width - 90, height - 40][axis]) labels.push([name(line * step), ...(axis ? [4, at - 3] : [at + 3, 12])]);
    }
  }
  return labels;
}

function drawScale(pen) {
  const pixelsPerMetre = view.scale * stretchAt(unproject([view.x, view.y]));
  const metres = roundDown(130 / pixelsPerMetre);
  const bottom = canvas.clientHeight - 10;
  canvas.dataset.scale = metres < 1000 ? `${metres} m` : `${count(metres / 1000)} km`;
  label(pen, canvas.dataset.scale, 10, bottom - 7);
  pen.fillRect(10, bottom - 3, metres * pixelsPerMetre, 3);
  if (showsStreets) label(pen, source.credit ?? "", canvas.clientWidth - 6, bottom + 4, "right");
}
