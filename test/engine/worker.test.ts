// Workers find a task by its function's name, in one list.

import { expect, test } from "vitest";
import * as formatTasks from "#ogive/formats/tasks.js";
import * as sortTasks from "#ogive/sort/tasks.js";
import * as tableTasks from "#ogive/table/tasks.js";

test("each task is listed once, under its own name", () => {
  const listed = [formatTasks, sortTasks, tableTasks].flatMap(Object.entries);
  const names = listed.map(([name]) => name);
  expect(listed.map(([, task]) => task.name)).toEqual(names);
  expect(new Set(names).size).toBe(names.length);
});
