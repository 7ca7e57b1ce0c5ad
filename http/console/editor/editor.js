// The editor of queries and updates.

import { sheet } from "./sheet.js";

export const { input, setText, replace, markFault, boxAt } = sheet("#editor");
