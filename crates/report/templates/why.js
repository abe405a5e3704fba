// The link budgets of the picked request. The server drew them, and the page holds them folded away.

function followReasons() {
  const keyOf = (bidder, id) => JSON.stringify([bidder, id]);
  const templates = [...document.querySelectorAll("template.reasons")];
  const reasons = new Map(templates.map((one) => [keyOf(one.dataset.bidder, one.dataset.id), one]));
  let shown;
  views.push(() => {
    const row = state.picked;
    if (row === shown) return;
    shown = row;
    const name = row?.package ?? row?.id;
    const found = row && reasons.get(keyOf(row.bidder, name));
    $("why").replaceChildren(...(found ? [found.content.cloneNode(true)] : []));
    if (found) $("why-note").textContent = `The first few paths from ${name} to leases in its way, and to receivers that closed its channels.`;
    else if (row) $("why-note").textContent = `This report holds no path for ${name}.`;
    else $("why-note").textContent = "Select a request that lost, on the map or in the table, to see what was in its way.";
  });
}

if ($("why")) followReasons();
