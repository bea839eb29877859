// Draws a model's card in the menu. Mantine takes only a function for this, which Python cannot send.

/** @param {Props} item */
function modelCard({ option: { label, question, picture } }) {
  const words = [React.createElement("b", { key: "name" }, label), question && ` ${question}`];
  const image = picture && React.createElement("img", { src: picture, alt: "" });
  return React.createElement(React.Fragment, null, image, React.createElement("span", null, words));
}

Object.assign(window, { dashMantineFunctions: { modelCard } });
