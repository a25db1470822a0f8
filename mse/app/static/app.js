// Sends the whole form to the server, and shows only what was computed from its latest revision.
"use strict";

const PAUSE = 200; // milliseconds without a change, before the form is sent

let revision = 0;
let reading = 0; // how many files are still on their way from the disk
let timer;
let shown = null; // the id of the full answer on the page
let comparisons = 0; // how many have been asked for

// ---- The state of the answer: working, rough, full, faulty, failed, cancelled or closed

function setState(state, status) {
  if (state) document.body.dataset.state = state;
  if (status && byId("doing").textContent !== status) {
    byId("doing").textContent = byId("waiting").textContent = status;
  }
  const stopped = ["cancelled", "failed"].includes(document.body.dataset.state);
  byId("cancel").textContent = stopped ? "Carry on" : "Cancel";
}

const closed = () => document.body.dataset.state === "closed";

function withdrawAnswer() {
  const answer = byId("answer");
  if (answer.firstChild) byId("result").style.minHeight = `${answer.offsetHeight}px`; // no jump
  answer.replaceChildren();
  byId("brief").textContent = "";
  shown = null;
  comparisons += 1; // one that is on its way has the answer that has just gone
  all("#kept .unkept").forEach((cell) => cell.remove());
  all("#kept .shown").forEach((cell) => cell.classList.remove("shown"));
}

function changed() {
  revision += 1;
  withdrawAnswer();
  noteSurveys();
  mirror();
  remember();
  if (closed()) return;
  setState("working", "Working…");
  byId("progress").removeAttribute("value");
  clearTimeout(timer);
  timer = setTimeout(send, PAUSE);
}

function send() {
  if (reading) return;
  const example = tables.some(isExample);
  Shiny.setInputValue("form", { revision, values: values(), uploads, picks, earlier, example });
  compare();
}

