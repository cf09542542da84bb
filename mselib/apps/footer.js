// What a live figure does in the browser. `whole` holds its controls and its pictures.
const whole = view.parent.parent.el
const views = () => [...Bokeh.index.all_views()]
const hosts = element => {
  const host = element.getRootNode().host
  return host ? [host, ...hosts(host)] : []
}

state.writeAddress = () => {
  const url = new URL(location)
  for (const [key, text] of Object.entries(data.address)) {
    if (text === null) url.searchParams.delete(key)
    else url.searchParams.set(key, text)
  }
  // Replacing, so that Back leaves the page. Safari refuses more than a few changes a second.
  if (url.href == location.href) return
  try { history.replaceState(null, "", url) } catch { setTimeout(state.writeAddress, 1000) }
}

state.showProgress = () => {
  working.hidden = !data.progress
  doing.textContent = `${data.progress}…`
  if (data.fraction) bar.value = data.fraction
  else bar.removeAttribute("value")
  whole.shadowRoot.querySelector(".pictures")?.style.setProperty("opacity", data.progress ? 0.45 : 1)
}

function savePicture() {
  const plots = views().filter(one => one.canvas_view && hosts(one.el).includes(whole))
  const parts = plots.map(plot => plot.export("png").canvas)
  if (!parts.length) return
  const sheet = document.createElement("canvas"), pen = sheet.getContext("2d")
  const width = Math.max(...parts.map(part => part.width)), height = Math.max(...parts.map(part => part.height))
  const across = parts.length == 3 ? 3 : Math.min(2, parts.length)
  sheet.width = width * across
  sheet.height = height * Math.ceil(parts.length / across)
  pen.fillStyle = "white"
  pen.fillRect(0, 0, sheet.width, sheet.height)
  parts.forEach((part, place) => pen.drawImage(part, width * (place % across), height * Math.floor(place / across)))
  Object.assign(document.createElement("a"), {href: sheet.toDataURL(), download: `${data.figure}.png`}).click()
}

const sliderOf = part => views().find(one => one.el == part.getRootNode().host)?.model

// A slider's value can be typed: click it, or press Enter on the handle.
function typeInto(part) {
  const root = part.getRootNode(), shown = root.querySelector(".bk-slider-value")
  const slider = sliderOf(part)
  if (!shown || typeof slider?.value != "number") return
  const box = Object.assign(document.createElement("input"), {type: "number", step: "any", value: slider.value})
  box.style.cssText = "width: 6em; font-size: 16px"
  box.ariaLabel = `${slider.title}, from ${slider.start} to ${slider.end}`
  const finish = keep => {
    box.onblur = null
    const typed = Math.min(slider.end, Math.max(slider.start, box.valueAsNumber))
    box.replaceWith(shown)
    if (keep && !isNaN(typed)) slider.value = Number.isInteger(slider.step) ? Math.round(typed) : typed
  }
  box.onblur = () => finish(true)
  box.onkeydown = event => {
    event.stopPropagation()
    if (event.key != "Enter" && event.key != "Escape") return
    finish(event.key == "Enter")
    root.querySelector(".noUi-handle").focus()
  }
  shown.replaceWith(box)
  box.focus()
  box.select()
}

view.parent.el.onclick = event => {
  const part = event.composedPath()[0]
  if (part.matches(".bk-slider-value")) typeInto(part)
  // A lone checkbox ignores a click on its words.
  if (part.matches("input[type=checkbox] + *") && !part.closest("label")) part.previousElementSibling.click()
}
view.parent.el.onkeydown = event => {
  const part = event.composedPath()[0]
  if (event.key == "Enter" && part.matches(".noUi-handle")) typeInto(part)
}
// On a phone, the controls can come into sight before the pictures that they change.
view.parent.el.onpointerup = event => {
  const covered = innerWidth <= 700 && whole.getBoundingClientRect().top > innerHeight / 2
  if (covered && event.composedPath()[0].matches(".bk-btn, [class^=noUi], [type=checkbox], [type=checkbox] + *")) {
    whole.scrollIntoView({behavior: "smooth"})
  }
}
// Bokeh gives a slider's handle no name for a screen reader.
view.parent.el.shadowRoot.addEventListener("focusin", event => {
  const part = event.composedPath()[0]
  if (part.matches(".noUi-handle")) part.ariaLabel = sliderOf(part).title
})
reset.onclick = () => { data.resets += 1 }
cancel.onclick = () => { data.cancels += 1 }
save.hidden = !data.has_picture
save.onclick = savePicture

const sighted = entries => { data.in_sight = entries.at(-1).isIntersecting }
const watchSight = () => new IntersectionObserver(sighted, {rootMargin: "200px"}).observe(whole)
// Until the page has loaded, Panel echoes a value late, which could undo a newer one.
if (model.document.is_idle) watchSight()
else model.document.idle.connect(watchSight)
if (new URL(location).searchParams.get("show") == data.figure) setTimeout(() => whole.scrollIntoView(), 200)
state.writeAddress()
state.showProgress()
