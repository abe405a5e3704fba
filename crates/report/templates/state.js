// What the views share: the data, the chosen time and place, and a way to redraw.

const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const { rows, channels, protections } = data;
const [spanStart, spanEnd] = data.span;

// Okabe and Ito's colours stay distinct for colour-blind readers.
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195"];
const LOSER = "#3c4650";
const PROTECTED = "#b3261e";
const colourOf = (channel) =>
  channel === undefined ? LOSER : (PALETTE[channel] ?? `hsl(${(channel * 137.5) % 360} 55% 42%)`);

const state = { time: spanStart, wholeWindow: false, hidden: new Set(), picked: null, place: null };
const views = [];
const redraw = () => views.forEach((draw) => draw());

/** Of a lease, a request or a protection, which may have no limits in time. */
const isRunning = ({ start = -Infinity, end = Infinity }) => state.wholeWindow || (start <= state.time && state.time < end);
/** The channels that a row holds. */
const channelsOf = ({ channel, width = 0 }) => Array.from({ length: width }, (_, above) => channel + above);
const count = (number) => number.toLocaleString("en-US");
const clock = (ms) => new Date(ms).toISOString().replace("T", " ").replace(/(:00)?\.\d+Z$/, "");

/** An element whose children are nodes or plain text. Nothing is ever parsed as HTML. */
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.append(...children);
  return node;
}

const swatch = (channel) => element("span", { className: "swatch", style: `background:${colourOf(channel)}` });

for (const row of rows) {
  row.result = row.channel === undefined ? row.reason.replaceAll("_", " ") : `won ${row.label}`;
  row.cost = row.charge ? `${row.charge.total} for ${row.charge.leases} leases in component ${row.component}` : row.price;
}
