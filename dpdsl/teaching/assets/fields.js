// The fields of the inputs and the params.

const [inputFields, paramFields] = ["sequence-fields", "param-fields"].map((id) => document.getElementById(id));

function newField(key, canBeCleared, onInput) {
  const label = document.createElement("label");
  const input = Object.assign(document.createElement("input"), { spellcheck: false, autocapitalize: "off" });
  input.addEventListener("input", () => onInput(key, input.value));
  label.dataset.key = key;
  label.append("", input);
  if (canBeCleared) {
    const clear = Object.assign(tagged("button", "×"), { title: "Use the value in the text", ariaLabel: `Clear ${key}` });
    clear.addEventListener("click", () => onInput(key, (input.value = "")));
    label.append(clear);
  }
  return label;
}

// Fields that stay are left alone, so that the one being typed in keeps its cursor.
function showFields(group, wanted, typed, onInput) {
  const labels = wanted.map(({ name, key = name, text = "", default: placeholder = "", description = "" }) => {
    const label = [...group.children].find((shown) => shown.dataset.key === key) ?? newField(key, group === paramFields, onInput);
    const value = Object.hasOwn(typed, key) ? typed[key] : text;
    label.firstChild.data = `${name} =`;
    label.title = description;
    Object.assign(label.control, { name, placeholder }, label.control.value === value ? {} : { value });
    return label;
  });
  for (const label of [...group.children]) if (!labels.includes(label)) label.remove();
  labels.forEach((label, k) => group.children[k] === label || group.insertBefore(label, group.children[k]));
}
