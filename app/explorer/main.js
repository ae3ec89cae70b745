import { startBook } from "./book.js";
import { refreshMarket, startMarket } from "./market.js";
import { byId } from "./page.js";
import { fitChosenModels, startSmile } from "./smile.js";
import { preview, startUpload } from "./upload.js";

byId("key-form").onsubmit = (event) => {
  event.preventDefault();
  fitChosenModels();
  refreshMarket();
  preview();
};
startUpload();
startMarket();
startBook();
startSmile();
