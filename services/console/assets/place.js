// Joins the map to a form's place: a click fills in the fields, and typing moves the pin.

function joinToMap(form) {
  const [x, y, area] = ["x", "y", "area"].map((name) => form.querySelector(`[name="${name}"]`));

  function fillIn() {
    if (area) {
      const under = Object.entries(data.areas).find(([, shape]) => covers({ shape }, state.place));
      area.value = under?.[0] ?? "";
    } else if (x && y) {
      [x.value, y.value] = unproject(state.place).map((value) => value.toFixed(isPlanar ? 1 : 5));
    }
    form.dispatchEvent(new Event("input"));
  }

  /** The projected place that the fields name, if they name one. */
  function typedPlace() {
    if (area) return shapes[data.areas[area.value]]?.centre;
    const position = [x, y].map((field) => parseFloat(field?.value.replace(",", ".")));
    return position.every(Number.isFinite) ? project(position) : undefined;
  }

  function movePin() {
    pick(null, typedPlace() ?? null);
    const [across, down] = state.place ? toScreen(state.place) : [0, 0];
    const isOutOfView = across < 0 || down < 0 || across > canvas.clientWidth || down > canvas.clientHeight;
    if (state.place && (isOutOfView || view.scale < 1e-4)) {
      frameAll();
      drawMap();
    }
  }

  canvas.addEventListener("pick", fillIn);
  [x, y, area].forEach((field) => field?.addEventListener("change", movePin));
  movePin();
}

if (hasMap) document.querySelectorAll("form[data-place]").forEach(joinToMap);
