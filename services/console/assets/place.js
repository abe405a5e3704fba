// Joins the map to a form's place: a click or a search fills in the fields, and typing moves the pin.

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
    const position = [x, y].map((field) => (field?.value ? Number(field.value.replace(",", ".")) : NaN));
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

  /** Goes to a place that the search found. */
  function choose({ dataset }) {
    pick(null, project([Number(dataset.x), Number(dataset.y)]));
    frame([shapes[data.areas[dataset.area]] ?? { centre: state.place, radius: 800 }], 0);
    drawMap();
    fillIn();
    if (area && dataset.area) area.value = dataset.area;
    (area ?? y)?.focus();
  }

  form.querySelectorAll(".finder").forEach((finder) => offerSearch(finder, choose));
  canvas.addEventListener("pick", fillIn);
  [x, y, area].forEach((field) => field?.addEventListener("change", movePin));
  movePin();
}

/** Searches the market's own places as someone types, and a geocoder only when they ask. */
function offerSearch(finder, choose) {
  const [box, found] = ["input", ".found"].map((part) => finder.querySelector(part));
  let latest = 0;
  async function search(step, pause = 0) {
    const asked = ++latest;
    await new Promise((resume) => setTimeout(resume, pause));
    if (asked !== latest) return;
    const body = new URLSearchParams({ q: box.value, step, token: finder.dataset.token });
    const response = await fetch(finder.dataset.url, { method: "POST", body, redirect: "error" }).catch(() => null);
    const page = response?.ok && new DOMParser().parseFromString(await response.text(), "text/html");
    if (asked === latest) found.replaceChildren(...(page ? page.body.childNodes : ["The search is away just now."]));
  }
  box.oninput = () => search("", 200);
  box.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    search("").then(() => found.querySelector("[data-x]")?.click());
  };
  found.onclick = (event) => {
    const button = event.target.closest("button");
    if (!button) return;
    if ("geocode" in button.dataset) return search("geocode");
    latest++;
    box.value = button.firstChild.textContent.trim();
    found.replaceChildren();
    choose(button);
  };
  finder.hidden = false;
}

if (hasMap) document.querySelectorAll("form[data-place]").forEach(joinToMap);
