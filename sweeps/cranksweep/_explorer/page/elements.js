// A user's words reach the page only as text nodes, through these.

export const find = (selector, within = document) => within.querySelector(selector)

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties)
  made.append(...children)
  return made
}

export function fill(parent, tag, texts) {
  parent.replaceChildren(...texts.map((text) => element(tag, {}, text)))
}

// Builds the children anew only if `shape` has changed, so that none loses the focus or a drag.
export function rebuild(parent, shape, build) {
  const key = JSON.stringify(shape)
  if (parent.shape !== key) parent.replaceChildren(...build())
  parent.shape = key
}

export function showChoices(parent, choices, choose) {
  rebuild(parent, choices.map(({key, options}) => [key, options]), () => choices.map(({key, label, options}) => {
    const select = element("select", {name: key}, ...options.map(([value, words]) => element("option", {value}, words)))
    select.ariaLabel = label || key
    select.onchange = () => choose(key, select.value)
    const made = element("label", {}, ...(label ? [element("span", {}, label)] : []), select)
    made.dataset.key = key
    return made
  }))
  choices.forEach(({value}, n) => { find("select", parent.children[n]).value = value })
}
