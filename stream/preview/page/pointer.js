// What the pointer does on the picture: it drags the wipe, pans, or sets a point that an option is waiting for.

import { $, clamp } from "./dom.js";
import { inPicture, isZoomed, pan, toggleZoom } from "./zoom.js";

const KEY_STEPS = { ArrowLeft: -0.02, ArrowDown: -0.02, ArrowRight: 0.02, ArrowUp: 0.02, PageDown: -0.1, PageUp: 0.1, Home: -1, End: 1 };
const picture = $("picture");
let wipe;
let picking = null;
let grip = null; // Where a pan last was.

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

function compare(on) {
  $("compare").ariaPressed = on;
  picture.classList.toggle("whole", !on);
}

// Resolves to the next place clicked, or to null if that is called off.
export function pickPoint() {
  endPicking();
  picture.classList.add("picking");
  return new Promise((resolve) => (picking = resolve));
}

export function endPicking(point = null) {
  picking?.(point);
  picking = null;
  picture.classList.remove("picking");
}

picture.onclick = (event) => endPicking(inPicture(where(event)).map((part) => Number(part.toFixed(3))));
picture.onpointerdown = (event) => {
  if (picking || event.button !== 0) return;
  picture.setPointerCapture(event.pointerId);
  grip = isZoomed() && !$("wipe").contains(event.target) ? event : null;
  if (grip) return;
  compare(true);
  moveWipe(where(event)[0]);
};
picture.onpointermove = (event) => {
  if (picking || !picture.hasPointerCapture(event.pointerId)) return;
  if (!grip) return moveWipe(where(event)[0]);
  pan([grip.clientX - event.clientX, grip.clientY - event.clientY]);
  grip = event;
};
picture.ondblclick = (event) => toggleZoom(inPicture(where(event)));
$("wipe").onkeydown = (event) => {
  if (!(event.key in KEY_STEPS) || event.shiftKey) return;
  event.preventDefault();
  moveWipe(wipe + KEY_STEPS[event.key]);
};
$("compare").onclick = () => compare(picture.classList.contains("whole"));
moveWipe(0.5);
