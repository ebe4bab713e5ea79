// Playing, pausing and seeking a file.

import { $, clock, fill, icon, setText } from "./dom.js";
import { on } from "./link.js";
import { command } from "./toasts.js";

const seek = $("seek");
let paused;
let frameRate;
let dragging = false;

function goTo(seconds) {
  seek.value = seconds;
  fill(seek);
  command({ do: "seek", to: seek.valueAsNumber });
}

// Five seconds, or less in a short clip.
export function skip(direction) {
  if ($("transport").hidden || seek.hidden) return;
  const seconds = Math.min(5, seek.max / 20);
  // A seek goes to the next frame, so a short one backwards would go nowhere.
  if (seconds < 2 / frameRate) step(direction > 0);
  else goTo(seek.valueAsNumber + direction * seconds);
}

export const togglePause = () => $("transport").hidden || command({ do: "pause", on: !paused });

export const step = (forward) => $("transport").hidden || command({ do: "step", forward });

$("play").onclick = togglePause;
$("back").onclick = () => step(false);
$("forward").onclick = () => step(true);
seek.oninput = () => goTo(seek.valueAsNumber);
seek.onpointerdown = () => (dragging = true);
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => (dragging = false));

on("status", ({ state, position, length, rate }) => {
  frameRate = rate;
  $("transport").hidden = state !== "playing" && state !== "paused";
  if ($("transport").hidden) return;
  if (paused !== (state === "paused")) {
    paused = state === "paused";
    $("play").ariaLabel = paused ? "Play" : "Pause";
    $("play").replaceChildren(icon(paused ? "play" : "pause"));
  }
  seek.hidden = $("back").hidden = !length;
  seek.max = length ?? 0;
  if (!dragging) seek.value = position;
  seek.ariaValueText = clock(position);
  fill(seek);
  const now = clock(position) + (paused ? (Math.floor((position % 1) * 100 + 1e-6) / 100).toFixed(2).slice(1) : "");
  setText($("clock"), length ? `${now} / ${clock(Math.round(length))}` : now);
});
