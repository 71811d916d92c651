// Draws a `Chart` of chart.py in one of the figures of figures.py. Every part is set each time.

import {element, find} from "./elements.js"

const RED = "#D55E00", BLUE = "#0072B2", CLEAR = "#00000000"
const MARKS = {
  feasible: {marker: "circle", size: 8, fill: BLUE, line: BLUE, width: 1},
  outside: {marker: "circle", size: 7, fill: "white", line: "#888888", width: 1},
  front: {marker: "circle", size: 8, fill: RED, line: "white", width: 1},
  best: {marker: "circle", size: 24, fill: CLEAR, line: RED, width: 2.5},
  open: {marker: "star", size: 18, fill: RED, line: "white", width: 1},
}
const NO_AXIS = {label: "", low: 0, high: 1, names: []}
const NOTHING = {x: NO_AXIS, y: NO_AXIS, lines: [], marks: [], labels: [], message: " ", key: ""}
const LETTER = 7, LINE = 14  // pixels that a tick's label takes
const SETTLED = 150  // ms after which a drag or a scroll has ended

const items = fetch("figures.json").then((response) => response.json())
const columns = (rows, ...names) => Object.fromEntries(names.map((name) => [name, rows.map((row) => row[name])]))
const within = ({low, high}, at) => Math.abs((at - low) / (high - low) - 0.5) < 0.501

export class Chart {
  #models
  shown = NOTHING

  // `clicked` is given a place, and `moved` the ends of both axes. A curve has neither.
  constructor(name, figure, {clicked, moved} = {}) {
    Object.assign(this, {name, figure, isCurve: !clicked})
    const parts = {legend: "div", "y-label": "p", plot: "div", scale: "div", "x-label": "p", key: "p", message: "p"}
    figure.append(...Object.entries(parts).map(([className, tag]) => element(tag, {className})))
    this.canvas = element("div", {className: "canvas"})
    this.cursor = element("div", {className: "cursor", hidden: !this.isCurve})
    find(".plot", figure).append(this.canvas, this.cursor)
    document.addEventListener(`chart ${name}`, ({detail: event}) => {
      if (this.isCurve) this.moveCursor()
      else if (event.event_name === "rangesupdate") this.#moved([event.x0, event.x1, event.y0, event.y1], moved)
      else if (event.event_name !== "tap") this.#point(event)
      else if (this.#inside(event)) clicked([event.x, event.y])
    })
    figure.onmousemove = ({clientX, clientY}) => Object.assign(find("#pointer").style, {
      top: `${clientY + 16}px`,
      left: `${Math.min(clientX + 14, innerWidth - find("#pointer").offsetWidth - 8)}px`,
    })
  }

  async #embed() {
    await Bokeh.embed.embed_item((await items)[this.name], this.canvas)
    const own = Bokeh.documents.find((one) => one.get_model_by_name(this.name))
    this.plot = own.get_model_by_name(this.name)
    const known = {}
    return (name) => known[name] ??= own.get_model_by_name(name)
  }

