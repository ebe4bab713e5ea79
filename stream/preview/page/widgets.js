// An editor for each kind of option. Each takes the option's declaration and a function that sends a value,
// and gives the `field` that the label names, what goes `beside` and `below` it, and `show(value)`.

import { $, element, fill, icon, title } from "./dom.js";
import { endPicking, pickPoint } from "./pointer.js";

const SLIDER_STEPS = 100;
const LOGARITHMIC_RATIO = 500;

// What is typed goes to the server as it is, which knows best why it will not do.
function typed(option, send) {
  const field = element("input", { type: "text", className: option.kind, placeholder: "auto", spellcheck: false, autocomplete: "off" });
  field.onchange = () => send(field.value.trim() || null);
  return { field, beside: [field], show: (value) => (field.value = Array.isArray(value) ? value.join(", ") : (value ?? "")) };
}

function number(option, send) {
  const text = typed(option, send);
  const { minimum, maximum } = option;
  if (minimum === null || maximum === null) return text;
  const whole = option.kind === "integer";
  const logarithmic = !whole && minimum > 0 && maximum / minimum >= LOGARITHMIC_RATIO;
  const toSlider = logarithmic ? Math.log10 : Number;
  const [min, max] = [toSlider(minimum), toSlider(maximum)];
  const step = whole ? 1 : 10 ** Math.floor(Math.log10((max - min) / SLIDER_STEPS || 1));
  const slider = element("input", { type: "range", min, max, step, ariaLabel: `${title(option.name)} slider` });
  slider.oninput = () => {
    const value = logarithmic ? Number((10 ** slider.value).toPrecision(2)) : slider.valueAsNumber;
    show(value);
    send(Math.min(maximum, Math.max(minimum, value)));
  };
  function show(value) {
    text.show(value);
    slider.classList.toggle("unset", typeof value !== "number");
    // Rounding must not pull a logarithmic slider back from the step that a key just took.
    if (!logarithmic || value === null || Math.abs(toSlider(value) - slider.value) > 0.025) slider.value = typeof value === "number" ? toSlider(value) : (min + max) / 2;
    slider.ariaValueText = value ?? "auto";
    fill(slider);
  }
  return { ...text, below: slider, show };
}

function choice(option, send) {
  const choices = [...(option.optional && option.default === null ? [null] : []), ...option.choices];
  const field = element("select", {}, ...choices.map((value) => element("option", {}, String(value ?? "auto"))));
  field.onchange = () => send(choices[field.selectedIndex]);
  return { field, beside: [field], show: (value) => (field.selectedIndex = choices.indexOf(value)) };
}

function boolean(option, send) {
  if (option.default === null) return choice({ ...option, choices: [true, false] }, send);
  const field = element("input", { type: "checkbox", role: "switch", onchange: () => send(field.checked) });
  return { field, beside: [field], show: (value) => (field.checked = value) };
}

function point(option, send) {
  const text = typed(option, send);
  const marker = $("markers").appendChild(element("span", { className: "marker", hidden: true }));
  const pick = element("button", { ariaPressed: false, ariaLabel: `Pick ${option.name} on the picture` }, icon("target"), "Pick");
  pick.onclick = async () => {
    if (pick.ariaPressed === "true") return endPicking();
    pick.ariaPressed = true;
    const place = await pickPoint();
    pick.ariaPressed = false;
    if (place) send(place);
  };
  function show(value) {
    text.show(value);
    marker.hidden = !value;
    value?.forEach((part, n) => marker.style.setProperty(n ? "--y" : "--x", part));
  }
  return { ...text, beside: [text.field, pick], show };
}

function colour(option, send) {
  const text = typed(option, send);
  const swatch = element("input", { type: "color", ariaLabel: `${title(option.name)} picker` });
  swatch.oninput = () => send(swatch.value.match(/\w\w/g).map((hex) => Number((parseInt(hex, 16) / 255).toFixed(3))));
  function show(value) {
    text.show(value);
    swatch.classList.toggle("unset", !value);
    swatch.value = `#${(value ?? [0.8, 0.8, 0.8]).map((part) => Math.round(255 * part).toString(16).padStart(2, "0")).join("")}`;
  }
  return { ...text, beside: [text.field, swatch], show };
}

function path() {
  const field = element("output");
  return { field, beside: [field], show: (name) => (field.value = name ?? "command line only") };
}

const WIDGETS = { number, integer: number, choice, boolean, point, colour, path };

export const widgetFor = (option, send) => (WIDGETS[option.kind] ?? typed)(option, send);
