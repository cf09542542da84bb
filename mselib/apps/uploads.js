// Sends the chosen files a part at a time, each once the last has arrived.
const PART = 750000
const encoded = blob => new Promise((resolve, reject) => {
  const reader = new FileReader()
  reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "")
  reader.onerror = reject
  reader.readAsDataURL(blob)
})
const megabytes = size => `${Math.ceil(size / 1e6)} MB`

async function send(chosen) {
  const total = chosen.reduce((sum, file) => sum + file.size, 0)
  if (total > data.limit) {
    said.textContent = `Nothing was uploaded: these files hold ${megabytes(total)}, ` +
      `and the most is ${megabytes(data.limit)}. Try a zip file.`
    return
  }
  const parts = chosen.flatMap(file => Array.from(
    {length: Math.ceil(file.size / PART) || 1},
    (_, place) => ({name: file.name, blob: file.slice(place * PART, (place + 1) * PART)}),
  ))
  for (const [place, {name, blob}] of parts.entries()) {
    said.textContent = `Uploading… ${Math.round(100 * place / parts.length)}%`
    const ends = {first: place == 0, last: place == parts.length - 1}
    const message = {number: data.received + 1, name, bytes: await encoded(blob), ...ends}
    await new Promise(resolve => {
      state.next = resolve
      data.part = JSON.stringify(message)
    })
  }
  said.textContent = `Uploaded: ${chosen.map(file => file.name).join(", ")}`
}

title.textContent = data.label
said.textContent = data.status
files.addEventListener("click", () => { files.value = "" })  // so that an edited file can be chosen again
files.addEventListener("change", async () => {
  if (!files.files.length) return
  files.disabled = true
  await send([...files.files]).catch(() => { said.textContent = "Nothing was uploaded: a file could not be read." })
  files.disabled = false
})
