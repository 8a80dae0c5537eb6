// The report's behaviour: marking a variable everywhere in its function, and replaying the colouring.
"use strict";

for (const section of document.querySelectorAll(".function")) {
  const nodes = [...section.querySelectorAll(".node")];
  const edges = [...section.querySelectorAll(".edge")].map((line) => ({
    line,
    ends: line.dataset.ends.split(" ").map(Number),
  }));
  markVariables(section, nodes, edges);
  replaySteps(section.querySelector(".stepper"), nodes, edges);
}

function markVariables(section, nodes, edges) {
  const mentions = new Map();
  for (const element of section.querySelectorAll("[data-var]")) {
    const name = element.dataset.var;
    if (!mentions.has(name)) mentions.set(name, []);
    mentions.get(name).push(element);
  }
  let marked, kept;
  const mark = (name) => {
    if (name === marked) return;
    mentions.get(marked)?.forEach((element) => element.classList.remove("marked"));
    mentions.get(name)?.forEach((element) => element.classList.add("marked"));
    for (const { line, ends } of edges) {
      line.classList.toggle("touched", ends.some((end) => nodes[end].dataset.var === name));
    }
    marked = name;
  };
  const under = (event) => event.target.closest("[data-var]")?.dataset.var;
  section.addEventListener("mouseover", (event) => mark(under(event) ?? kept));
  section.addEventListener("mouseout", () => mark(kept));
  section.addEventListener("click", (event) => {
    if (under(event) !== undefined) kept = under(event) === kept ? undefined : under(event);
  });
}

// The stack and the look of each node after the first `count` steps. One that is `gone` has left the graph.
function replay(steps, count, final) {
  let looks = final.map(() => ({ state: "", place: "" }));
  let stack = [];
  steps.slice(0, count).forEach(({ effect, node, place, fill }) => {
    if (effect === "restart") {
      looks = looks.map((look) => (look.state === "spilled" ? { ...look, gone: true } : { state: "", place: "" }));
      stack = [];
    } else if (effect === "stacked" || effect === "merged") {
      looks[node] = { state: effect, place: effect === "merged" ? "merged" : "", gone: effect === "stacked" };
      if (effect === "stacked") stack.push(node);
    } else if (effect !== "note") {
      const spilled = effect === "spilled" && final[node]?.state === "spilled";
      looks[node] = spilled ? final[node] : { state: fill ?? "", place: place ?? "?" };
      stack = stack.filter((other) => other !== node);
    }
  });
  // A temporary that a later round adds is not there yet.
  const next = steps.findIndex((step, index) => index >= Math.max(count, 1) && step.effect === "restart");
  if (next >= 0) {
    const known = new Set(steps.slice(0, next).map((step) => Number(step.node)));
    looks = looks.map((look, node) => (known.has(node) ? look : { state: "absent", place: "", gone: true }));
  }
  return { looks: count === steps.length ? final : looks, stack };
}

function replaySteps(stepper, nodes, edges) {
  const slider = stepper.querySelector("input");
  const list = stepper.querySelector("ol");
  const items = [...list.children];
  const steps = items.map((item) => ({ ...item.dataset }));
  const text = (node, selector) => node?.querySelector(selector).textContent ?? "·";
  const final = nodes.map((node) => ({ state: node.classList[1], place: text(node, ".place") }));
  const show = (count) => {
    const { looks, stack } = replay(steps, count, final);
    nodes.forEach((node, index) => {
      const current = Number(steps[count - 1]?.node) === index ? "current" : "";
      const marked = node.classList.contains("marked") ? "marked" : "";
      node.setAttribute("class", `node ${looks[index].state} ${current} ${marked}`);
      node.querySelector(".place").textContent = looks[index].place;
    });
    for (const { line, ends } of edges) {
      line.classList.toggle("gone", ends.some((end) => looks[end].gone));
    }
    items.forEach((item, index) => item.classList.toggle("current", index === count - 1));
    list.classList.toggle("unstarted", count === 0);
    list.scrollTop = (items[count - 1]?.offsetTop ?? 0) - list.clientHeight / 2;
    const names = stack.map((node) => text(nodes[node], "title"));
    stepper.querySelector(".stack").textContent = names.length ? `stack: ${names.join(" ")}` : "";
    stepper.querySelector("output").value = slider.value = count;
  };
  slider.addEventListener("input", () => show(Number(slider.value)));
  items.forEach((item, index) => item.addEventListener("click", () => show(index + 1)));
}
