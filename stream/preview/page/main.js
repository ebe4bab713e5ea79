// Puts the parts together, and gives them keys.

import "./actions.js";
import "./chain.js";
import "./status.js";
import { $, icon } from "./dom.js";
import { connect } from "./link.js";
import { endPicking } from "./pointer.js";
import { nextView } from "./screen.js";
import { skip, togglePause } from "./transport.js";

const KEYS = {
  " ": togglePause,
  arrowleft: () => skip(-1),
  arrowright: () => skip(1),
  c: () => $("compare").click(),
  r: () => $("record").click(),
  s: () => $("snapshot").click(),
  v: nextView,
};

function belongsToFocus(key, target) {
  if (target.matches("input[type=text], select")) return true;
  if (key === " ") return target.matches("button, summary, input:not([type=range])");
  return key.startsWith("arrow") && target.matches("input[type=range]");
}

addEventListener("keydown", (event) => {
  const key = event.key?.toLowerCase() ?? "";
  if (key === "escape") endPicking();
  if (!(key in KEYS) || event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
  if (belongsToFocus(key, event.target)) return;
  event.preventDefault();
  if (!event.repeat || key.startsWith("arrow")) KEYS[key]();
});

for (const holder of document.querySelectorAll("[data-icon]")) holder.prepend(icon(holder.dataset.icon));
connect();
