// What the pointer does on the picture: it drags the wipe, pans, or sets a point that an option is waiting for.

import { $, clamp } from "./dom.js";
import { inPicture, isZoomed, pan, toggleZoom } from "./zoom.js";

const KEY_STEPS = { ArrowLeft: -0.02, ArrowDown: -0.02, ArrowRight: 0.02, ArrowUp: 0.02, PageDown: -0.1, PageUp: 0.1, Home: -1, End: 1 };
const SLOP = 8; // Pixels.
const picture = $("picture");
let wipe;
let picking = null;
let grip = null; // Where a pan last was.
let touched = null; // Where a finger came down, until it shows which way it is going.

function where({ clientX, clientY }) {
  const box = picture.getBoundingClientRect();
  return [(clientX - box.left) / box.width, (clientY - box.top) / box.height].map((part) => clamp(part));
}

function moveWipe(to) {
  wipe = clamp(to);
  picture.style.setProperty("--wipe", wipe);
  $("wipe").ariaValueNow = Math.round(100 * wipe);
  $("before-tag").hidden = wipe < 0.15;
  $("after-tag").hidden = wipe > 0.85;
}

export const isComparing = () => !picture.classList.contains("whole");

export function compare(on) {
  $("compare").ariaPressed = on;
  picture.classList.toggle("whole", !on);
}

function dragWipe(event) {
  compare(true);
  moveWipe(where(event)[0]);
}

const isSideways = (from, to) => Math.abs(to.clientX - from.clientX) > Math.max(SLOP, Math.abs(to.clientY - from.clientY));

// Resolves to the next place clicked, or to null if that is called off.
export function pickPoint() {
  endPicking();
  picture.classList.add("picking");
  return new Promise((resolve) => (picking = resolve));
}

export function endPicking(point = null) {
  if (picking && point) compare(false); // What it does might lie under the original.
  picking?.(point);
  picking = null;
  picture.classList.remove("picking");
}

picture.onclick = (event) => endPicking(inPicture(where(event)).map((part) => Number(part.toFixed(3))));
picture.onpointerdown = (event) => {
  if (picking || event.button !== 0) return;
  picture.setPointerCapture(event.pointerId);
  grip = isZoomed() && !$("wipe").contains(event.target) ? event : null;
  // A finger may be about to scroll the page.
  touched = event.pointerType === "touch" ? event : null;
  if (!grip && !touched) dragWipe(event);
};
picture.onpointermove = (event) => {
  if (picking || !picture.hasPointerCapture(event.pointerId)) return;
  if (grip) {
    pan([grip.clientX - event.clientX, grip.clientY - event.clientY]);
    grip = event;
    return;
  }
  if (touched && isSideways(touched, event)) touched = null;
  if (!touched) dragWipe(event);
};
picture.ondblclick = (event) => toggleZoom(inPicture(where(event)));
$("wipe").onkeydown = (event) => {
  if (!(event.key in KEY_STEPS) || event.shiftKey) return;
  event.preventDefault();
  moveWipe(wipe + KEY_STEPS[event.key]);
};
$("compare").onclick = () => compare(!isComparing());
moveWipe(0.5);
