// The movement that is being made, the model that answers, its adaptation, and its versions.

import { $, element, setChildren, setText } from "./dom.js";
import { HOLDS, adaptation, channels, leftOut, percent, when } from "./words.js";

export function drawMovement(decision) {
  const guess = decision?.raw_label == null ? "" : `. Best guess: ${decision.raw_label}`;
  const why = decision?.reason ? `${HOLDS[decision.reason] ?? decision.reason}${guess}` : "";
  setText($("movement"), decision ? (decision.label ?? "Holding still") : "No stream");
  setText($("movement-note"), why);
  for (const name of ["confidence", "speed"]) {
    $(name).value = decision?.[name] ?? 0;
    setText($(`${name}-text`), decision ? percent(decision[name]) : "–");
  }
}

export function drawModel({ serving, about, adaptation: adapted }) {
  const accuracy = serving?.accuracy ?? null;
  const [title, note] = serving ? describe(serving, about) : ["No model yet", ""];
  setText($("accuracy"), accuracy === null ? "–" : percent(accuracy, 1));
  const meaning = adapted?.is_adapted ? "estimated, partly by its own labels" : "expected accuracy";
  setText($("accuracy-note"), accuracy === null ? "" : meaning);
  setText($("model"), title);
  setText($("model-note"), note);
}

function describe({ version, kind, channel_mask: mask, retraining }, about) {
  const without = `without ${channels(leftOut(mask))}`;
  const whole = `With every channel: ${percent(about.validation_accuracy, 1)}.`;
  const isRetraining = retraining === "queued" || retraining === "running";
  switch (kind) {
    case "champion":
      return [`Version ${version}, with every channel`, ""];
    case "retrained":
      return [`Version ${version}, retrained ${without}`, whole];
    case "standby":
      return [`Standby of version ${version}, ${without}`, isRetraining ? `${whole} Retraining…` : whole];
    default:
      return ["No model can answer without a channel", whole];
  }
}

export function drawAdaptation({ about, adaptation: state }) {
  $("adaptation").hidden = !about;
  if (!about) return;
  const isOn = about.adaptation === "on";
  const [headline, note] = isOn ? adapting(state) : NOT_ADAPTING[about.adaptation];
  setText($("adaptation-state"), headline);
  setText($("adaptation-note"), note);
  $("undo").hidden = !state.is_adapted;
  $("adapting").hidden = about.adaptation === "off_in_project";
  $("adapting").setAttribute("aria-checked", isOn);
  setText($("adapting"), isOn ? "On" : "Off");
}

const NOT_ADAPTING = {
  off: ["○ Off for this wearer", "The model stays as it is, and no more signal is kept."],
  off_in_project: ["○ Off for the whole project", "The operator can turn it on in params.yaml."],
};

function adapting({ latest, on_trial: onTrial }) {
  if (!latest) return ["○ Watching", "The model adapts by itself when it stops fitting the wearer."];
  const trial = onTrial ? " The new version is undone if it fits the next minute of use worse." : "";
  return [adaptation(latest.code, latest), `At ${when(new Date(1000 * latest.time))}.${trial}`];
}

export function drawVersions({ about, outlook }) {
  const absent = !about ? "None yet." : outlook ? "MLflow cannot be reached." : "Asking MLflow…";
  const rows = outlook?.versions?.map((each) => version(each, about.champion_version));
  setChildren($("versions"), rows ?? [element("li", { class: "quiet" }, absent)]);
  $("rollback").hidden = !outlook?.previous;
  setText($("rollback"), `Roll back to version ${outlook?.previous}`);
}

function version(each, champion) {
  const how = each.kind === "retrained" ? ` without ${channels(leftOut(each.channel_mask))}` : "";
  const from = each.parent_version ? `, from version ${each.parent_version}` : "";
  const link = { href: each.run_url, target: "_blank", rel: "noreferrer" };
  return element(
    "li",
    {},
    element("time", {}, when(new Date(1000 * each.created))),
    element(
      "span",
      {},
      `Version ${each.version}`,
      each.version === champion && element("strong", {}, " ★\u00a0champion"),
      element("small", { class: "quiet" }, `${each.kind}${how}${from}`),
    ),
    /^https?:/.test(each.run_url) &&
      element("a", { ...link, "aria-label": `MLflow run of version ${each.version}` }, "MLflow run"),
  );
}
