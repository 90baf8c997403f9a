// The forms of resources work without this script. It saves them some round trips: it adds and
// empties rows, and finds subjects while a person types.

const pause = 200; // milliseconds without a key before the node is asked

function addRow(button) {
  const field = button.closest(".field");
  const inputs = field.querySelector(".inputs");
  const row = field.querySelector("template").content.firstElementChild.cloneNode(true);
  for (const input of row.querySelectorAll("[name]")) input.name = input.name.replace(/\.\d+/, `.${inputs.children.length}`);
  inputs.append(row);
  row.querySelector(":is(input, textarea, select):not([type=hidden])").focus();
}

// An empty row removes its value, so the row stays in the form.
function emptyRow(button) {
  const inputs = button.closest(".row").querySelectorAll(":is(input, textarea, select):not([type=hidden], .language)");
  for (const input of inputs) input.value = "";
  inputs[0].focus();
}

function pick(input) {
  const list = input.closest(".picker").querySelector(".concepts");
  let request, timer;

  // What is ticked stays, whatever is typed next.
  function show(found) {
    const ticked = [...list.querySelectorAll("label:has(:checked)")];
    const isTicked = (e) => ticked.some((label) => label.control.value === e.querySelector("input")?.value);
    list.replaceChildren(...ticked, ...found.filter((e) => !isTicked(e)));
  }

  function ask() {
    clearTimeout(timer);
    request?.abort();
    const words = input.value.trim();
    if (words.length < 2 || /^(https?|urn):/.test(words)) return show([]);
    request = new XMLHttpRequest(); // which parses a page without any text passing for markup here
    request.open("GET", `${input.dataset.concepts}&${new URLSearchParams({ q: words })}`);
    request.responseType = "document";
    request.onload = ({ target }) => show([...target.response?.querySelectorAll(".concepts > *") ?? []]);
    request.send();
  }

  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(ask, pause);
  });
  input.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || input.form.id !== "record" || /^(https?|urn):/.test(input.value.trim())) return;
    event.preventDefault();
    ask();
  });
}

document.addEventListener("click", (event) => {
  if (event.target.matches("#record .add")) {
    event.preventDefault();
    addRow(event.target);
  } else if (event.target.matches("#record .remove")) {
    emptyRow(event.target);
  }
});

document.querySelectorAll("[data-concepts]").forEach(pick);
