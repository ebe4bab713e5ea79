// A card for each stage in the chain, made from the stage's own declaration.

import { makeControl } from "./control.js";
import { $, element, iconButton, sentence, setText, title, withCode } from "./dom.js";
import { on } from "./link.js";
import { endPicking } from "./pointer.js";
import { command } from "./toasts.js";

const LEADING_OPTIONS = 2; // Stages declare first the controls that matter most.
let cards = new Map();
const unfolded = new Set();

function makeCard({ id, name, declared: stage }, place, slots) {
  const controls = new Map(stage.options.map((option) => [option.name, makeControl(id, option)]));

  const enabled = element("input", { type: "checkbox", role: "switch", id: `on-${id}`, ariaLabel: `Use ${name}`, title: "Switch off to bypass" });
  enabled.onchange = () => command({ do: "bypass", id, on: !enabled.checked });
  const mover = (way, step) =>
    Object.assign(iconButton(way, `Move ${name} ${way}`, () => command({ do: "move", id, place: place + step })), {
      id: `${way}-${id}`,
      hidden: slots.length === 1,
      ariaDisabled: !slots[place + step],
    });
  const cost = element("span", { className: "cost", title: "Time per frame" });
  const fault = element("p", { className: "refusal", role: "alert" });
  const remove = iconButton("close", `Remove ${name}`, () => {
    $("add-button").focus({ preventScroll: true });
    command({ do: "remove", id });
  });
  const decided = element("p", { className: "verdict", title: "What it has decided for this shot" });
  const effect = element("p", { className: "effect" });
  const leading = element("div");
  const summary = element("summary");
  const more = element("details", { open: unfolded.has(id) }, summary);
  more.ontoggle = () => (more.open ? unfolded.add(id) : unfolded.delete(id));
  const card = element(
    "li",
    { ariaLabel: name },
    element("div", { className: "line" }, enabled, element("h3", {}, title(name)), cost, mover("up", -1), mover("down", 1), remove),
    element("p", { className: "help" }, ...withCode(stage.help)),
    fault,
    decided,
    effect,
    element("div", { className: "options" }, leading, more),
  );
  for (const [n, option] of stage.options.entries()) {
    const leads = n < LEADING_OPTIONS || option.kind === "point" || option.name === "method" || stage.options.length === LEADING_OPTIONS + 1;
    (leads ? leading : more).append(controls.get(option.name).row);
  }
  let advice;

  function update(slot) {
    enabled.checked = !slot.bypassed && !slot.fault;
    card.classList.toggle("off", !enabled.checked);
    setText(fault, slot.fault ? `Switched off because it failed: ${slot.fault}` : "");
    advice = slot.advice;
    for (const [key, control] of controls) {
      control.update(slot.values[key]);
      control.row.hidden = slot.hidden.includes(key);
    }
    const count = more.querySelectorAll(".control:not([hidden])").length;
    more.hidden = !count;
    setText(summary, `${count} more option${count === 1 ? "" : "s"}`);
  }

  function report(milliseconds, levels, verdict) {
    setText(decided, verdict ? `${sentence(verdict.name)}, ${Math.round(100 * verdict.confidence)}% sure` : "");
    setText(cost, milliseconds === undefined ? "" : `${milliseconds.toFixed(1)} ms`);
    effect.classList.toggle("idle", levels === 0);
    const idle = `Changing nothing${advice ? `: ${advice}` : ""}`;
    setText(effect, levels === undefined ? "" : levels ? `Changing the picture by ${levels.toFixed(1)} levels` : idle);
  }
  return { card, update, report };
}

function rebuild(slots) {
  const focused = document.activeElement.id;
  const grew = cards.size > 0 && slots.length === cards.size + 1;
  endPicking();
  $("markers").replaceChildren();
  cards = new Map(slots.map((slot, place) => [slot.id, makeCard(slot, place, slots)]));
  $("chain").replaceChildren(...[...cards.values()].map(({ card }) => card));
  if (focused) $(focused)?.focus();
  if (grew) $("chain").lastChild.scrollIntoView({ block: "nearest" });
}

function fillMenu(menu, entries, commandFor) {
  const item = ([name, note]) =>
    element("button", { popoverTargetElement: menu, onclick: () => command(commandFor(name)) }, element("b", {}, title(name)), element("span", {}, ...withCode(note)));
  menu.replaceChildren(...entries.map(item));
}

on("hello", ({ stages, presets }) => {
  cards = new Map();
  $("chain").replaceChildren();
  fillMenu($("stages"), Object.entries(stages), (stage) => ({ do: "add", stage }));
  fillMenu($("presets"), Object.entries(presets), (name) => ({ do: "preset", name }));
});

on("chain", ({ slots }) => {
  if (String(slots.map((slot) => slot.id)) !== String([...cards.keys()])) rebuild(slots);
  for (const slot of slots) cards.get(slot.id).update(slot);
});

on("status", ({ milliseconds, levels, verdicts }) => {
  for (const [id, card] of cards) card.report(milliseconds[id], levels[id], verdicts[id]);
});
