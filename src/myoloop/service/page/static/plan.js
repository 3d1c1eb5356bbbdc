// The form before a calibration: which movements, and how often.

import { $, element } from "./dom.js";
import { RECORD_S } from "./recorder.js";
import { channels } from "./words.js";

const BYTES_PER_VALUE = 14;

export function resetForm({ about, concerns }) {
  const faulty = concerns.filter(({ kind }) => kind === "faulty").map(({ channel }) => channel);
  const caution = `◆ The signal looks wrong on ${channels(faulty)}. If an electrode is at fault, mend it or switch it off first, or the model learns the fault.`;
  $("caution").textContent = faulty.length ? caution : "";
  $("setup").reset();
  $("known").hidden = !about;
  $("unknown").hidden = Boolean(about);
  $("repetitions").min = about ? 1 : 2;
  $("repetitions").value = about ? 1 : 3;
  const choices = (about?.labels ?? []).map((label) =>
    element("label", { class: "choice" }, element("input", { type: "checkbox", value: label, checked: "" }), label),
  );
  $("choices").replaceChildren(...choices);
}

export function tickOnly(movements) {
  $("choices").querySelectorAll("input").forEach((box) => (box.checked = movements.includes(box.value)));
}

/** The movements in the order of their prompts, rest first. Throws if they cannot be sent. */
export function readForm({ about, limits }, feed) {
  if (!feed.stream) throw new Error("the gateway is not streaming");
  const rest = about ? about.rest_label : $("rest").value.trim();
  const typed = [rest, ...$("movements").value.split("\n").map((line) => line.trim())];
  const ticked = [...$("choices").querySelectorAll(":checked")].map((box) => box.value);
  const movements = [...new Set((about ? ticked : typed).filter(Boolean))];
  movements.sort((a, b) => (b === rest) - (a === rest));
  if (!about && !rest) throw new Error("name the relaxed state");
  if (movements.length < (about ? 1 : 2)) throw new Error(`${about ? "choose" : "name"} at least one movement`);
  const repetitions = $("repetitions").valueAsNumber;
  const room = Math.min(limits.samples, limits.body_bytes / BYTES_PER_VALUE / feed.channelCount);
  const most = Math.floor(room / Math.round(RECORD_S * feed.stream.sample_rate_hz));
  if (movements.length * repetitions > most) {
    throw new Error(`the service takes ${most} recordings of this device at once, and these are ${movements.length * repetitions}`);
  }
  const enrol = { sample_rate_hz: feed.stream.sample_rate_hz, rest_label: rest, envelope: $("envelope").checked };
  return { movements, repetitions, rest, enrol: about ? null : enrol };
}
