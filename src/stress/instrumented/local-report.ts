export * from "../../diag/local-report.ts";
export { joinSurvey as stopIfAsked } from "../findings/survey.ts";
