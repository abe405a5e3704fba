// Conveniences. Every page works without them.

// A second click would lose a key that is shown only once.
for (const form of document.querySelectorAll('form[method="post"]')) {
  form.addEventListener("submit", (event) => {
    if (form.ariaBusy) event.preventDefault();
    form.ariaBusy = "true";
    setTimeout(() => (form.ariaBusy = null), 15000);
  });
  addEventListener("pageshow", () => (form.ariaBusy = null));
}

for (const button of navigator.clipboard ? document.querySelectorAll("[data-copy]") : []) {
  button.hidden = false;
  button.onclick = async () => {
    await navigator.clipboard.writeText(document.getElementById(button.dataset.copy).textContent);
    button.textContent = "Copied";
  };
}

for (const button of document.querySelectorAll("[data-print]")) {
  button.hidden = false;
  button.onclick = () => print();
}

/** One of our own pages or parts of one, in which no script runs. */
async function fetchPage(url, options) {
  const response = await fetch(url, { redirect: "error", ...options });
  if (!response.ok) throw new Error(response.statusText);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

/** Shows what the market offers as the bid is filled in. */
function followOffer(form) {
  const offer = document.getElementById("offer");
  let latest = 0;
  async function refresh() {
    const asked = ++latest;
    await new Promise((resume) => setTimeout(resume, 250));
    if (asked !== latest) return;
    const body = new URLSearchParams(new FormData(form));
    const page = await fetchPage(form.dataset.offer, { method: "POST", body }).catch(() => null);
    if (asked === latest) offer.replaceChildren(...(page?.body.childNodes ?? ["This cannot be shown just now. The review will show it."]));
  }
  document.getElementById("offer-panel").hidden = false;
  form.addEventListener("input", refresh);
  refresh();
}

/** Keeps a round's progress up to date, until the page has none. */
async function followProgress(live) {
  const page = await fetchPage(location.pathname).catch(() => null);
  const fresh = page?.getElementById("live");
  if (page && !fresh) return location.reload();
  if (fresh && fresh.textContent !== live.textContent) live.replaceChildren(...fresh.childNodes);
  setTimeout(followProgress, 1000, live);
}

document.querySelectorAll("form[data-offer]").forEach(followOffer);
document.querySelectorAll("#live").forEach((live) => setTimeout(followProgress, 500, live));
