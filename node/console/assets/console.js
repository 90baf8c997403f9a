// The pages work without this script. It keeps them live, shows an import's progress,
// and puts the cursor on a query's error.

const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function localTimes(root) {
  for (const time of all("time", root)) {
    const date = new Date(time.dateTime);
    if (time.dateTime.includes("T") && !isNaN(date)) {
      time.textContent = date.toLocaleString(time.closest("[lang]")?.lang === "de" ? "de-DE" : "en-GB", { dateStyle: "medium", timeStyle: "short" });
    }
  }
}

// send resolves to the finished request. Unlike fetch, it tells how far an upload has
// come, and parses a page without any text passing for markup here.
function send(method, address, prepare, body) {
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    request.open(method, address);
    request.onloadend = () => resolve(request);
    prepare(request);
    request.send(body);
  });
}

// live replaces each part marked data-live when the node's state has changed. It asks
// rather than holding a stream, of which a browser allows a host only six.
async function live() {
  const period = 1500;
  const sent = new Map(all("[data-live]").map((part) => [part.id, part.innerHTML]));
  let tag = document.body.dataset.tag;
  while (sent.size > 0) {
    await new Promise((resolve) => setTimeout(resolve, period));
    if (document.hidden || !getSelection().isCollapsed) continue;
    const reply = await send("GET", location.href, (request) => {
      request.responseType = "document";
      request.timeout = 20 * period;
      request.setRequestHeader("If-None-Match", tag);
    });
    document.getElementById("stale").hidden = reply.status === 200 || reply.status === 304;
    if (reply.status !== 200) continue;
    tag = reply.response.body.dataset.tag;
    for (const part of all("[data-live]", reply.response)) {
      if (sent.has(part.id) && sent.get(part.id) !== part.innerHTML) {
        sent.set(part.id, part.innerHTML);
        replace(document.getElementById(part.id), part);
      }
    }
  }
}

// replace keeps the focus, and what was unfolded.
function replace(old, part) {
  const key = (e) => e.href ?? e.ariaLabel ?? e.closest("details")?.textContent;
  const focus = old.contains(document.activeElement) && key(document.activeElement);
  const open = all("details[open]", old).map(key);
  old.replaceWith(part);
  localTimes(part);
  for (const details of all("details", part)) details.open = open.includes(key(details));
  all("a, button, summary", part).find((e) => key(e) === focus)?.focus({ preventScroll: true });
}

function summary(result) {
  const lines = result.contexts.map(({ context, added, removed }) =>
    `${context.slice(context.indexOf("/") + 1)}: ${added.toLocaleString("en")} added, ${removed.toLocaleString("en")} removed.`);
  const remarks = [...result.warnings, ...result.skipped];
  if (remarks.length > 10) remarks.splice(10, Infinity, `And ${remarks.length - 10} more warnings.`);
  return [...lines, ...remarks].join("\n");
}

async function upload(form) {
  const [button, bar, output] = ["button", "progress", "output"].map((name) => form.querySelector(name));
  const say = (text, tone) => Object.assign(output, { textContent: text, className: tone });
  const address = new URL(form.action);
  for (const input of all("[data-param]:checked, [data-param]:not([type])", form)) {
    address.searchParams.set(input.dataset.param, input.value.trim());
  }
  for (const input of all("[data-needs]", form)) {
    if (!address.searchParams.has(input.dataset.needs)) address.searchParams.delete(input.dataset.param);
  }
  button.disabled = true;
  Object.assign(bar, { hidden: false, value: 0 });
  const reply = await send("POST", address, (request) => {
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) => {
      bar.value = loaded / total;
      say(`Reading, ${Math.floor(100 * bar.value)}%`, "hint");
    };
    request.upload.onload = () => {
      bar.removeAttribute("value");
      say("Writing the statements…", "hint");
    };
  }, new FormData(form));
  button.disabled = false;
  bar.hidden = true;
  if (reply.status === 200) say(summary(reply.response), "notice good");
  else say(reply.response?.error ?? "The node did not answer. Its journal shows whether the import arrived.", "notice bad");
}

// pointAt selects the word at an error's place, whose column counts characters.
function pointAt(editor, { line, column }) {
  const lines = editor.value.split("\n");
  const before = [...lines.slice(0, line - 1), [...(lines[line - 1] ?? "")].slice(0, column - 1).join("")].join("\n");
  editor.focus();
  editor.setSelectionRange(before.length, before.length + editor.value.slice(before.length).match(/^[\w:?]+|^\S?/u)[0].length);
}

document.addEventListener("submit", (event) => {
  const risky = [event.submitter, ...all(":checked", event.target)].find((e) => e?.dataset.confirm);
  if (risky && !confirm(risky.dataset.confirm)) {
    event.preventDefault();
  } else if (event.target.id === "import") {
    event.preventDefault();
    upload(event.target);
  }
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) event.target.form?.querySelector("button")?.click();
});

// The admin's menu closes as menus do. Without this script its summary closes it.
const menu = document.getElementById("menu");
if (menu) {
  for (const type of ["click", "focusin"]) document.addEventListener(type, ({ target }) => { menu.open &&= menu.contains(target); });
  menu.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    menu.open = false;
    menu.querySelector("summary").focus();
  });
}

const fault = document.querySelector("#asking [data-line]");
if (fault) pointAt(document.getElementById("query"), fault.dataset);
for (const e of all("[data-script]")) e.hidden = false;
live();
localTimes(document);
