// Map each method identifier to the code that calculates by that version of the method.

import { lookUp } from "../errors.js";
import {
  bicapillaryModel,
  displacementModel,
  fixedVolumeModel,
  hydrometerModel,
  lipkinModel,
  meterModel,
} from "./budgets.js";
import {
  bicapillaryDensity,
  certifiedVolume,
  displacementDensity,
  fixedVolumeDensity,
  hydrometerDensity,
  lipkinCalibration,
  lipkinDensity,
  meterDensity,
  volumeCalibration,
  waterCheck,
} from "./run-calculations.js";

// By method and then by procedure. `reportedTo` is the last digit of a reported density, and
// `precision` has r and R where the standard sets them. All are in g/mL.
const RUN_METHODS = {
  "iso5281-1980/1": {
    calibration: { results: lipkinCalibration },
    pycnometer: {
      results: lipkinDensity,
      model: lipkinModel,
      reportedTo: "0.0001",
      precision: ["0.0002", "0.0003"],
    },
    hydrometer: {
      results: hydrometerDensity,
      model: hydrometerModel,
      reportedTo: "0.0001",
      precision: ["0.0003", "0.00045"],
    },
  },
  "fixed-volume/1": {
    "volume-calibration": { results: volumeCalibration },
    "fixed-volume": { results: fixedVolumeDensity, model: fixedVolumeModel, reportedTo: "0.0001" },
  },
  "certified-volume/1": {
    "certified-volume": { results: certifiedVolume },
  },
  "bicapillary/1": {
    bicapillary: { results: bicapillaryDensity, model: bicapillaryModel, reportedTo: "0.0001" },
  },
  "displacement/1": {
    displacement: { results: displacementDensity, model: displacementModel, reportedTo: "0.001" },
  },
  "density-meter/1": {
    "water-check": { results: waterCheck },
    meter: { results: meterDensity, model: meterModel, reportedTo: "0.0001" },
  },
};

/** Return a procedure's calculation in one method version, or throw UnknownFeature. */
export const findCalculation = ({ method, procedure }) =>
  lookUp(lookUp(RUN_METHODS, method, "method"), procedure, "procedure");
