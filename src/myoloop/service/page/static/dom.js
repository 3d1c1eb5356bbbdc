// Elements are made here and nowhere else, so that users' text only ever becomes text nodes.

export const $ = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value != null) node.setAttribute(name, value);
  }
  node.append(...children.filter(Boolean));
  return node;
}

/** Leaves equal text alone, or a screen reader would say it again. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Replaces the children if they differ, and keeps the keyboard's focus on the same link. */
export function setChildren(node, children) {
  const old = [...node.children];
  if (old.length === children.length && old.every((each, i) => each.isEqualNode(children[i]))) return;
  const focused = node.contains(document.activeElement) && document.activeElement.href;
  node.replaceChildren(...children);
  if (focused) [...node.querySelectorAll("a")].find((link) => link.href === focused)?.focus();
}

/** Resolves to whether the user agreed. */
export function confirmed(question, action) {
  const dialog = $("question");
  $("question-text").textContent = question;
  $("yes").textContent = action;
  $("yes").onclick = () => dialog.close("yes");
  $("no").onclick = () => dialog.close();
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}