function fill(box, html) {
  const focused = box.contains(document.activeElement) && document.activeElement.id;
  const opened = all("details[open]", box).map((details) => details.id);
  box.innerHTML = html;
  for (const id of opened) byId(id)?.setAttribute("open", "");
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

function showErrors(errors) {
  for (const line of all(".error")) {
    const name = line.id.replace(/-error$/, "");
    line.innerHTML = errors[name] ?? "";
    form.elements[name]?.setAttribute?.("aria-invalid", name in errors);
  }
}

function show(news) {
  if (news.revision !== revision) return;
  if (news.received) Object.values(uploads).forEach((file) => delete file.content);
  for (const [table, html] of Object.entries(news.read ?? {})) {
    const box = byId(`${table}-read`);
    const isNew = box.shown !== html;
    if (isNew || box.classList.contains("stale")) fill(box, (box.shown = html));
    if (isNew && !isExample(table)) byId(`${table}-contents`)?.setAttribute("open", "");
    box.classList.remove("stale");
  }
  if (news.errors) showErrors(news.errors);
  for (const [name, value] of Object.entries(news.used ?? {})) {
    if (!byId(name).value.trim()) byId(name).placeholder = value;
  }
  if (news.answer) {
    fill(byId("answer"), news.answer);
    byId("brief").textContent = document.querySelector("[data-brief]")?.dataset.brief ?? "";
    shown = news.id ?? null;
    compare();
    Promise.allSettled(all("#answer img").map((image) => image.decode())).then(() => {
      if (news.revision === revision) byId("result").style.minHeight = "";
    });
  }
  if (typeof news.share === "number") byId("progress").value = news.share;
  else byId("progress").removeAttribute("value");
  setState(news.state, news.status);
  mirror();
}

byId("cancel").addEventListener("click", () => {
  if (["cancelled", "failed"].includes(document.body.dataset.state)) return changed();
  revision += 1;
  clearTimeout(timer);
  Shiny.setInputValue("form", false);
  setState("cancelled", byId("answer").firstChild ? "Cancelled. The answer is rough." : "Cancelled.");
});

// ---- Kept answers

function compare() {
  const numbers = Object.entries(kept).map(([id, { number }]) => [id, number]);
  comparisons += 1;
  Shiny.setInputValue("compare", { serial: comparisons, kept: Object.fromEntries(numbers), shown });
  const button = byId("keep");
  if (!button) return;
  button.disabled = shown in kept;
  button.textContent = shown in kept ? `Kept, as answer ${kept[shown].number}` : "Keep, to compare";
}

function showComparison({ serial, html }) {
  if (serial === comparisons) fill(byId("kept"), html);
}

function keep() {
  const number = Math.max(0, ...Object.values(kept).map((answer) => answer.number)) + 1;
  kept[shown] ??= { number, inputs: presentInputs() };
  remember();
  compare();
}

function forget(ids) {
  for (const id of ids) delete kept[id];
  remember();
  compare();
}

function returnTo(inputs) {
  setInputs(inputs);
  for (const table of tables) byId(`${table}-read`).classList.add("stale");
  all("[placeholder]", form).forEach((box) => (box.placeholder = ""));
  changed();
}

// ---- The form

// Makes the sliders and the parts that come and go agree with the boxes.
function mirror() {
  for (const slider of all("[data-moves]")) {
    const box = byId(slider.dataset.moves);
    const value = parseFloat((box.value.trim() || box.placeholder).replace(",", "."));
    if (!Number.isNaN(value)) slider.value = value;
    slider.classList.toggle("unset", !box.value.trim());
  }
  const objective = form.elements.namedItem("objective").value;
  byId("own").hidden = objective !== "own";
  byId("american").hidden = objective !== "mmpa";
  if (all("#about-surveys input").some((box) => box.value)) byId("about-surveys").open = true;
  byId("earlier").hidden = !earlier.length;
  byId("standing-in").hidden = !byId("stand_in").checked && !byId("stand_in-error").firstChild;
  byId("example").hidden = !tables.some(isExample);
  for (const table of tables) {
    const file = byId(`${table}-name`);
    byId(table).hidden = table in uploads;
    file.parentElement.hidden = !(table in uploads);
    file.textContent = uploads[table]?.name ?? "";
  }
}

const isGiven = (table) => table in uploads || byId(table).value.trim();
const dataRows = (text) => text.trim().split("\n").slice(1);

// Whether most rows of one table are still there in another.
function survives(before, after) {
  const rows = new Set(dataRows(after));
  return dataRows(before).filter((row) => rows.has(row)).length > dataRows(before).length / 2;
}

const showsExample = (table) => survives(byId(table).defaultValue, byId(table).value);
const isExample = (table) => !uploads[table] && showsExample(table);

// ---- One stock's inputs must not meet another's surveys unasked

const blank = (name) => (name === "stock_status" ? byId(name).options[0].value : "");
const isSet = (name) => name in uploads || byId(name).value.trim() !== blank(name);
let before; // the surveys as the last change left them

function noteSurveys() {
  const source = isGiven("abundance") ? "abundance" : "bycatch"; // one workbook may hold both
  const text = uploads[source] ? "" : byId("abundance").value;
  before = { file: uploads[source]?.id, text, example: isExample("abundance") };
}

// A `keystroke` mends a figure, unless it takes away several rows or the last of them.
function surveysChanged(table, keystroke) {
  const old = before;
  noteSurveys();
  if (!old.file && !dataRows(old.text).length) return;
  const rows = dataRows(before.text).length;
  const mended = keystroke && rows && rows >= dataRows(old.text).length - 1;
  if (old.file ? old.file === before.file : mended || survives(old.text, before.text)) return;
  // A species or a name that was given over the example was never meant for the example.
  const own = old.example ? [table, "species", "title"] : [table];
  if (old.example && isExample("bycatch")) byId("bycatch").value = "";
  const ofStock = form.dataset.ofStock.split(" ");
  earlier = ofStock.filter((name) => isSet(name) && (earlier.includes(name) || !own.includes(name)));
}

function clearEarlier() {
  for (const name of earlier) setValue(name, blank(name));
  if (earlier.includes("bycatch")) setUpload("bycatch", null);
  byId("stand_in").checked = false;
}

// The example's species and objective are not assumed of anybody's own stock.
function giveBack() {
  for (const name of borrowed) setValue(name, "");
  if (borrowed.includes("species")) byId("growth").placeholder = "";
  borrowed = [];
}

// The user's own table is never paired with the example's other one.
function tableChanged(table, keystroke = false) {
  const text = byId(table).value;
  const isOwn = uploads[table] || (dataRows(text).length && !isExample(table));
  if (isOwn) {
    giveBack();
    for (const other of tables.filter(showsExample)) {
      byId(other).value = "";
      byId(`${other}-read`).classList.add("stale");
    }
  }
  earlier = earlier.filter((name) => name !== table);
  surveysChanged(table, keystroke);
  byId(`${table}-read`).classList.add("stale");
  for (const name of ["survey_interval", "survey_cv", "status_low", "status_high"]) {
    byId(name).placeholder = "";
  }
}

function setUpload(table, upload) {
  if (upload) uploads[table] = upload;
  else delete uploads[table];
  // A table that was not given may have been read from this one's workbook.
  for (const other of tables.filter((name) => name === table || !isGiven(name))) {
    picks[other] = {};
    byId(`${other}-read`).replaceChildren();
    byId(`${other}-read`).classList.add("stale");
  }
  tableChanged(table);
  changed();
}

function upload(table, input) {
  const [file] = input.files;
  if (!file) return;
  const reader = new FileReader();
  reader.onloadend = () => {
    reading -= 1;
    input.value = ""; // so that the same file can be chosen again, once it is mended
    const content = reader.result?.split(",")[1] ?? "";
    setUpload(table, { id: crypto.randomUUID(), name: file.name, content });
  };
  reading += 1;
  changed();
  // One byte too many is enough for the server to refuse it.
  reader.readAsDataURL(file.slice(0, Number(form.dataset.mostBytes) + 1));
}

function picked(table, pick, target) {
  // Parts may be ticked together, but an answer such as "none of these" stands alone.
  const rivals = "alone" in target.dataset ? "input" : "[data-alone]";
  for (const box of all(rivals, pick)) box.checked &&= box === target;
  picks[table] ??= {};
  picks[table][pick.dataset.pick] = all(":checked", pick).map((option) => option.value);
}

form.addEventListener("input", ({ target, data, inputType }) => {
  const table = target.closest("[data-table]")?.dataset.table;
  const pick = target.closest("[data-pick]");
  if (target.type === "file") return upload(table, target);
  if (pick) picked(table, pick, target);
  if (table) tableChanged(table, (data ?? "").length <= 1 && !/Paste|Drop/.test(inputType));
  if (target.dataset.moves) byId(target.dataset.moves).value = target.value;
  const name = target.dataset.moves ?? target.name;
  borrowed = borrowed.filter((choice) => choice !== name);
  earlier = earlier.filter((input) => input !== name);
  if (["species", "title"].includes(name)) byId("stand_in").checked = false;
  if (name === "species") byId("growth").placeholder = "";
  if (name.startsWith("status_") && byId(name).value) {
    for (const end of ["status_low", "status_high"]) byId(end).value ||= byId(end).placeholder;
  }
  changed();
});

form.addEventListener("submit", (event) => event.preventDefault());

document.addEventListener("click", (event) => {
  const { target } = event;
  if (target.matches("[data-remove]")) {
    const { table } = target.closest("[data-table]").dataset;
    setUpload(table, null);
    byId(table).focus();
  } else if (target.id === "clear") {
    for (const table of tables.filter(isExample)) {
      byId(table).value = "";
      tableChanged(table);
    }
    giveBack();
    changed();
    byId(tables[0]).focus();
  } else if (target.matches("#earlier button")) {
    if (target.id === "another-stock") clearEarlier();
    earlier = [];
    changed();
  } else if (target.id === "again") {
    if (confirm("Replace your inputs with the example's? Kept answers stay.")) returnTo(exampleInputs);
  } else if (target.matches("[data-keep]")) {
    keep();
  } else if (target.dataset.forget) {
    forget(target.dataset.forget.split(" "));
  } else if (target.dataset.returnTo) {
    returnTo(kept[target.dataset.returnTo].inputs);
  } else if (target.dataset.leadsTo) {
    event.preventDefault();
    const field = byId(`${target.dataset.leadsTo}-error`).closest(".field");
    field.closest("details")?.setAttribute("open", "");
    const first = "textarea:not([hidden]), input:not([type=range]), select, #same-stock";
    (field.querySelector(".open :is(select, input)") ?? field.querySelector(first)).focus();
    field.scrollIntoView({ block: "center" });
  }
});

// ---- The connection

Shiny.addCustomMessageHandler("show", show);
Shiny.addCustomMessageHandler("compared", showComparison);
$(document).on("shiny:sessioninitialized", changed);
$(document).on("shiny:disconnected", () => {
  all("#answer .downloads, #kept tfoot").forEach((links) => links.remove());
  setState("closed", "The program has stopped. Copy what you typed, and start mse app again.");
});
document.documentElement.lang = "en";
setState("working", "Starting up…");
noteSurveys();
mirror();
