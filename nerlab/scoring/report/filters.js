const [type, kind, shown] = ["type", "kind", "shown"].map((id) => document.getElementById(id));
const sentences = [...document.querySelectorAll("#sentences > li")];

// A sentence stays if one and the same mistake has both the chosen kind and the chosen type.
function filter() {
  const fits = ([k, t]) => (!kind.value || k === kind.value) && (!type.value || t === type.value);
  for (const sentence of sentences) {
    sentence.hidden = !sentence.dataset.errors.split(" ").some((error) => fits(error.split(":")));
  }
  shown.value = `${sentences.filter((sentence) => !sentence.hidden).length} shown`;
}

type.onchange = kind.onchange = filter;
filter();
