// Runs at the end of a report, uses it as a reader would, and puts "passed" or the fault in the title.
function expect(holds, what) {
  if (!holds) throw new Error(`expected ${what}`);
}

function testPointing(section) {
  const all = (selector) => [...section.querySelectorAll(selector)];
  const send = (element, type) => element.dispatchEvent(new MouseEvent(type, { bubbles: true }));
  for (const node of all(".node")) {
    const name = node.dataset.var;
    const mentions = all("[data-var]").filter((element) => element.dataset.var === name);
    const word = mentions.find((element) => element.closest(".listing"));
    if (!word) continue;
    const look = () => getComputedStyle(node.querySelector("rect")).stroke;
    const plain = look();
    send(word, "mouseover");
    const marked = new Set(all(".marked"));
    expect(marked.size === mentions.length && mentions.every((it) => marked.has(it)), `just ${name} marked`);
    expect(look() !== plain, `the node of ${name} to look marked`);
    send(word, "click");
    send(word, "mouseout");
    expect(look() !== plain, `a click to keep ${name} marked`);
    send(word, "click");
    send(word, "mouseout");
    expect(all(".marked").length === 0, "no mark to be left");
  }
}

function testSlider(section) {
  const slider = section.querySelector("input");
  const nodes = [...section.querySelectorAll(".node")];
  const places = () => nodes.map((node) => node.querySelector(".place").textContent);
  const slide = (step) => {
    slider.value = step;
    slider.dispatchEvent(new Event("input"));
  };
  const final = places().join();
  const steps = section.querySelectorAll(".stepper li");
  slide(0);
  expect(!steps.length || places().every((place) => place === ""), "no colours at step 0");
  steps.forEach((step, index) => {
    slide(index + 1);
    const { effect, node, place } = step.dataset;
    expect(section.querySelector("li.current") === step, `step ${index + 1} to be current`);
    if (effect === "colored") expect(places()[node] === place, `${step.textContent} to show`);
    if (effect === "stacked") expect(nodes[node].matches(".stacked"), `${step.textContent} to show`);
  });
  expect(places().join() === final, "the last step to show the allocation");
}

try {
  const first = document.querySelector(".function");
  for (const view of [".listing", ".ranges", ".flow", ".graph", ".sheet"]) {
    expect(first.querySelector(`${view} [data-var]`), `variables in ${view}`);
  }
  expect(first.querySelector(".stepper li[data-effect=colored]"), "steps that colour");
  expect(document.scripts.length === 2 && !document.querySelector("b"), "the program's text to stay text");
  expect(!document.querySelector("[src], link, [href]:not([href^='#'])"), "nothing from outside the file");
  for (const section of document.querySelectorAll(".function")) {
    testPointing(section);
    testSlider(section);
  }
  document.title = "passed";
} catch (fault) {
  document.title = fault.message;
}
