// Puts the parts together, and gives them keys.

import "./actions.js";
import "./chain.js";
import "./export.js";
import "./library.js";
import "./settings.js";
import "./status.js";
import { $, icon } from "./dom.js";
import { redo, undo } from "./history.js";
import { connect } from "./link.js";
import { endPicking } from "./pointer.js";
import { nextView } from "./screen.js";
import { skip, step, togglePause } from "./transport.js";
import { isZoomed, pan, toggleZoom } from "./zoom.js";

const KEYS = {
  " ": togglePause,
  arrowleft: () => skip(-1),
  arrowright: () => skip(1),
  ",": () => step(false),
  ".": () => step(true),
  c: () => $("compare").click(),
  r: () => $("record").click(),
  s: () => $("snapshot").click(),
  v: nextView,
  z: () => toggleZoom(),
};
const PANS = { arrowleft: [-80, 0], arrowright: [80, 0], arrowup: [0, -80], arrowdown: [0, 80] };

const isBeingTyped = (target) => target.dataset.typing === "true";

function belongsToFocus(key, target) {
  if (target.matches("input[type=text], select")) return true;
  if (key === " ") return target.matches("button, summary, input:not([type=range])");
  return key.startsWith("arrow") && target.matches("input[type=range]:not(#seek)");
}

addEventListener("keydown", (event) => {
  const key = event.key?.toLowerCase() ?? "";
  if (key === "escape") endPicking();
  if ((event.ctrlKey || event.metaKey) && (key === "z" || key === "y") && !isBeingTyped(event.target)) {
    event.preventDefault();
    return key === "y" || event.shiftKey ? redo() : undo();
  }
  const action = event.shiftKey && isZoomed() && key in PANS ? () => pan(PANS[key]) : KEYS[key];
  if (!action || event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
  if (belongsToFocus(key, event.target)) return;
  event.preventDefault();
  if (!event.repeat || /^(arrow|[,.])/.test(key)) action();
});

// Until it is entered, text has the browser's own undo.
for (const type of ["input", "change"]) {
  addEventListener(type, ({ target }) => target.matches("input[type=text]") && (target.dataset.typing = type === "input"));
}

// A control that was used by pointer gives the keys back to the page.
let pointed = false;
addEventListener("pointerdown", () => (pointed = true), true);
addEventListener("keydown", () => (pointed = false), true);
for (const type of ["click", "pointerup", "change"]) {
  const controls = `button, summary, input:not([type=text], [type=color])${type === "change" ? ", select" : ""}`;
  addEventListener(type, () => pointed && document.activeElement.matches(controls) && document.activeElement.blur());
}

// By the second click of a double click, a button may mean something else, or another be in its place.
function dropSecondClick(event) {
  if (event.detail < 2 || !event.target.closest("button:not(.repeats)")) return;
  event.preventDefault();
  event.stopPropagation();
}
addEventListener("click", dropSecondClick, true);

for (const holder of document.querySelectorAll("[data-icon]")) holder.prepend(icon(holder.dataset.icon));
connect();
