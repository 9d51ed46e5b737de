// What the page can do besides inspecting parts. A mode is an object with:
//   next()               its prompt, as machine.js describes it
//   label, command       its button, and the code that a scanner starts it with
// and, if it needs them:
//   side                 an element, shown in place of the part's fields
//   start(), show()
//   escape()             takes Escape and Cancel. Without it, they end the mode
//   scanned(text, wants) takes the scans. Without it, a scan ends the mode

import { tileCheck, whiteCalibration } from "./checks.js";
import { gaugeStudy } from "./gauge_study.js";
import { masterMeasurement } from "./master.js";

export const MODES = [
  whiteCalibration,
  tileCheck,
  masterMeasurement,
  gaugeStudy,
];
