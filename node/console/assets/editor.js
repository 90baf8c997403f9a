// The forms of resources work without this script. It saves them some round trips: it adds, moves and
// empties rows, and finds subjects while a person types.

const pause = 200; // milliseconds without a key before the node is asked

// The node reads the order of the rows from their names.
function renumber(inputs) {
  [...inputs.children].forEach((row, i) => {
    for (const input of row.querySelectorAll("[name]")) input.name = input.name.replace(/\.\d+/, `.${i}`);
  });
}

function moveUp(button) {
  const row = button.closest(".row");
  row.after(row.previousElementSibling);
  renumber(row.parentElement);
  row.closest(".field").querySelector('[name$=".moved"]').value = "yes";
  if (!row.previousElementSibling) row.querySelector("input:not([type=hidden])").focus(); // the first row has no such button
}

function addRow(button) {
  const field = button.closest(".field");
  const inputs = field.querySelector(".inputs");
  const row = field.querySelector("template").content.firstElementChild.cloneNode(true);
  for (const e of row.querySelectorAll("[data-script]")) e.hidden = false;
  inputs.append(row);
  renumber(inputs);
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
    if (document.activeElement === input) input.closest(".picker").scrollIntoView({ block: "nearest" }); // or the bar with Save may cover it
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
  } else if (event.target.matches("#record .up")) {
    event.preventDefault();
    moveUp(event.target);
  } else if (event.target.matches("#record .remove")) {
    emptyRow(event.target);
  }
});

document.querySelectorAll("[data-concepts]").forEach(pick);
