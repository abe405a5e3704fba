// The spectrum chart: who holds which frequencies, and when, at the place chosen on the map.

const CHART = { height: 260, left: 64, right: 8, top: 8, bottom: 24 };
const hasFrequencies = channels[0].low_mhz !== undefined;
const winners = rows.filter((row) => row.channel !== undefined);

/** A channel's two edges: in MHz, or where it has none, by its position. */
const edgesOf = (channel) =>
  hasFrequencies ? [channels[channel].low_mhz, channels[channel].high_mhz].map(Number) : [channel, channel + 1];

/** The centre of the lease that most others cover too, among a sample of them. */
function busiestPlace() {
  const chosen = winners.filter((row) => !row.faint);
  const sample = chosen.filter((_, at) => at % Math.ceil(chosen.length / 60) === 0);
  const near = (a, b) => Math.hypot(a.centre[0] - b.centre[0], a.centre[1] - b.centre[1]) <= a.reach;
  const crowds = sample.map((row) => winners.filter((other) => near(other, row)).length);
  return (sample[crowds.indexOf(Math.max(...crowds))] ?? rows.find((row) => !row.faint) ?? rows[0]).centre;
}

function placeName(place) {
  const [x, y] = unproject(place);
  return isPlanar ? `x ${x.toFixed(0)}, y ${y.toFixed(0)}` : `${y.toFixed(5)}, ${x.toFixed(5)}`;
}

/** Maps times to x and frequencies to y, in a chart `width` pixels wide. */
function scales(width) {
  const [lowest, highest] = [edgesOf(0)[0], edgesOf(channels.length - 1)[1]];
  const share = (time) => Math.max(0, Math.min(1, (time - spanStart) / (spanEnd - spanStart || 1)));
  const x = (time) => CHART.left + (width - CHART.left - CHART.right) * share(time);
  const y = (edge) => CHART.top + ((CHART.height - CHART.top - CHART.bottom) * (highest - edge)) / (highest - lowest);
  const box = (held, start = spanStart, end = spanEnd) => {
    const [bottom, top] = [y(edgesOf(held[0])[0]), y(edgesOf(held.at(-1))[1])];
    return { x: x(start), y: top, width: x(end) - x(start), height: bottom - top };
  };
  return { x, y, box };
}

function drawAxes({ x, y, box }, width) {
  const lanes = channels.map((_, channel) => svg("rect", { ...box([channel]), class: "lane" }));
  const edges = [...new Set(channels.flatMap((_, channel) => edgesOf(channel)))];
  const marks = hasFrequencies ? edges.map((edge) => [edge, edge]) : channels.map(({ id }, channel) => [channel + 0.5, id]);
  const labels = [];
  let lastY = Infinity;
  for (const [edge, text] of marks) {
    if (lastY - y(edge) < 16) continue;
    lastY = y(edge);
    labels.push(svg("text", { x: CHART.left - 6, y: lastY + 4, "text-anchor": "end" }, text));
  }
  const parts = width < 700 ? 1 : 4;
  for (let part = 0; part <= parts; part++) {
    const time = spanStart + Math.round(((spanEnd - spanStart) * part) / parts);
    const anchor = part === 0 ? "start" : part === parts ? "end" : "middle";
    labels.push(svg("text", { x: x(time), y: CHART.height - 6, "text-anchor": anchor }, clock(time)));
  }
  return [...lanes, ...labels];
}

/** A rectangle with as much of its name as fits. A nested chart clips the rest. */
function drawBlock(box, look, name, details) {
  const label = box.height < 14 || box.width < 30 ? [] : [svg("text", { x: 5, y: 13, class: "name" }, name)];
  return svg("svg", box, svg("title", {}, details), svg("rect", { width: "100%", height: "100%", ...look }), ...label);
}

function drawSpectrum() {
  const chart = $("spectrum");
  const scale = scales(chart.clientWidth);
  const isHere = (item) => covers(item, state.place);
  const leases = winners.filter(isHere);
  const protecting = protections.filter((one) => one.channels.length && isInWindow(one) && isHere(one));

  const drawProtection = ({ name, channels, start, end }) =>
    drawBlock(scale.box(channels, start, end), { class: "protected" }, name, `Protected: ${name}`);
  const drawLease = (row) => {
    const look = { class: row === state.picked ? "lease picked" : "lease", fill: colourOf(row.channel) };
    const block = drawBlock(scale.box(channelsOf(row), row.start, row.end), look, `${row.id} · ${row.bidder}`, describe(row));
    block.onclick = () => pick(row, state.place);
    return block;
  };
  const now = scale.x(state.time);
  const cursor = state.wholeWindow ? [] : [svg("line", { x1: now, x2: now, y1: CHART.top, y2: CHART.height - CHART.bottom })];
  $("spectrum-marks").replaceChildren(
    ...drawAxes(scale, chart.clientWidth),
    ...protecting.map(drawProtection),
    ...leases.map(drawLease),
    ...cursor,
  );

  const where = leases.find((row) => row.area)?.area ?? placeName(state.place);
  const names = [...new Set(protecting.map(({ name }) => name))].join(", ");
  const summary = `${count(leases.length)} lease(s) reach ${where}${isRadio ? " in free space" : ""}${names ? `; protected there: ${names}` : ""}.`;
  $("spectrum-note").textContent = `${summary} Choose another place on the map.`;
  chart.setAttribute("aria-label", summary);
}

$("spectrum-panel").hidden = !hasMap || rows.length === 0;
if (!$("spectrum-panel").hidden) {
  state.place = busiestPlace();
  $("spectrum-unit").textContent = `${hasFrequencies ? "MHz" : "Channels"} by time, in ${zone}`;
  new ResizeObserver(drawSpectrum).observe($("spectrum-panel"));
  views.push(drawSpectrum);
}
