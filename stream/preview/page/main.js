// Puts the parts together, and gives them keys.

import "./actions.js";
import "./chain.js";
import "./export.js";
import "./library.js";
import "./status.js";
import { $, icon } from "./dom.js";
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

function belongsToFocus(key, target) {
  if (target.matches("input[type=text], select")) return true;
  if (key === " ") return target.matches("button, summary, input:not([type=range])");
  return key.startsWith("arrow") && target.matches("input[type=range]");
}

addEventListener("keydown", (event) => {
  const key = event.key?.toLowerCase() ?? "";
  if (key === "escape") endPicking();
  const action = event.shiftKey && isZoomed() && key in PANS ? () => pan(PANS[key]) : KEYS[key];
  if (!action || event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
  if (belongsToFocus(key, event.target)) return;
  event.preventDefault();
  if (!event.repeat || /^(arrow|[,.])/.test(key)) action();
});

for (const holder of document.querySelectorAll("[data-icon]")) holder.prepend(icon(holder.dataset.icon));
connect();
