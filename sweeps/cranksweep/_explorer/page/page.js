// The page's one loop: send the address and an action, and draw the answer. The address is the state.

import {element, find} from "./elements.js"
import {panels} from "./panels.js"

const POLL = 1500, RETRY = 1000  // ms
const ARRAYS = {"<c8": Float32Array, "<f8": Float64Array, "<i4": Int32Array, u1: Uint8Array}

const queue = []  // of steps: an `action` or another `address`, and whether to take the `newest` file
const slow = {map: {}, result: {}}  // for each, the inputs that are `shown`, and whether it is `asked`
const draw = panels((action, place, passing) => enqueue({action, place, passing}))
let address = location.search.slice(1), frame = null, running = false, dragging = false, tried = null
let drawn = ""  // the inputs of the design that is shown

const pause = (time) => new Promise((done) => setTimeout(done, time))

function revive(key, value) {
  if (!value?.array) return value
  const text = atob(value.bytes), bytes = new Uint8Array(text.length)
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n)
  return Object.assign(new ARRAYS[value.array](bytes.buffer), {shape: value.shape})
}

function setOffline(offline) {
  find("#offline").hidden = !offline
  document.body.classList.toggle("offline", offline)
}

// No request changes anything on the server, so one that is lost is simply sent again.
async function ask(path, request) {
  for (;; await pause(RETRY)) {
    let response, text
    try {
      response = await fetch(path, request && {method: "POST", body: JSON.stringify(request)})
      text = await response.text()
    } catch {
      setOffline(true)
      continue
    }
    setOffline(false)
    if (!request) return text
    if (response.ok) return JSON.parse(text, revive)
    return {problem: response.status < 500 ? text : "The explorer could not work this out. Its terminal has the details."}
  }
}

function say(selector, text) {
  Object.assign(find(selector), {textContent: text ?? "", hidden: !text})
}

function refuse(place, text) {
  for (const one of document.querySelectorAll(".refusal")) one.textContent = one.dataset.for === place ? text ?? "" : ""
}

// Of a slider's moves, only the last that is waiting counts.
function enqueue(step) {
  if (queue.at(-1)?.passing && queue.at(-1).place === step.place) queue.pop()
  queue.push(step)
  if (!running) run()
}

async function run() {
  running = true
  announce()
  try {
    while (queue.length) await take(queue.shift())
  } finally {
    running = false
    refresh()
  }
}

async function take({action, place, passing, newest, ...step}) {
  dragging = Boolean(passing)
  address = step.address ?? address
  const shown = /^(control|design)/.test(place) ? "" : drawn  // a control that is refused must be set back
  const answer = await ask("view", {address, action, newest, shown})
  if (answer.frame || !action) frame = answer.frame
  address = frame?.address ?? address
  if (!passing && address !== location.search.slice(1) && !queue.some((next) => "address" in next)) {
    history[action ? "pushState" : "replaceState"](null, "", address ? `?${address}` : location.pathname)
  }
  if (action || "address" in step) refuse(place, answer.refusal)
  if (action || "address" in step || newest || answer.notice) say("#notice", answer.notice)
  say("#problem", answer.problem)
  if (place === "filter" || "address" in step) showFilter(answer.refusal)
  showFrame()
  markStale()
  if (!answer.view && !answer.problem) return
  drawn = answer.view ? frame.inputs.design : ""
  await draw.design(answer.view, queue.map((next) => next.action?.name))
  document.dispatchEvent(new CustomEvent("drawn design"))
}

// A filter that was refused stays in its box to be mended, and so does the reason.
function showFilter(refusal) {
  const where = new URLSearchParams(address).get("where") ?? ""
  say("#bad-filter", refusal && `${refusal} The page shows ${where ? `the designs where ${where}` : "all designs"}.`)
  if (!refusal) find("#where").value = where
}

function showFrame() {
  find("#design").hidden = !frame || frame.tab === "result"
  find("#result").hidden = frame?.tab !== "result"
  find("#pointer").hidden = true
  if (!frame) return
  document.title = find("h1").textContent = frame.title
  find("#file").textContent = frame.title === frame.file ? "" : frame.file
  find("#tabs").hidden = !frame.tab
  find("#watching").hidden = false
  find("#watch").checked = frame.watching
  for (const tab of ["result", "design"]) find(`#tab-${tab}`).setAttribute("aria-pressed", tab === frame.tab)
}

const visible = () => frame?.tab === "result" ? "result" : "map"
const isStale = (panel) => Boolean(frame) && slow[panel].shown !== frame.inputs[panel]

function markStale() {
  for (const panel in slow) find(`#${panel}`).classList.toggle("stale", isStale(panel))
}

function announce() {
  const classes = document.body.classList
  classes.toggle("busy", running)
  classes.toggle("dragging", dragging)
  classes.toggle("settled", !running && !slow.map.asked && !slow.result.asked && !isStale(visible()))
}

// A slow panel is asked for once the controls are at rest, and drawn only if it is still wanted.
async function refresh() {
  const panel = visible(), own = slow[panel]
  if (running || dragging || own.asked || !isStale(panel)) return announce()
  const wanted = frame.inputs[panel]
  own.asked = true
  announce()
  const answer = await ask("view", {address, panel})
  if (answer.frame && frame && answer.frame.version !== frame.version) {
    enqueue({})  // another tab has had the file read again
  } else if (wanted === frame?.inputs[panel]) {
    await draw[panel](answer.view)
    if (answer.problem) refuse(panel, answer.problem)
    own.shown = wanted
    markStale()
    document.dispatchEvent(new CustomEvent(`drawn ${panel}`))
  }
  own.asked = false
  refresh()
}

// A file that could not be read is tried again whenever it changes.
async function watchFile() {
  for (;; await pause(POLL)) {
    const version = await ask("version"), newer = Boolean(version && frame) && version !== frame.version
    const settled = document.body.classList.contains("settled")
    find("#newer").hidden = !newer || frame.watching
    if (settled && (frame ? newer && frame.watching : version !== tried)) {
      tried = version
      enqueue({newest: true})
    }
  }
}

async function save(what, button) {
  button.disabled = true
  while (running) await pause(POLL / 30)
  const {name, text, problem} = await ask(what, {address})
  button.disabled = false
  if (problem) return say("#notice", problem)
  const href = URL.createObjectURL(new Blob([text], {type: "application/octet-stream"}))
  element("a", {href, download: name}).click()
  setTimeout(() => URL.revokeObjectURL(href), 60_000)
}

const choose = (name, text) => enqueue({action: {kind: "choose", name, text}})
for (const kind of ["pin", "unpin", "recall", "reset"]) find(`#${kind}`).onclick = () => enqueue({action: {kind}, place: "design"})
for (const what of ["study", "report"]) find(`#save-${what}`).onclick = ({target}) => save(what, target)
find("#look").onclick = () => enqueue({action: {kind: "look"}, place: "map"})
find("#where").onchange = ({target}) => enqueue({action: {kind: "filter", text: target.value}, place: "filter"})
find("#tab-result").onclick = () => choose("tab", "")
find("#tab-design").onclick = () => choose("tab", "design")
find("#watch").onchange = ({target}) => choose("watch", target.checked ? "yes" : "")
find("#reread").onclick = () => {
  find("#newer").hidden = true
  enqueue({newest: true})
}
addEventListener("popstate", () => enqueue({address: location.search.slice(1)}))
enqueue({address, newest: true})
watchFile()
