// The sample of `cluster`: the server orders one table both ways, and the page draws each row group's bounds.

import { Api, type OnProgress } from "./api.js";
import { type Box, boundsChart } from "./charts.js";
import { byId } from "./dom.js";
import { normal } from "./samples.js";

const [GROUPS, GROUP_ROWS] = [100, 1000];
/** Each takes about a hundredth of the rows. */
const FILTERS: Box = { days: [200, 203], prices: [40, 41] };

interface Order {
  day: number;
  price: number;
}

/** Business grows over the year, and most prices are low. */
function madeUpOrder(): Order {
  const price = Math.exp(3.5 + Math.max(-3.5, Math.min(3.5, normal())));
  return { day: Math.ceil(365 * Math.random() ** 0.7), price: Number(price.toFixed(2)) };
}

function boxesOf(orders: Order[]): Box[] {
  const range = (values: number[]): number[] => [Math.min(...values), Math.max(...values)];
  return Array.from({ length: GROUPS }, (_, group) => {
    const own = orders.slice(group * GROUP_ROWS, (group + 1) * GROUP_ROWS);
    return { days: range(own.map(({ day }) => day)), prices: range(own.map(({ price }) => price)) };
  });
}

function draw(option: string, boxes: Box[]): void {
  const readBy = (column: keyof Box): Box[] =>
    boxes.filter(
      (box) => box[column][0] <= FILTERS[column][1] && box[column][1] >= FILTERS[column][0],
    );
  const [frame, days, prices] = [byId(`bounds-${option}`), readBy("days"), readBy("prices")];
  frame.replaceChildren(boundsChart(boxes, prices, FILTERS, frame.clientWidth));
  byId(`bounds-${option}-note`).textContent =
    `The days read ${days.length} of ${GROUPS} row groups, and the prices ${prices.length}.`;
}

export async function showClustering(signal: AbortSignal, progress: OnProgress): Promise<void> {
  const orders = Array.from({ length: GROUPS * GROUP_ROWS }, madeUpOrder);
  const file = new Blob([
    "day,price\n",
    orders.map(({ day, price }) => `${day},${price}\n`).join(""),
  ]);
  const results = new Map<string, Box[]>();
  for (const option of ["by", "cluster"]) {
    const options = { [option]: "day,price", output: "indices" };
    const request = { fileName: "orders.csv", keys: [], options };
    const rows = await (await new Api(signal).sort(request, file, progress)).result.text();
    results.set(option, boxesOf(rows.split("\n").map((row) => orders[Number(row)])));
  }
  const section = byId("clustering");
  const drawBoth = (): void => results.forEach((boxes, option) => draw(option, boxes));
  for (const id of ["welcome", "data", "same-request"]) byId(id).hidden = true;
  [section.hidden, window.onresize] = [false, drawBoth];
  drawBoth();
  section.scrollIntoView({ block: "nearest" });
}
