// The job: all that the user has given, and the answers that they keep. It outlives a reload.
//
// The tab remembers it, but for the content of uploads and answers. The server has those, by id,
// so that they are deleted with its folder.
"use strict";

const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const form = byId("inputs");
const tables = all("[data-table]").map((box) => box.dataset.table);

let uploads = {}; // by table: the file's id and name, and its content until the server has it
let picks = {}; // by table, then by question
let borrowed = form.dataset.borrowed.split(" "); // choices that the example made, not the user
let earlier = []; // inputs that were given for earlier surveys, until the user says whose they are
let kept = {}; // by the answer's id: its number, and the inputs that gave it
let remembered = true;

const values = () => Object.fromEntries(new FormData(form));

function presentInputs() {
  const files = Object.entries(uploads).map(([table, { id, name }]) => [table, { id, name }]);
  const inputs = { values: values(), uploads: Object.fromEntries(files), picks, borrowed, earlier };
  return structuredClone(inputs);
}

function setValue(name, value) {
  for (const input of all(`[name=${name}]`, form)) {
    if (["radio", "checkbox"].includes(input.type)) input.checked = input.value === value;
    else input.value = value;
  }
}

function setInputs(inputs) {
  ({ uploads, picks, borrowed, earlier } = structuredClone(inputs));
  for (const { name } of all("[name]", form)) setValue(name, inputs.values[name] ?? "");
}

function remember() {
  try {
    sessionStorage.setItem("job", JSON.stringify({ inputs: presentInputs(), kept }));
    remembered = true;
  } catch {
    remembered = false; // megabytes were pasted, or the browser allows no storage
  }
}

function recall() {
  try {
    const job = JSON.parse(sessionStorage.getItem("job"));
    if (!job) return;
    setInputs(job.inputs);
    kept = job.kept;
  } catch {
    remembered = false;
  }
}

const exampleInputs = presentInputs();
recall();

window.addEventListener("beforeunload", (event) => {
  if (!remembered || Object.values(uploads).some((file) => "content" in file)) {
    event.preventDefault(); // the browser then asks whether to leave
  }
});

// Back may bring the page out of the browser's cache, with its connection cut.
window.addEventListener("pageshow", (event) => event.persisted && location.reload());
