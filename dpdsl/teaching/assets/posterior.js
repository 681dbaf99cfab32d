// The posterior: each cell is shaded by the probability that a path uses it.

const posterior = method("Posterior");

function chanceText(chance) {
  const rounded = chance.toFixed(2);
  return rounded === "1.00" ? "1" : rounded === "0.00" ? "·" : rounded.slice(1);
}

const posteriorView = {
  name: "Posterior",
  obstacle: posterior.obstacle,
  isMissing: posterior.isMissing,
  at() {
    const { chances, images, temperature } = posterior;
    const [route, key] = [data.answer === "answer" ? "an answer" : "a path", clicked];
    const exponent = `${data.impossible === "∞" ? "−" : ""}score / ${temperature}`;
    const weights = temperature ? `At temperature ${temperature}, ${route} has the weight exp(${exponent}).`
      : "The recurrence adds up its paths by its own weights, so there is no temperature.";
    const own = chances?.[key] === undefined ? "" : ` For ${nameOf(key)} it is ${chances[key]}.`;
    return {
      images,
      relabel: chances && ((each) => ({ kind: "chance", text: chanceText(chances[each]), share: chances[each] })),
      hidesReads: true,
      legend: "chances",
      caption: `${weights} Each cell is shaded by the probability that ${route} drawn by weight uses it.${own}`,
    };
  },
};
