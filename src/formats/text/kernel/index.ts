// The kernel's exports for text. They are compiled into one module with the sort's.

export { isAscii, judgeUtf8, readCells } from "./cells";
export { joinCells, measureCells, readColumn, surveyCells } from "./columns";
export { locateFields } from "./fields";
export {
  countInCells,
  describeRecords,
  groupMembers,
  listMembers,
  spreadItems,
  unescapeCells,
} from "./json-columns";
export { locateMembers } from "./json-members";
export { splitArray } from "./json-array";
export { countLines, locateLines, splitLines } from "./lines";
export { readNumber, setBeyond } from "./numbers";
export { packBytes, packRecords, packValidity, packValues } from "./pack";
export { firstEmptyRow, splitRows } from "./rows";
export { commonStyle } from "./styles";
export { readDate, setTime } from "./times";
