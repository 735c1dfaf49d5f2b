// Every page works without this. It keeps a job's progress up to date, and a form's fields in step with its choices.

const FIRST_WAIT = 200;
const LONGEST_WAIT = 1500;

async function follow(region) {
  for (let wait = FIRST_WAIT; region.hasAttribute("data-waiting"); wait = Math.min(wait * 1.3, LONGEST_WAIT)) {
    await new Promise((resolve) => setTimeout(resolve, wait));
    const response = await fetch(region.dataset.address).catch(() => null);
    if (!response || response.status >= 500) continue; // the server may be restarting, and the job outlives that
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("live");
    if (!fresh || response.redirected) return location.replace(response.url);
    if (fresh.innerHTML !== region.innerHTML) region.replaceChildren(...fresh.childNodes);
    region.toggleAttribute("data-waiting", fresh.hasAttribute("data-waiting"));
  }
}

const live = document.getElementById("live");
if (live) follow(live);

for (const button of document.querySelectorAll(".without-script")) button.hidden = true;

for (const choice of document.querySelectorAll("[data-refresh]")) {
  choice.addEventListener("change", () => {
    const button = choice.form.elements.refresh;
    button.value = choice.name;
    choice.form.requestSubmit(button);
  });
}

for (const buttons of document.querySelectorAll("[data-pin]")) {
  buttons.closest("form").addEventListener("input", () => buttons.classList.add("pinned"));
}

for (const input of document.querySelectorAll("input[data-megabytes]")) {
  input.addEventListener("change", () => {
    const size = [...input.files].reduce((sum, file) => sum + file.size, 0);
    const limit = Number(input.dataset.megabytes);
    input.setCustomValidity(size > limit * 2 ** 20 ? `This is larger than the limit of ${limit} MB.` : "");
    input.reportValidity();
  });
}
