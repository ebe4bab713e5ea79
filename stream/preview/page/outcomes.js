// The lasting list of what became of each export and recording.

import { $, element, setText } from "./dom.js";
import { on } from "./link.js";
import { command } from "./toasts.js";

const WORDS = { done: "written", warning: "with warnings", failed: "failed", cancelled: "cancelled" };
let earlier = []; // Those of previews that have stopped.
let current = [];
let troubles = 0;
let session;

function row({ source, output, state, notes }) {
  const where = output ? ` → ${output}` : "";
  const head = element("p", {}, element("b", {}, source), where, state === "done" ? "" : ` (${WORDS[state]})`);
  return element("li", { className: state }, head, ...notes.map((note) => element("p", { className: "help" }, note)));
}

function show() {
  const all = [...earlier, ...current];
  const count = (state) => all.filter((outcome) => outcome.state === state).length;
  const counts = Object.keys(WORDS).filter(count).map((state) => `${count(state)} ${WORDS[state]}`);
  $("outcomes").hidden = !all.length;
  $("outcomes").className = count("failed") ? "failed" : count("warning") ? "warning" : "done";
  setText($("outcomes-summary"), `Outcomes: ${counts.join(", ")}`);
  $("outcomes-list").replaceChildren(...all.map(row).reverse());
  if (count("failed") + count("warning") > troubles) $("outcomes").open = true;
  troubles = count("failed") + count("warning");
}

// For work that was under way when the preview stopped.
export function noteCutOff(source) {
  earlier.push({ source, output: null, state: "failed", notes: ["The preview stopped meanwhile. Check its folder."] });
  show();
}

$("outcomes-clear").onclick = () => {
  [earlier, current] = [[], []];
  show();
  command({ do: "clear outcomes" });
};

on("hello", (hello) => {
  if (hello.session !== session) [earlier, current] = [[...earlier, ...current], []];
  session = hello.session;
});

on("outcomes", ({ outcomes }) => {
  current = outcomes;
  show();
});
