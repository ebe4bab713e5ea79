// The input's log curve, and the output's format, quality and size.

import { $, element, setText } from "./dom.js";
import { on } from "./link.js";
import { command } from "./toasts.js";

let writes = "Exports";

on("hello", ({ exports }) => (writes = exports ? "Exports" : "Records"));

on("chain", ({ menus }) => {
  for (const [name, { labels, chosen, applies }] of Object.entries(menus)) {
    const menu = $(`menu-${name}`);
    if (String(labels) !== String([...menu.options].map((option) => option.value))) {
      menu.replaceChildren(...labels.map((label) => element("option", { value: label }, label)));
    }
    menu.value = chosen;
    menu.parentElement.hidden = !applies;
    menu.onchange = () => command({ do: "choose", name, label: menu.value });
  }
});

on("status", ({ log, format, shape }) => {
  setText($("log-help"), log ? `Shown as ${log} will look. It is written as log, unless Tonemap or Lut converts it.` : "");
  setText($("output-help"), format ? `${writes} as ${format}, ${shape.join("×")}.` : "");
});
