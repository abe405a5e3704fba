// The time slider, and for each channel the number of leases running through the window.

const STEPS = 288;
const timeAt = (step) => spanStart + Math.round(((spanEnd - spanStart) * step) / STEPS);
const stepsUntil = (time) => ((time - spanStart) * STEPS) / (spanEnd - spanStart || 1);
const slider = Object.assign($("time"), { max: STEPS - 1 });

const running = channels.map(() => new Array(STEPS).fill(0));
const leasesOn = channels.map(() => []);
for (const row of rows) {
  for (const channel of channelsOf(row)) {
    leasesOn[channel].push(row);
    for (let step = Math.ceil(stepsUntil(row.start)); step < stepsUntil(row.end); step++) running[channel][step]++;
  }
}
const peak = Math.max(1, ...running.map((counts) => Math.max(...counts)));

function showTime(time) {
  Object.assign(state, { time, wholeWindow: false });
  slider.value = Math.floor(stepsUntil(time) + 1e-6);
  redraw();
}

const timelines = running.map((counts, channel) => {
  const { id } = channels[channel];
  const outline = counts.map((leases, step) => `V${peak - leases}H${step + 1}`).join("");
  const cursor = svg("line", { y2: peak, stroke: "#17212b", "vector-effect": "non-scaling-stroke" });
  const chart = svg(
    "svg",
    { viewBox: `0 0 ${STEPS} ${peak}`, preserveAspectRatio: "none", role: "img", "aria-label": `Leases on channel ${id} over time, at most ${Math.max(...counts)}` },
    svg("path", { d: `M0 ${peak}${outline}V${peak}Z`, fill: colourOf(channel), opacity: 0.75 }),
    cursor,
  );
  chart.onclick = (event) => {
    const { left, width } = chart.getBoundingClientRect();
    showTime(timeAt(Math.min(STEPS - 1, Math.floor(((event.clientX - left) / width) * STEPS))));
  };
  const label = element("span", { className: "quiet" });
  const title = element("div", { className: "bar" }, element("span", {}, swatch(channel), `Channel ${id}`), label);
  $("timelines").append(element("div", {}, title, chart));
  return { cursor, label, leases: leasesOn[channel] };
});

views.push(() => {
  const moment = state.wholeWindow ? "The whole window" : `${clock(state.time)} ${zone}`;
  $("moment").textContent = moment;
  $("all-times").checked = state.wholeWindow;
  slider.setAttribute("aria-valuetext", moment);
  for (const { cursor, label, leases } of timelines) {
    ["x1", "x2"].forEach((end) => cursor.setAttribute(end, state.wholeWindow ? -9 : stepsUntil(state.time)));
    label.textContent = `${count(leases.filter(isRunning).length)} of ${count(leases.length)} leases`;
  }
});

slider.oninput = () => showTime(timeAt(slider.valueAsNumber));
$("all-times").onchange = (event) => ((state.wholeWindow = event.target.checked), redraw());
$("span-start").textContent = clock(spanStart);
$("span-end").textContent = clock(spanEnd);

// The page opens at the busiest moment.
const totals = running[0].map((_, step) => running.reduce((sum, counts) => sum + counts[step], 0));
slider.value = totals.indexOf(Math.max(...totals));
state.time = timeAt(slider.valueAsNumber);
// A bidder should first see all of its own, which may not run at any one moment.
state.wholeWindow = rows.some((row) => row.faint);
