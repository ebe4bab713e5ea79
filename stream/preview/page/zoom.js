// Which part of the picture is shown: all of it, or a window in which a pixel is one of the screen's.

import { $, clamp } from "./dom.js";
import { on } from "./link.js";

const WHOLE = [0, 0, 1, 1];
const watchers = [];
let size = null; // Of the whole picture, as it is displayed.
let centre = null; // As shares of it; null when it is fitted to the screen.
let shown = WHOLE;

export const isZoomed = () => centre !== null;
export const onZoom = (watcher) => watchers.push(watcher);
const changed = () => watchers.forEach((watcher) => watcher());

// Left, top, width and height, as shares of the picture. Edges fall on even pixels, as colour samples do.
export function wantedWindow() {
  if (!centre || !size) return null;
  const room = [$("screen").clientWidth, $("screen").clientHeight];
  const sides = size.map((side, n) => Math.min(side, 2 * Math.floor((room[n] * devicePixelRatio) / 2)));
  const corner = size.map((side, n) => 2 * Math.floor(clamp(centre[n] * side - sides[n] / 2, 0, side - sides[n]) / 2));
  return [...corner, ...sides].map((pixels, n) => pixels / size[n % 2]);
}

// Called with the window of each frame that is drawn, which lags the one asked for.
export function showWindow(window) {
  shown = window ?? WHOLE;
  const picture = $("picture");
  picture.classList.toggle("zoomed", Boolean(window));
  ["left", "top", "width", "height"].forEach((name, n) => picture.style.setProperty(`--${name}`, shown[n]));
  if (!size) return;
  $("screen").style.setProperty("--aspect", (size[0] / size[1]).toFixed(4));
  // On whole pixels of the screen, or the browser would resample it.
  const room = [$("screen").clientWidth, $("screen").clientHeight];
  const sides = size.map((side, n) => Math.round(side * shown[n + 2]));
  const margins = sides.map((side, n) => Math.max(0, Math.floor((room[n] * devicePixelRatio - side) / 2)));
  const box = { width: sides[0], height: sides[1], marginLeft: margins[0], marginTop: margins[1] };
  for (const [key, pixels] of Object.entries(box)) picture.style[key] = window ? `${pixels / devicePixelRatio}px` : "";
}

// From a place in what is shown to one in the whole picture.
export const inPicture = (place) => place.map((part, n) => shown[n] + part * shown[n + 2]);

export function toggleZoom(at = [0.5, 0.5]) {
  centre = centre ? null : at;
  $("zoom").ariaPressed = isZoomed();
  changed();
}

// By a distance in CSS pixels.
export function pan(distance) {
  const window = wantedWindow();
  if (!window) return;
  centre = centre.map((part, n) => {
    const half = window[n + 2] / 2;
    return clamp(clamp(part, half, 1 - half) + (distance[n] * devicePixelRatio) / size[n], half, 1 - half);
  });
  changed();
}

export const trueWidth = () => size?.[0];

$("zoom").onclick = () => toggleZoom();

on("status", ({ shape }) => {
  if (!shape || String(shape) === String(size)) return;
  size = shape;
  showWindow(shown === WHOLE ? null : shown);
  changed();
});