  async show(chart) {
    this.shown = chart ??= NOTHING
    this.#caption(chart)
    if (chart.message && !this.#models) return
    const model = await (this.#models ??= this.#embed())
    if (chart !== this.shown) return
    for (const side of "xy") this.#axis(side, chart[side], model)
    for (const dash of ["solid", "dashed"]) {
      model(dash).data = columns(chart.lines.filter((line) => line.dashed === (dash === "dashed")), "x", "y", "colour", "width")
    }
    if (this.isCurve) return
    model("labels").data = columns(chart.labels, "x", "y", "text")
    model("bars").data = chart.bars ?? columns([], "left", "right", "top", "colours")
    this.#image(chart, model("image"))
    await this.mark(chart.marks)
  }

  async mark(marks) {
    const each = marks.flatMap(({kind, x, y}) => Array.from(x, (at, n) => ({x: at, y: y[n], ...MARKS[kind]})))
      .filter((one) => [..."xy"].every((side) => within(this.shown[side], one[side])))
    const model = await this.#models
    if (model) model("marks").data = columns(each, "x", "y", ...Object.keys(MARKS.open))
  }

  // The frame's right edge is always at the same place.
  moveCursor(angle = this.angle ?? 0) {
    this.angle = angle
    const width = this.plot?.inner_width ?? 0
    this.cursor.style.transform = `translateX(${(angle / this.shown.x.high - 1) * width}px)`
  }

  #axis(side, {low, high, names}, model) {
    const axis = model(`${side} axis`), room = side === "x" ? this.canvas.clientWidth : this.canvas.clientHeight
    const longest = LETTER * Math.max(0, ...names.map((name) => name.length))
    const slanted = side === "x" && longest > 8 * LETTER && longest * names.length > 0.8 * room
    const each = side === "y" ? LINE : slanted ? 2 * LINE : longest + LETTER
    const ticks = names.length ? Math.min(names.length, room / each) : this.isCurve && side === "y" ? 4 : 6
    model(`${side} names`).data = {name: names}
    axis.major_label_orientation = slanted ? 0.6 : "horizontal"
    axis.ticker.setv({desired_num_ticks: Math.max(1, Math.floor(ticks)), min_interval: names.length ? 1 : 0})
    this.plot[`${side}_range`].setv({start: low, end: high})
  }

  #image({x, y, cells}, source) {
    const [image] = source.data.image, side = Math.sqrt(image.length)
    const [rows, across] = cells?.pixels?.shape ?? [0, 0]
    image.fill(0)
    for (let row = 0; row < rows; row++) {
      for (let n = 0; n < across; n++) {
        const at = 4 * (row * across + n), [red, green, blue, opacity] = cells.pixels.subarray(at, at + 4)
        image[row * side + n] = opacity << 24 | blue << 16 | green << 8 | red
      }
    }
    const size = (axis, count) => [(axis.high - axis.low) * side / (count || side)]
    source.data = {image: [image], x: [x.low], y: [y.low], dw: size(x, across), dh: size(y, rows)}
    source.change.emit()
  }

  #caption({x, y, lines, cells, message, key}) {
    const part = (name) => find(`.${name}`, this.figure)
    this.figure.classList.toggle("blank", Boolean(message))
    const labels = this.isCurve ? {} : {"x-label": x.label, "y-label": y.label}
    for (const [name, text] of Object.entries({...labels, message, key})) part(name).textContent = text
    part("legend").replaceChildren(
      ...(this.isCurve ? [element("b", {}, y.label)] : []),
      ...lines.filter((line) => line.label).map(({label, colour}) =>
        element("span", {}, element("i", {style: `background: ${colour}`}), label)),
    )
    const {colours, ticks} = cells?.scale ?? {}
    part("scale").replaceChildren(...(!colours ? [] : [
      element("div", {className: "colours", style: `background: linear-gradient(to top, ${colours})`}),
      element("div", {className: "ticks", style: `width: ${Math.max(3, ...ticks.map(([, text]) => text.length))}ch`},
        ...ticks.map(([share, text]) => element("span", {style: `bottom: ${100 * share}%`}, text))),
      element("p", {}, cells.label),
    ]))
  }

  #inside(event) {
    return [..."xy"].every((side) => {
      const {start, end} = this.plot[`${side}_range`]
      return start <= event[side] && event[side] <= end
    })
  }

  #point(event) {
    const {cells, x, y} = this.shown, pointer = find("#pointer")
    const cell = (axis, at, words) => Math.floor((at - axis.low) / (axis.high - axis.low) * words.length)
    const [column, row] = cells ? [cell(x, event.x, cells.columns), cell(y, event.y, cells.rows)] : []
    pointer.hidden = event.event_name === "mouseleave" || !(cells && column in cells.columns && row in cells.rows)
    if (pointer.hidden) return
    const n = row * cells.columns.length + column, value = cells.values[n]
    const figure = Number.isFinite(value) ? +(Math.abs(value) < 1e4 ? value.toPrecision(4) : value.toFixed()) : "none"
    pointer.textContent = [cells.columns[column], cells.rows[row], `${cells.label}: ${figure}`, cells.words[cells.outcomes[n]]]
      .filter(Boolean).join("\n")
  }

  #moved(ends, moved) {
    const {x, y} = this.shown
    clearTimeout(this.timer)
    if (moved && String(ends) !== String([x.low, x.high, y.low, y.high])) this.timer = setTimeout(moved, SETTLED, ends)
  }
}
