// Making elements. Text only ever goes in as text, never as markup.

const SVG = "http://www.w3.org/2000/svg";
const ICONS = {
  back: "M7 6v12M18 6l-8 6 8 6z",
  camera: "M3 8h4l2-3h6l2 3h4v11H3zM15 13a3 3 0 1 1-6 0 3 3 0 0 1 6 0",
  close: "M6 6l12 12M18 6L6 18",
  dot: "M18 12a6 6 0 1 1-12 0 6 6 0 0 1 12 0",
  down: "M6 9l6 6 6-6",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  forward: "M17 6v12M6 6l8 6-8 6z",
  layers: "M12 4l9 5-9 5-9-5zM3 14l9 5 9-5",
  lens: "M17 10.5a6.5 6.5 0 1 1-13 0 6.5 6.5 0 0 1 13 0M15.5 15.5L20 20",
  out: "M12 15V4M7 9l5-5 5 5M5 14v6h14v-6",
  pause: "M7 5h3v14H7zM14 5h3v14h-3z",
  play: "M8 5l11 7-11 7z",
  plus: "M12 5v14M5 12h14",
  redo: "M15 5l5 5-5 5M20 10H9a4.5 4.5 0 0 0 0 9h3",
  reset: "M5 5v5h5M5.5 10A7 7 0 1 1 5.5 15",
  sides: "M9 7l-5 5 5 5M15 7l5 5-5 5",
  split: "M4 6h16v12H4zM12 3v18",
  target: "M12 2v5M12 17v5M2 12h5M17 12h5M19 12a7 7 0 1 1-14 0 7 7 0 0 1 14 0",
  undo: "M9 5l-5 5 5 5M4 10h11a4.5 4.5 0 0 1 0 9h-3",
  up: "M6 15l6-6 6 6",
};

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export function icon(name) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.ariaHidden = "true";
  svg.appendChild(document.createElementNS(SVG, "path")).setAttribute("d", ICONS[name]);
  return svg;
}

export const iconButton = (name, label, onclick) =>
  element("button", { className: "plain", title: label, ariaLabel: label, onclick }, icon(name));

// Writing the same text again would make a screen reader say it again.
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// Lets the stylesheet colour a slider's track up to its thumb.
export function fill(range) {
  range.style.setProperty("--filled", (range.value - range.min) / (range.max - range.min || 1));
}

// Text in which `backticks` mark code.
export const withCode = (text) => text.split("`").map((part, n) => (n % 2 ? element("code", {}, part) : part));

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const title = (name) => sentence(name.replaceAll("_", " "));
export const clamp = (value, low = 0, high = 1) => Math.min(high, Math.max(low, value));

export function clock(seconds) {
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  const minutes = seconds < 3600 ? Math.floor(seconds / 60) : `${Math.floor(seconds / 3600)}:${two((seconds / 60) % 60)}`;
  return `${minutes}:${two(seconds % 60)}`;
}
