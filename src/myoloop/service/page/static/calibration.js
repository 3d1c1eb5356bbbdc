// Guided calibration and enrolment: the form, the prompts, the job, and its result.

import { ended, pagePath, repeat, request, subjectPath } from "./api.js";
import { $, element, setChildren, setText } from "./dom.js";
import { readForm, resetForm, tickOnly } from "./plan.js";
import { Recorder, showPrompt } from "./recorder.js";
import { percent, sentence } from "./words.js";

const RENEW_HOLD_MS = 2000;

export function calibrate(state, feed, leaving) {
  const [dialog, open] = [$("calibration"), new AbortController()];
  const hold = handHolder(state.subject, open.signal);
  let kept = new Map(); // each movement's repetitions, while another is recorded again
  let keptFrom = null;

  async function run() {
    const plan = readForm(state, feed);
    const from = `${feed.stream.id} ${plan.shape}`;
    if (from !== keptFrom) [kept, keptFrom] = [new Map(), from];
    showPrompt("Holding the hand still…");
    showStep("prompting", "stop");
    await record(plan, feed, kept, hold, open.signal);
    const labels = [...new Set(plan.takes.map(({ label }) => label))];
    const segments = labels.flatMap((label) => kept.get(label).map((samples) => ({ label, samples })));
    const mask = plan.enrol ? null : feed.stream?.channel_status.map((status) => status !== "masked");
    showPrompt("Relax. Working out the model…");
    $("phase").removeAttribute("value");
    setText($("stop"), "Close, and leave it to finish");
    try {
      const body = { segments, enrol: plan.enrol, channel_mask: mask };
      const job = await request("POST", subjectPath(state.subject, "calibrations"), body);
      const { result } = await ended(job, open.signal, ({ error }) => setText($("step"), error ? `Waiting: ${error}` : ""));
      kept.clear();
      showResult(result);
      offerAgain(result.left_out.map(({ label }) => label));
    } catch (error) {
      dropRefused(kept, error.message);
      throw error;
    }
  }

  function offerAgain(doubtful) {
    $("again").textContent = doubtful.length ? `Record ${[...new Set(doubtful)].join(", ")} again` : "Record again";
    $("again").onclick = () => {
      if (doubtful.length) tickOnly(doubtful);
      showForm();
    };
  }

  function showForm(error) {
    if (open.signal.aborted) return;
    const others = kept.size ? ` Kept, and not asked for again: ${[...kept.keys()].join(", ")}.` : "";
    $("refusal").textContent = error ? `▲ ${sentence(error.message)}${others}` : "";
    showStep("setup", state.about || error ? "start" : "movements");
  }

  $("calibration-title").textContent = `${state.about ? "Recalibrate" : "Enrol"} subject ${state.subject}`;
  $("setup").onsubmit = (event) => {
    event.preventDefault();
    run().catch(showForm);
  };
  $("again").hidden = !state.about;
  dialog.querySelectorAll(".close").forEach((button) => (button.onclick = () => dialog.close()));
  dialog.onclose = () => open.abort();
  leaving.addEventListener("abort", () => dialog.close(), { signal: open.signal });
  feed.addEventListener("update", () => showTrial(feed.decision), { signal: open.signal });
  resetForm(state);
  dialog.showModal();
  showForm();
}

/** Returns a function that holds the hand still from then on, until `signal` or the page ends. */
function handHolder(subject, signal) {
  const holder = [...crypto.getRandomValues(new Uint32Array(3))].map((part) => part.toString(16)).join("");
  const path = pagePath("hold", { subject, holder });
  const release = () => request("DELETE", path).catch(() => {}); // the lease also ends by itself
  let renewal = null;
  const renew = () => (renewal = request("PUT", path));
  signal.addEventListener("abort", () => renewal?.then(release, release));
  addEventListener("pagehide", release, { signal });
  repeat(async () => renewal && renew().catch(() => {}), RENEW_HOLD_MS, signal);
  return () =>
    renew().catch((error) => {
      renewal = null;
      throw error;
    });
}

async function record({ takes }, feed, kept, hold, closing) {
  const unseen = new AbortController();
  const stop = () => unseen.abort(new Error("the page was hidden, so the wearer could not see the prompts"));
  document.addEventListener("visibilitychange", stop, { once: true, signal: closing });
  const recorder = new Recorder(feed, AbortSignal.any([closing, unseen.signal]));
  const wanted = takes.filter(({ label }) => !kept.has(label));
  const recorded = new Map(wanted.map(({ label }) => [label, []]));
  setText($("step"), "");
  setText($("stop"), "Stop");
  await hold();
  await recorder.until(() => feed.decision?.reason === "calibrating");
  for (const [step, { label, prompt, kind }] of wanted.entries()) {
    setText($("step"), `Recording ${step + 1} of ${wanted.length}. The hand is held still.`);
    recorded.get(label).push(await recorder.take(prompt, kind));
  }
  recorded.forEach((each, label) => kept.set(label, each));
}

/** A refusal quotes the movements that it is about. If it names none, all are in doubt. */
function dropRefused(kept, message) {
  const named = [...kept.keys()].filter((label) => message.includes(`'${label}'`) || message.includes(`"${label}"`));
  if (!named.length) kept.clear();
  named.forEach((label) => kept.delete(label));
}

function showStep(step, focused) {
  for (const each of ["setup", "prompting", "result"]) $(each).hidden = each !== step;
  $(focused).focus();
}

function showResult(result) {
  const isFirst = result.parent_version === null;
  const facts = [[isFirst ? "Validation accuracy" : `Accuracy of the new version ${result.version}`, percent(result.accuracy, 1)]];
  if (!isFirst) facts.push([`Version ${result.parent_version}, on the same signal`, percent(result.previous_accuracy, 1)]);
  if (result.rotation != null) facts.push(["The ring", placement(result)]);
  facts.push(...result.left_out.map(({ label, reason }) => [`▲ Left out: ${label}`, sentence(reason)]));
  if (!result.promoted) facts.push(["Why", sentence(result.reason)]);
  $("verdict").textContent = result.promoted ? `✓ Version ${result.version} is now serving` : "○ The present model stays";
  setChildren($("facts"), facts.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));
  showStep("result", "verdict");
}

function placement({ rotation, mirrored }) {
  const turn = rotation ? `turned by ${Number(rotation.toFixed(2))} electrodes` : "not turned";
  return mirrored ? `mirrored, and ${turn}` : turn;
}

function showTrial(decision) {
  if ($("result").hidden) return;
  const read = decision?.raw_label == null ? "–" : `${decision.raw_label} (${percent(decision.confidence)})`;
  $("trial").replaceChildren("Try each movement while the hand is still held. The model reads:", element("strong", {}, read));
}
