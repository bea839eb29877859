// Files on their way in and out.
const Files = {
  pick(accept) {
    const input = Object.assign(document.createElement("input"), { type: "file", accept });
    return new Promise((resolve) => ((input.onchange = () => resolve(input.files[0])), input.click()));
  },

  // In base64, so that the server sees the very bytes and can tell their encoding.
  content(blob) {
    const reader = new FileReader();
    return new Promise((resolve, reject) => {
      reader.onload = () => resolve(reader.result.slice(reader.result.lastIndexOf(",") + 1));
      reader.onerror = reject;
      reader.readAsDataURL(blob);
    });
  },

  save(ending, blob) {
    const download = View.fields.model.replace(/\.toml$/, "") + ending;
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  },
};
