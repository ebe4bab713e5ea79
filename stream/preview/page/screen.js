// The picture, and the choice of what it shows.

import { $, element, title } from "./dom.js";
import { on, tell } from "./link.js";
import { compare, isComparing } from "./pointer.js";
import { onZoom, showWindow, trueWidth, wantedWindow } from "./zoom.js";

const WIDTH_STEP = 320; // Viewers of about the same size share their JPEGs.
let views = ["result"];
let view = "result";
let wasComparing = true; // Before a map was chosen.
let asked = "";
let arriving = null; // The window of the frames now on their way.
let drawing = Promise.resolve();

async function draw(buffer, window) {
  const split = 4 + new DataView(buffer).getUint32(0);
  const parts = [new Uint8Array(buffer, 4, split - 4), new Uint8Array(buffer, split)];
  const [before, after] = await Promise.all(parts.map((part) => createImageBitmap(new Blob([part]))));
  showWindow(window);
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

function ask() {
  const window = wantedWindow();
  const request = { do: "view", name: view, width: window ? trueWidth() : neededWidth(), window };
  if (JSON.stringify(request) !== asked && tell(request)) asked = JSON.stringify(request);
}

function show(name) {
  // A map is shown whole, since what matters in it might lie under the original.
  if (view === "result" && name !== "result") wasComparing = isComparing();
  if (name !== "result") compare(false);
  else if (view !== "result" && view !== "compare") compare(wasComparing);
  view = name;
  ask();
  $("after-tag").textContent = title(name);
  for (const button of $("views").children) button.ariaPressed = button.value === name;
}

export const nextView = () => show(views[(views.indexOf(view) + 1) % views.length]);

on("hello", (hello) => {
  view = hello.view;
  views = [];
  asked = "";
  arriving = null;
});

on("status", ({ maps }) => {
  $("picture").classList.toggle("empty", !maps);
  if (!maps) return;
  const offered = [...new Set(["result", ...maps])];
  if (String(offered) === String(views)) return;
  views = offered;
  $("views").replaceChildren(...views.map((value) => element("button", { value, onclick: () => show(value) }, title(value))));
  show(views.includes(view) ? view : "result");
});

on("window", ({ window }) => (arriving = window));

on("frame", (buffer) => {
  const window = arriving;
  drawing = drawing
    .then(() => draw(buffer, window))
    .catch(console.error)
    .then(() => tell({ do: "next" }));
});

onZoom(ask);
for (const id of ["picture", "screen"]) new ResizeObserver(ask).observe($(id));
