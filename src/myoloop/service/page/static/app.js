// The page's entry: the list of subjects, and whichever one the address names.

import { repeat } from "./api.js";
import { $ } from "./dom.js";
import { chosenSubject, drawList, refreshList } from "./list.js";
import { showSubject } from "./subject.js";

let shown = new AbortController();

function navigate() {
  shown.abort();
  shown = new AbortController();
  const subject = chosenSubject();
  document.body.classList.toggle("chosen", subject !== null);
  document.title = subject === null ? "myoloop" : `${subject} · myoloop`;
  $("subject").hidden = true;
  $("placeholder").textContent = subject === null ? "Choose a subject." : "Loading…";
  drawList();
  if (subject !== null) showSubject(subject, shown.signal);
}

addEventListener("hashchange", navigate);
$("search").addEventListener("input", drawList);
repeat(refreshList, 2000);
navigate();
