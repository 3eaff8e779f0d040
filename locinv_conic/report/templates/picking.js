// The curve's points and the scenarios' small maps. Picking one shows it on the large map.

const curvePoints = [...document.querySelectorAll("#curve .point")];
const scenarioCards = [...document.querySelectorAll("[data-scenario]")];

function press(picked) {
  for (const point of curvePoints) point.setAttribute("aria-pressed", point === picked);
  byId("picked")?.replaceChildren(picked?.dataset.story ?? "");
}

const pressShown = () => press(curvePoints.find((point) => point.dataset.design === String(state.design)));

// A point without a design has no map, and says why.
for (const point of curvePoints) {
  point.onclick = () => ("design" in point.dataset ? show({ design: Number(point.dataset.design) }) : press(point));
}
addEventListener("shown", pressShown);
pressShown();

// A scenario's own best design if there is one, and otherwise the report's.
function viewOf(card) {
  const { scenario } = card.dataset;
  const own = data.map.designs.findIndex((design) => design.layers.scenario === scenario);
  return { design: Math.max(own, 0), layers: { ...state.layers, scenario } };
}

function drawCards() {
  for (const card of scenarioCards) {
    const { design, layers } = viewOf(card);
    const small = card.querySelector("canvas");
    paint(small, sceneOf(design, layers, 0), placement(small, 1, middle), false);
  }
}

for (const card of scenarioCards) {
  card.onclick = () => {
    show(viewOf(card));
    byId("network").scrollIntoView({ behavior: "smooth" });
  };
}
drawCards();
addEventListener("resize", drawCards);
byId("choose-product")?.addEventListener("change", drawCards);
