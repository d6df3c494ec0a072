// Unlike the built-in policies, it parks a goroutine also while some P is idle.

import { definePolicy } from "gort/policy";

export default definePolicy({ name: "always-park", shouldYield: () => true });
