// The subjects, in the service's order: those that need attention first.

import { pagePath, request } from "./api.js";
import { $, element, setChildren, setText } from "./dom.js";
import { SIGNS, concern, sentence } from "./words.js";

const MOST_SHOWN = 100;
const MOST_CONCERNS = 2;
let subjects = null;

export const chosenSubject = () => new URLSearchParams(location.hash.slice(1)).get("subject");

export async function refreshList() {
  try {
    subjects = (await request("GET", pagePath("subjects"))).subjects;
    $("offline").hidden = true;
  } catch (error) {
    setText($("offline"), `▲ What you see is out of date. ${sentence(error.message)}`);
    $("offline").hidden = false;
  }
  drawList();
}

export function drawList() {
  if (subjects === null) return;
  const wanted = $("search").value.trim().toLowerCase();
  const found = subjects.filter((row) => row.subject.toLowerCase().includes(wanted));
  setText($("subject-count"), count(found));
  setChildren($("subjects"), found.slice(0, MOST_SHOWN).map(entry));
}

function count(found) {
  if (!subjects.length) return "No subject yet. Run dvc repro, or connect a new wearer's gateway to enrol them.";
  if (!found.length) return "No subject matches.";
  const urgent = found.filter((row) => row.urgency).length;
  const more = found.length > MOST_SHOWN ? `. The first ${MOST_SHOWN} are shown` : "";
  return `${urgent} of ${found.length} need${urgent === 1 ? "s" : ""} attention${more}`;
}

function entry(row) {
  const notes = row.concerns.map(concern).map(([level, headline]) => [level, `${SIGNS[level]} ${headline}`]);
  if (notes.length > MOST_CONCERNS + 1) {
    notes.splice(MOST_CONCERNS, Infinity, ["plain", `and ${notes.length - MOST_CONCERNS} more`]);
  }
  notes.push(["plain", row.streaming ? "● Streaming" : "○ Not streaming"]);
  const link = element(
    "a",
    {
      href: `#${new URLSearchParams({ subject: row.subject })}`,
      "aria-current": row.subject === chosenSubject() ? "page" : null,
    },
    element("strong", {}, row.subject),
    ...notes.map(([level, text]) => element("small", { class: level }, text)),
  );
  return element("li", {}, link);
}
