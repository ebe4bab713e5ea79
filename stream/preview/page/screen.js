// The picture, and the choice of what it shows.

import { $, element, title } from "./dom.js";
import { on, tell } from "./link.js";

const WIDTH_STEP = 320; // Viewers of about the same size share their JPEGs.
let views = ["result"];
let view = "result";
let mapsOf = {};
let width = 0;
let drawing = Promise.resolve();

async function draw(buffer) {
  const split = 4 + new DataView(buffer).getUint32(0);
  const parts = [new Uint8Array(buffer, 4, split - 4), new Uint8Array(buffer, split)];
  const [before, after] = await Promise.all(parts.map((part) => createImageBitmap(new Blob([part]))));
  $("screen").style.setProperty("--aspect", (after.width / after.height).toFixed(4));
  paint($("before"), before);
  paint($("after"), after);
  $("picture").classList.add("ready");
}

function paint(canvas, bitmap) {
  if (canvas.width !== bitmap.width || canvas.height !== bitmap.height) {
    Object.assign(canvas, { width: bitmap.width, height: bitmap.height });
  }
  canvas.getContext("2d", { alpha: false }).drawImage(bitmap, 0, 0);
  bitmap.close();
}

const neededWidth = () => Math.ceil(($("picture").clientWidth * devicePixelRatio) / WIDTH_STEP) * WIDTH_STEP;

function show(name) {
  view = name;
  width = neededWidth();
  tell({ do: "view", name, width });
  $("after-tag").textContent = title(name);
  for (const button of $("views").children) button.ariaPressed = button.value === name;
}

export const nextView = () => show(views[(views.indexOf(view) + 1) % views.length]);

on("hello", (hello) => {
  mapsOf = Object.fromEntries(hello.stages.map((stage) => [stage.name, stage.maps]));
  view = hello.view;
  views = [];
});

on("chain", ({ slots }) => {
  const active = slots.filter((slot) => !slot.bypassed && !slot.fault);
  const offered = [...new Set(["result", ...active.flatMap((slot) => mapsOf[slot.name])])];
  if (String(offered) === String(views)) return;
  views = offered;
  $("views").replaceChildren(...views.map((value) => element("button", { value, onclick: () => show(value) }, title(value))));
  show(views.includes(view) ? view : "result");
});

on("frame", (buffer) => {
  drawing = drawing
    .then(() => draw(buffer))
    .catch(console.error)
    .then(() => tell({ do: "next" }));
});

new ResizeObserver(() => neededWidth() !== width && show(view)).observe($("picture"));
