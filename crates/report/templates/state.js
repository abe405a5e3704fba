// What the views share: the data, the chosen time and place, and a way to redraw.

const $ = (id) => document.getElementById(id);
/** A page holds its scene, or says where to fetch it. It may also name a zone and a tile server. */
const source = $("data").dataset;
const data = source.url ? await fetchScene() : JSON.parse($("data").textContent);
const { rows, channels, protections, receivers, landmarks } = data;
const boundaries = data.boundary ? [data.boundary] : [];
const isRadio = data.model === "radio";
const [spanStart, spanEnd] = data.span;

async function fetchScene() {
  $("picked").textContent = "Loading the map…";
  try {
    const response = await fetch(source.url, { redirect: "error" });
    if (!response.ok) throw new Error(response.statusText);
    return await response.json();
  } catch (error) {
    $("picked").textContent = "The map cannot be loaded just now. Everything else works without it.";
    throw error;
  }
}

// Okabe and Ito's colours stay distinct for colour-blind readers.
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195"];
const LOSER = "#3c4650";
const PROTECTED = "#b3261e";
const colourOf = (channel) =>
  channel === undefined ? LOSER : (PALETTE[channel] ?? `hsl(${(channel * 137.5) % 360} 55% 42%)`);

const state = { time: spanStart, wholeWindow: !$("time"), hidden: new Set(), picked: null, place: null };
const views = [];
const redraw = () => views.forEach((draw) => draw());

/** Of a lease, a request or a protection, which may have no limits in time. */
const isRunning = ({ start = -Infinity, end = Infinity }) => state.wholeWindow || (start <= state.time && state.time < end);
const isInWindow = ({ start = spanStart, end = spanEnd }) => start < spanEnd && end > spanStart;
/** The channels that a row holds. */
const channelsOf = ({ channel, width = 0 }) => Array.from({ length: width }, (_, above) => channel + above);
const count = (number) => number.toLocaleString("en-US");
const zone = source.zone ?? "UTC";
// Swedish dates are written as in ISO 8601.
const clockFace = new Intl.DateTimeFormat("sv-SE", { timeZone: zone, dateStyle: "short", timeStyle: "medium" });
const clock = (ms) => clockFace.format(ms).replace(/:00$/, "");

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

/** All the rows of the request that `row` is of: itself, or each part of its package. */
const partsOf = (row) => (row.package ? rows.filter((other) => other.package === row.package && other.bidder === row.bidder) : [row]);

for (const row of rows) {
  row.result = row.channel === undefined ? (row.reason?.replaceAll("_", " ") ?? "awaiting the result") : `won ${row.label}`;
  row.cost = row.charge ? `${row.charge.total} for ${row.charge.leases} leases in component ${row.component}` : row.price;
}
