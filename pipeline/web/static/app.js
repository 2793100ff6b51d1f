// The pages are plain forms. This adds dropping, progress, previews, and the link to the plan.
const page = document.body.dataset;
const byId = (id) => document.getElementById(id);
// Whether reloading the page would lose something that the user has entered or is sending.
let hasEntries = false;

function warn(text) {
  byId("alert").textContent = text;
  byId("alert").hidden = !text;
  if (text) byId("alert").scrollIntoView({ block: "nearest" });
}

// The first address holds the token, which has no place in the history or a bookmark.
if (new URLSearchParams(location.search).has("token")) history.replaceState(null, "", "/");

addEventListener("input", () => (hasEntries = true));
addEventListener("submit", (event) => {
  hasEntries = true;
  if (event.target.method !== "post") return;
  sessionStorage.setItem("scrolled", JSON.stringify([location.pathname, scrollY]));
  if (page.status) setTimeout(() => (byId("working").hidden = false), 300);
});
const [scrolledPage, scrolledTo] = JSON.parse(sessionStorage.getItem("scrolled") ?? "[]");
sessionStorage.removeItem("scrolled");
if (scrolledPage === location.pathname && !document.querySelector(".banner:not([hidden])")) scrollTo(0, scrolledTo);

async function follow() {
  let status;
  try {
    const response = await fetch(page.status);
    status = await response.json();
  } catch {
    return warn(page.lost);
  }
  byId("working").hidden = !status.working;
  byId("working").querySelector("progress").value = status.done;
  if (!status.working && String(status.version) !== page.version) {
    if (!hasEntries) return location.reload();
    byId("changed").hidden = false;
  }
  setTimeout(follow, status.working ? 300 : 3000);
}
if (page.status) setTimeout(follow, byId("working").hidden ? 3000 : 300);

// A part of a form that shows what its fields would give, before they are kept.
for (const part of document.querySelectorAll("[data-preview]")) {
  const form = part.closest("form");
  let latest = 0;
  form.addEventListener("change", async () => {
    const asked = ++latest;
    part.setAttribute("aria-busy", "true");
    // What is accepted is the calibration as it stands, and not one that is being tried.
    byId("accept")?.querySelector("button").setAttribute("disabled", "");
    let response, text;
    try {
      response = await fetch(part.dataset.preview, { method: "POST", body: new URLSearchParams(new FormData(form)) });
      text = await response.text();
    } catch {
      return warn(page.lost);
    }
    if (asked !== latest) return;
    part.removeAttribute("aria-busy");
    if (!response.ok) return location.reload();
    if (response.headers.get("Content-Type").includes("json")) return warn(JSON.parse(text).problem);
    warn("");
    replaceKeepingPlace(part, form, text);
    byId("accept")?.querySelector("button").toggleAttribute("disabled", !!part.querySelector(".pending"));
    startPlan();
  });
}

function replaceKeepingPlace(part, form, html) {
  const { name, type, value } = document.activeElement;
  const opened = [...part.querySelectorAll("details[open]")].map((details) => details.id);
  const scrolled = part.querySelector("fieldset.list")?.scrollTop;
  // The server has escaped every name in it.
  part.innerHTML = html;
  for (const id of opened) byId(id)?.setAttribute("open", "");
  part.querySelector("fieldset.list")?.scrollTo(0, scrolled);
  const isSame = (field) => field.name === name && field.type === type && (type !== "checkbox" || field.value === value);
  if (name) [...form.elements].find(isSame)?.focus({ preventScroll: true });
}

async function filesBelow(entry, folder) {
  if (entry.isFile) return [[folder + entry.name, await new Promise((done, failed) => entry.file(done, failed))]];
  const reader = entry.createReader();
  const found = [];
  // A reader gives a folder's entries a hundred at a time.
  for (let some; (some = await new Promise((done, failed) => reader.readEntries(done, failed))).length; ) {
    for (const inner of some) found.push(...(await filesBelow(inner, `${folder}${entry.name}/`)));
  }
  return found;
}

