import { fitCube, startCube } from "./cube.js";
import { byId } from "./page.js";
import { fitChosenModels, startSmile } from "./smile.js";

byId("key-form").onsubmit = (event) => {
  event.preventDefault();
  fitChosenModels();
  fitCube();
};
startCube();
startSmile();
