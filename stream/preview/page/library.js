// The strip of a folder's clips and pictures.

import { $, element } from "./dom.js";
import { on } from "./link.js";
import { command } from "./toasts.js";

const KEPT_LETTERS = 10; // Cameras' files differ at the ends of their names.
let current;

on("hello", ({ clips, session }) => {
  const button = (name, index) => {
    // Another preview may number the files differently, and a page keeps each address's picture.
    const image = element("img", { loading: "lazy", alt: "", src: `thumbnails/${index}.jpg?${session}`, onerror: () => image.classList.add("missing") });
    const parts = [[...name].slice(0, -KEPT_LETTERS), [...name].slice(-KEPT_LETTERS)].map((part) => element("span", {}, part.join("")));
    const properties = { title: name, ariaLabel: name, onclick: () => command({ do: "open", index }) };
    return element("button", properties, image, element("div", {}, ...parts));
  };
  current = undefined;
  $("clips").hidden = $("export-all").hidden = !clips.length;
  $("clips").replaceChildren(...clips.map(button));
});

on("status", ({ clip }) => {
  if (clip === null || clip === current) return;
  current = clip;
  [...$("clips").children].forEach((button, index) => (button.ariaPressed = index === clip));
  const chosen = $("clips").children[clip];
  $("clips").scrollLeft = chosen.offsetLeft - ($("clips").clientWidth - chosen.clientWidth) / 2;
});

$("clips").addEventListener("wheel", (event) => {
  const strip = $("clips");
  if (event.ctrlKey || Math.abs(event.deltaX) > Math.abs(event.deltaY) || strip.scrollWidth <= strip.clientWidth) return;
  event.preventDefault();
  strip.scrollLeft += event.deltaY * (event.deltaMode ? 40 : 1);
});
