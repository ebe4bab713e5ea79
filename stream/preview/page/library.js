// The strip of a folder's clips and pictures.

import { $, element } from "./dom.js";
import { on } from "./link.js";
import { command } from "./toasts.js";

let current;

on("hello", ({ clips }) => {
  const button = (name, index) => {
    const image = element("img", { loading: "lazy", alt: "", src: `thumbnails/${index}.jpg`, onerror: () => image.classList.add("missing") });
    return element("button", { title: name, onclick: () => command({ do: "open", index }) }, image, element("span", {}, name));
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
