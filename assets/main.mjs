// The clientside callbacks, by the names under which Python registers them.
import { emit, relay } from "./modules/dash.mjs";
import { chooseWidth, saveImage } from "./modules/images.mjs";
import { pickColumns, saveFit, showData, showFit } from "./modules/measured.mjs";
import { rewrite, start } from "./modules/page.mjs";
import { showFigure } from "./modules/plots.mjs";
import { chooseModel, keepModel, listModels, persist } from "./modules/storage.mjs";
import { addToStudy, openStudy, saveStudy, studyToShow } from "./modules/study.mjs";
import { controlChanged, edit, showLink, showView } from "./modules/view.mjs";
import "./modules/clicks.mjs";
import "./modules/drag.mjs";
import "./modules/gallery.mjs";
import "./modules/labels.mjs";
import "./modules/linking.mjs";
import "./modules/requests.mjs";
import "./modules/teaching.mjs";
import "./modules/touch.mjs";

window.dash_clientside.chainviz = {
  ...{ start, edit, showView, showLink, controlChanged, showFigure, saveImage, chooseWidth },
  ...{ pickColumns, showData, showFit, saveFit, rewrite, relay, persist, keepModel, listModels, chooseModel },
  ...{ addToStudy, openStudy, saveStudy, studyToShow },
};

// Plotly and labels.mjs measure text as they draw it, so nothing is drawn until the font is there.
await Promise.allSettled(Array.from(document.fonts, (face) => face.load()));

new DashRenderer({
  request_post: (/** @type {unknown} */ _, /** @type {Props} */ outputs) => emit("reply", outputs),
});
