(() => {
  const element = id => document.getElementById(id)

  // A stored figure is drawn when it is scrolled to.
  const sighting = new IntersectionObserver(entries => {
    for (const {target} of entries.filter(entry => entry.isIntersecting)) {
      sighting.unobserve(target)
      Bokeh.embed.embed_item(JSON.parse(target.firstChild.textContent), target)
    }
  }, {rootMargin: "300px"})
  document.querySelectorAll(".figure").forEach(figure => sighting.observe(figure))

  // Settings called "my" travel from page to page.
  function carry(event) {
    const link = event.target.closest?.("a.page, #leave")
    if (!link) return
    link.dataset.plain ??= link.href
    const url = new URL(link.dataset.plain)
    for (const [key, text] of new URL(location).searchParams) {
      if (key.startsWith("my.") || link.id == "leave") url.searchParams.set(key, text)
    }
    if (link.id == "leave") url.searchParams.delete("my.route")
    link.href = url
  }
  for (const kind of ["pointerdown", "focusin", "click"]) document.addEventListener(kind, carry, true)

  // They also travel with Back and Forward. A link from elsewhere keeps its own, and passes none back.
  const travels = ([key]) => key.startsWith("my.") && key != "my.route"
  const settings = () => [...new URL(location).searchParams]
  const mine = () => String(new URLSearchParams(settings().filter(travels).sort()))
  const followed = document.referrer.startsWith(`${location.origin}/`)
  addEventListener("pagehide", () => followed && sessionStorage.setItem("mselib.my", mine()))
  addEventListener("pageshow", event => {
    const returned = event.persisted || performance.getEntriesByType("navigation")[0]?.type == "back_forward"
    const latest = returned && followed ? sessionStorage.getItem("mselib.my") : null
    if (latest !== null && latest != mine()) {
      const url = new URL(location)
      url.search = new URLSearchParams([...settings().filter(one => !travels(one)), ...new URLSearchParams(latest)])
      location.replace(url)
    } else if (event.persisted) location.reload()
  })

  element("share")?.addEventListener("click", () => {
    const dialog = element("sharing"), link = dialog.querySelector("input")
    link.value = location.href
    dialog.querySelector("img").src = `qr.svg?link=${encodeURIComponent(location.href)}`
    element("local").hidden = !["localhost", "127.0.0.1"].includes(location.hostname)
    element("copy").textContent = "Copy the link"
    element("copy").onclick = () => {
      link.select()
      // The newer clipboard needs https, which a classroom's server seldom has.
      if (document.execCommand("copy")) element("copy").textContent = "Copied"
    }
    dialog.showModal()
  })

  // A broken network may leave the socket open, so the server is also asked now and then.
  let closed = false, leaving = false
  const probe = document.querySelector('script[src*="bokeh.min.js"]')?.src ?? location.href
  function showOffline(offline) {
    element("offline").hidden = !offline
    document.querySelectorAll(".interactive").forEach(figure => { figure.inert = offline })
  }
  async function check() {
    const asked = {method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(8000)}
    const there = navigator.onLine && await fetch(probe, asked).then(answer => answer.ok, () => false)
    if (leaving) return
    if (there && closed) location.reload()
    showOffline(closed || !there)
  }
  async function watch() {
    if (!document.hidden) await check()
    setTimeout(watch, element("offline").hidden ? 4000 : 1500)
  }
  window.connectionLost = () => {
    closed = true
    if (!leaving) showOffline(true)
  }
  addEventListener("offline", () => showOffline(true))
  addEventListener("pagehide", () => { leaving = true })
  setTimeout(watch, 4000)
})()
