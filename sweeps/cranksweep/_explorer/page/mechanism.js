// Draws a `Drawing` of drawing.py, and turns it. One pixel is the same length across and up.

import {find} from "./elements.js"

const MARGIN = 20, PIN = 4  // pixels
const DEGREES_A_SECOND = 60, FRAME = 33  // ms

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag)
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value)
  made.textContent = text
  return made
}

export class Mechanism {
  #drawing
  #parts = []
  #way = 1

  // `turned` is given each new crank angle.
  constructor(card, turned) {
    Object.assign(this, {card, turned, svg: find("svg", card), angle: find("#angle", card), turn: find("#turn", card)})
    this.angle.oninput = () => this.#pose()
    this.angle.onpointerdown = () => this.#run(false)
    this.turn.onclick = () => this.#run(!this.turning)
    this.#run(!matchMedia("(prefers-reduced-motion)").matches)
    new ResizeObserver(() => this.#build()).observe(this.svg.parentElement)
    setInterval(() => this.#advance(), FRAME)
  }

  show(drawing) {
    const first = drawing && !this.started
    this.#drawing = drawing
    find(".message", this.card).textContent = drawing ? "" : "This design has no shape."
    if (drawing) this.angle.max = drawing.turns.length - 1
    if (first) Object.assign(this, {started: true}).angle.value = drawing.start
    this.#build()
  }

  #run(turning) {
    this.turning = turning
    this.turn.setAttribute("aria-pressed", turning)
  }

  // Where it cannot turn fully, it rocks between the angles at which it stops.
  #advance() {
    const turns = this.#drawing?.turns
    if (!this.turning || !turns || document.hidden || !this.card.offsetParent) return
    const step = Math.round(DEGREES_A_SECOND * FRAME / 1000), now = this.angle.valueAsNumber
    const after = (n) => (n + this.#way * step + turns.length) % turns.length
    if (turns.every(Boolean)) this.#way = 1
    else if (turns[now] && !turns[after(now)]) this.#way *= -1
    const next = turns[after(now)] ? after(now) : turns[now] ? now : turns.indexOf(1)
    if (next >= 0) this.angle.value = next
    this.#pose()
  }

  #build() {
    const drawing = this.#drawing, {clientWidth: width, clientHeight: height} = this.svg.parentElement
    this.#parts = []
    this.svg.replaceChildren()
    if (!drawing || Math.min(width, height) <= 2 * MARGIN) return
    const [left, right, bottom, top] = drawing.box
    const scale = Math.min((width - 2 * MARGIN) / (right - left || 1), (height - 2 * MARGIN) / (top - bottom || 1))
    this.pixel = (x, y) => [width / 2 + scale * (x - (left + right) / 2), height / 2 - scale * (y - (bottom + top) / 2)]
    const layers = drawing.lags.map((lag, n) => shape("g", {class: n ? "behind" : "first"}))
    const still = shape("g", {})
    for (const {kind, name, colour, places} of drawing.outlines) {
      const moves = places.shape[0] > 1, filled = kind === "block" || kind === "bearing"
      drawing.lags.slice(0, moves ? undefined : 1).forEach((lag, n) => {
        const attributes = {class: kind, stroke: colour, "data-name": name, ...(filled && {fill: colour})}
        const node = kind === "pin" ? shape("circle", {...attributes, r: PIN}) : shape("path", attributes)
        const label = kind === "pin" && !n ? shape("text", moves ? {dx: 8, dy: -8} : {dy: 22, "text-anchor": "middle"}, name) : null
        const layer = moves || kind === "pin" ? layers[n] : still
        layer.append(node, ...(label ? [label] : []))
        const part = {node, label, places, lag, filled}
        if (moves) this.#parts.push(part)
        else this.#place(part, 0)
      })
    }
    const ruler = `M4 ${height - 9}v5h${scale * drawing.ruler}v-5`
    this.svg.append(still, ...layers.reverse(), shape("path", {class: "ruler", stroke: "#5d6877", d: ruler}))
    this.svg.append(shape("text", {class: "ruler", x: 8, y: height - 10}, `${+drawing.ruler.toPrecision(3)} ${drawing.unit}`))
    this.#pose()
  }

  #pose() {
    const angle = this.angle.valueAsNumber
    for (const part of this.#parts) {
      const count = part.places.shape[0]
      this.#place(part, (angle - part.lag + count) % count)
    }
    find("output", this.card).textContent = `${angle} deg`
    this.turned(angle)
  }

  // A corner that has no place breaks the line.
  #place({node, label, places, filled}, pose) {
    const count = places.shape[1]
    let path = "", pen = "M", at
    for (let n = 2 * pose * count; n < 2 * (pose + 1) * count; n += 2) {
      at = this.pixel(places[n], places[n + 1])
      const known = at.every(Number.isFinite)
      if (known) path += `${pen}${at[0].toFixed(2)} ${at[1].toFixed(2)}`
      pen = known ? "L" : "M"
    }
    if (node.tagName === "path") return node.setAttribute("d", path && filled ? `${path}Z` : path)
    for (const one of label ? [node, label] : [node]) {
      one.setAttribute("visibility", path ? "visible" : "hidden")
      if (path) one.setAttribute("transform", `translate(${at})`)
    }
  }
}
