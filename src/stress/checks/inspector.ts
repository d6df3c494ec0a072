import { probe } from "../instrumented/current.ts";
import { lastSteps, locate } from "./steps.ts";

probe.inspector = { lastSteps, locate };
