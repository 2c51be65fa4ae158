// @ts-check
// A small pipeline for compose.yaml: it makes a million prices, and has Ogive sort them.

import { Client } from "ogive/client";

const client = new Client({ url: process.env.OGIVE_URL, token: process.env.OGIVE_TOKEN });
const prices = Float64Array.from({ length: 1_000_000 }, () => -100 * Math.log(1 - Math.random()));

const { data, report } = await client.sort(prices);

const median = data[data.length / 2].toFixed(0);
console.log(`${report.rows} prices sorted by the ${report.model.kind} model; median ${median}`);
