// Dash loads these files in alphabetical order, and renders its layout some time after the last.
addEventListener("DOMContentLoaded", async () => {
  await until(() => document.getElementById("page") && window.dash_clientside?.set_props);
  Panels.start();
  Actions.start();
  Editor.start();
  Data.start();
  Fitting.start();
  Tips.start();
  Teaching.start();
  View.start();
});
