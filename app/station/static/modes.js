// What the page can do besides inspecting parts. A mode is an object with:
//   next()          {panel, label, act, urgent}: the large panel and button. See panel.js
//                   With `request` too, the instrument's key may measure that. See key.js
//   label, command  its button, and the code that a scanner starts it with
// and, if it needs them:
//   offered(status) whether its button is shown
//   side            an element, shown in place of the part's fields
//   start(), show(), cancel()
//   scanned(text)   takes the scans. Without it, a scan ends the mode

import { tileCheck, whiteCalibration } from "./checks.js";
import { gaugeStudy } from "./gauge_study.js";
import { masterMeasurement } from "./master.js";

export const MODES = [
  whiteCalibration,
  tileCheck,
  masterMeasurement,
  gaugeStudy,
];