async function dropped(transfer) {
  const entries = [...transfer.items].map((item) => item.webkitGetAsEntry?.());
  if (!entries.every(Boolean)) return [...transfer.files].map((file) => [file.name, file]);
  const files = (await Promise.all(entries.map((entry) => filesBelow(entry, "")))).flat();
  // A whole job's folder goes in as its contents, so that its lists lie at the top.
  const isJob = entries.length === 1 && files.some(([name]) => /^[^/]+\/(job\.toml|(control|design)\.[^/]+)$/i.test(name));
  return isJob ? files.map(([name, file]) => [name.slice(name.indexOf("/") + 1), file]) : files;
}

function upload(zone, files) {
  if (!files.length) return;
  // Each file is sent with a few hundred bytes about it.
  const bytes = files.reduce((sum, [, file]) => sum + file.size + 1000, 0);
  if (bytes > zone.dataset.mostBytes || files.length > zone.dataset.mostFiles) return warn(zone.dataset.limit);
  const body = new FormData();
  for (const [name, file] of files) body.append("files", file, name);
  const bar = zone.querySelector("progress");
  const shown = zone.id === "drop" ? bar : zone;
  const request = new XMLHttpRequest();
  hasEntries = true;
  shown.hidden = false;
  shown.scrollIntoView({ block: "nearest" });
  request.upload.onprogress = (event) => (bar.value = event.loaded / event.total);
  request.onloadend = () => {
    shown.hidden = true;
    if (request.response?.page) location.assign(request.response.page);
    else warn(request.response?.problem ?? zone.dataset.failed);
  };
  request.open("POST", `${zone.action}&by=script`);
  request.responseType = "json";
  request.send(body);
}

// Any page of a job takes files. Left to itself, a browser would leave the app to show them.
const zone = byId("drop") ?? byId("drop-anywhere");
addEventListener("dragover", (event) => {
  event.preventDefault();
  zone?.classList.add("over");
});
addEventListener("dragleave", () => zone?.classList.remove("over"));
addEventListener("drop", async (event) => {
  event.preventDefault();
  zone?.classList.remove("over");
  if (!event.dataTransfer.types.includes("Files")) return;
  if (!zone) return warn(page.noJob ?? "");
  try {
    upload(zone, await dropped(event.dataTransfer));
  } catch {
    warn(zone.dataset.failed);
  }
});
zone?.addEventListener("change", (event) => upload(zone, [...event.target.files].map((file) => [file.name, file])));

// The zip of one instrument is not offered while the list shows another.
const prepared = byId("prepared");
if (prepared) addEventListener("change", (event) => (prepared.hidden = event.target.value !== prepared.dataset.instrument));

const linkedPlan = document.querySelector(".linked #plan");
if (linkedPlan) {
  const CLICK_PIXELS = 14;
  const symbols = [...linkedPlan.querySelectorAll(".at")];
  const nameOf = (symbol) => symbol.querySelector("title").textContent;

  function mark(name) {
    for (const symbol of symbols) symbol.classList.toggle("marked", nameOf(symbol) === name);
    for (const link of document.querySelectorAll("tr a[data-point]")) link.closest("tr").classList.toggle("marked", link.dataset.point === name);
  }

  function under(event) {
    const toPlan = linkedPlan.getScreenCTM().inverse();
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(toPlan);
    const gap = (symbol) => Math.hypot(symbol.dataset.x - x, symbol.dataset.y - y);
    const near = symbols.filter((symbol) => gap(symbol) < CLICK_PIXELS * toPlan.a).sort((a, b) => gap(a) - gap(b));
    return { x, y, name: near.length ? nameOf(near[0]) : undefined };
  }

  for (const kind of ["mouseover", "focusin"]) {
    addEventListener(kind, (event) => {
      const link = event.target.closest?.("tr")?.querySelector("a[data-point]");
      if (link) mark(link.dataset.point);
    });
  }
  let pressed;
  linkedPlan.addEventListener("pointerdown", (event) => (pressed = event));
  linkedPlan.addEventListener("pointermove", (event) => event.buttons || mark(under(event).name));
  linkedPlan.addEventListener("click", (event) => {
    // The end of a drag is no click.
    if (pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > 4) return;
    const { x, y, name } = under(event);
    if (name !== undefined) location.assign(`${page.point}?${new URLSearchParams({ name })}`);
    else if (event.detail > 1 && linkedPlan.querySelector(".dots")) location.assign(`${page.near}?${new URLSearchParams({ x, y })}`);
  });
  mark(new URLSearchParams(location.search).get("show"));
}
