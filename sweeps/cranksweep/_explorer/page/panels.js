// Draws each panel of view.py whole. Given nothing, a panel is cleared.

import {Chart} from "./chart.js"
import {element, fill, find, rebuild, showChoices} from "./elements.js"
import {Mechanism} from "./mechanism.js"

const cell = (tag, className, text) => element(tag, {className}, text)
const headings = (names) => element("thead", {}, element("tr", {}, ...names.map((name) => element("th", {}, name))))

// `act` is given an action, the place for its refusal, and whether more of the same will follow.
export function panels(act) {
  const chooser = (place) => (name, text) => act({kind: "choose", name, text}, place)
  const clicker = (name, place) => (at) => act({kind: "click", name, place: at}, place)
  const curves = [0, 1, 2].map((n) => new Chart(`curve${n}`, find(`#curve${n}`)))
  const mechanism = new Mechanism(find("#mechanism"), (angle) => curves.forEach((one) => one.moveCursor(angle)))
  const moved = (place) => act({kind: "look", place}, "map")
  const map = new Chart("map", find("#map figure"), {clicked: clicker("map", "map"), moved})
  const pictures = ["left", "right"].map((name) => new Chart(name, find(`#${name} figure`), {clicked: clicker(name, "result")}))
  let mapped = []  // the names of the live map's axes

  function control({name}) {
    const place = `control ${name}`, type = (text, passing) => act({kind: "type", name, text}, place, passing)
    const box = element("input", {id: `box-${name}`, spellcheck: false, autocomplete: "off"})
    const slider = element("input", {id: `slider-${name}`, type: "range", ariaLabel: name})
    const undo = element("button", {title: "Take the file's value again", onclick: () => type("")}, "↺")
    const refusal = element("p", {className: "refusal", role: "alert"})
    refusal.dataset.for = place
    box.oninput = () => { box.edited = true; refusal.textContent = "" }
    box.onchange = () => { box.edited = false; type(box.value) }
    box.onblur = () => { box.edited = false }
    // A drag that ends where it began has no `change`, so letting go settles it too.
    const settle = () => { if (slider.moved) type(slider.value); slider.moved = false }
    slider.oninput = () => { slider.moved = true; box.value = slider.value; type(slider.value, true) }
    slider.onchange = settle
    slider.onpointerdown = () => { slider.held = true }
    slider.onpointerup = slider.onpointercancel = slider.onblur = () => { slider.held = false; settle() }
    const label = element("label", {htmlFor: box.id}, `${name} `, element("span"))
    return element("div", {className: "control"}, label, undo, box, slider, element("small"), refusal)
  }

  // A control that is in the user's hand, or has more to say, is left as it is.
  function showControls(controls, waiting) {
    const parent = find("#controls")
    rebuild(parent, controls.map(({name}) => name), () => controls.map(control))
    controls.forEach(({name, unit, text, value, low, high, step, note, enabled, changed}, n) => {
      const [label, , box, slider, small] = parent.children[n].children
      parent.children[n].classList.toggle("changed", changed)
      find("span", label).textContent = unit && `[${unit}]`
      small.textContent = note
      box.hidden = slider.hidden = !enabled
      if (waiting.includes(name)) return
      if (!box.edited) box.value = text
      if (!slider.held) Object.assign(slider, {min: low, max: high, step, value: value ?? low})
    })
  }

  function showVerdict({feasible, headline, reasons, rows, pinned}) {
    find("#headline").className = feasible ? "feasible" : ""
    fill(find("#headline"), "p", [headline, ...reasons])
    const columns = ["value", ...(pinned ? ["pinned"] : []), "limit", "margin"]
    find("#verdict table").replaceChildren(headings(["", ...columns]), element("tbody", {}, ...rows.map((row) => {
      const name = element("th", {}, row.metric, element("small", {}, row.duty && ` ${row.duty}`))
      const made = element("tr", {className: row.holds ? "" : "broken"}, name, ...columns.map((key) => cell("td", key, row[key])))
      made.dataset.metric = row.metric
      return made
    })))
  }

  return {
    async design(view, waiting) {
      if (!view) {
        for (const part of ["#headline", "#verdict table", "#cautions"]) find(part).replaceChildren()
        mechanism.show(null)
        return Promise.all(curves.map((one) => one.show(null)))
      }
      showControls(view.controls, waiting)
      showChoices(find("#design-choices"), view.choices, chooser("design"))
      showVerdict(view)
      fill(find("#cautions"), "li", view.cautions)
      find("#pinned").hidden = !view.pinned
      find("#pinned span").textContent = view.pinned
      find("#reset").disabled = !view.changed
      find("#mechanism").hidden = view.reduced
      curves.forEach((one, n) => { one.figure.hidden = n >= view.curves.length; one.cursor.hidden = view.reduced })
      const [x, y] = mapped.map((name) => [view.controls.find((one) => one.name === name)?.value ?? NaN])
      await Promise.all([...view.curves.map((chart, n) => curves[n].show(chart)), x && map.mark([{kind: "open", x, y}])])
      mechanism.show(view.drawing)
    },

    async map(view) {
      mapped = view?.choices.slice(0, 2).map(({value}) => value) ?? []
      if (view) {
        const empty = !view.choices.length
        showChoices(find("#map .choices"), view.choices, chooser("map"))
        Object.assign(find("#look"), {hidden: empty, disabled: !view.moved})
        find("#map").classList.toggle("empty", empty)
        find("#design").classList.toggle("narrow", empty && find("#mechanism").hidden)
      }
      await map.show(view?.chart)
    },

    async result(view) {
      const {summary = "", shortfall = "", cautions = [], leaders = [], columns, heading} = view ?? {}
      find("#summary").textContent = summary
      find("#shortfall").textContent = shortfall
      find("#filter").hidden = view?.where === null
      fill(find("#leaders .cautions"), "li", cautions)
      const rows = leaders.map(({values, cells, is_open}) => {
        const open = () => act({kind: "open", values}, "result")
        const properties = {className: is_open ? "open" : "", tabIndex: 0, onclick: open, onkeydown: ({key}) => key === "Enter" && open()}
        return element("tr", properties, ...cells.map((text) => cell("td", "", text)))
      })
      find("#leaders table").replaceChildren(...(rows.length ? [element("caption", {}, heading), headings(columns), element("tbody", {}, ...rows)] : []))
      await Promise.all(pictures.map((picture) => {
        showChoices(find(`#${picture.name} .choices`), view?.[picture.name].choices ?? [], chooser("result"))
        return picture.show(view?.[picture.name].chart)
      }))
    },
  }
}
