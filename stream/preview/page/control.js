// One option's row: its label, its editor, its help and the reason that a value was refused.

import { element, iconButton, sentence, title, withCode } from "./dom.js";
import { ask } from "./link.js";
import { widgetFor } from "./widgets.js";

export function makeControl(id, option) {
  const widget = widgetFor(option, send);
  const key = `stage-${id}-${option.name}`;
  const help = element("p", { className: "help", id: `${key}-help` }, ...withCode(option.help));
  const refusal = element("p", { className: "refusal", id: `${key}-refusal`, role: "alert" });
  const reset = iconButton("reset", `Reset ${option.name}`, () => {
    widget.field.focus();
    send(null);
  });
  const label = element("label", { htmlFor: key }, title(option.name));
  widget.field.id = key;
  widget.field.setAttribute("aria-describedby", `${help.id} ${refusal.id}`);
  let accepted;
  let sending = 0;

  async function send(value) {
    sending++;
    const reason = await ask({ do: "set", id, option: option.name, value });
    if (--sending) return;
    refusal.textContent = sentence(reason?.replace(/^\w+: /, "") ?? "");
    widget.field.ariaInvalid = Boolean(reason);
    if (reason) reset.hidden = false;
    else show();
  }

  function show() {
    widget.show(accepted);
    reset.hidden = option.kind === "path" || String(accepted) === String(option.default);
  }

  // The server's echo of an earlier value must not pull a slider from under the hand.
  function update(value) {
    const changed = JSON.stringify(value) !== JSON.stringify(accepted);
    accepted = value;
    if (changed && !sending) show();
  }

  const line = element("div", { className: "line" }, label, reset, ...widget.beside);
  return { row: element("div", { className: "control" }, line, widget.below, refusal, help), update };
}
