// Why the sort chose its model, in a sentence.

import type { Report } from "../spec/report.js";
import { formatCount, formatShare } from "./numbers.js";

export const MODEL_NAMES: Record<string, string> = {
  rmi: "RMI",
  tree: "Tree",
  radix: "Radix",
  none: "None",
};

const MODELS: Record<string, string> = {
  rmi: "a learned model of the curve (an RMI)",
  tree: "a decision tree over sampled splitters",
  radix: "their leading bits",
};

export function explain({ rows, model }: Report): string {
  const keys = `${formatCount(rows)} ${rows === 1 ? "key" : "keys"}`;
  const repeated = `${formatShare(model.duplicate_ratio)} of the sampled keys were duplicates`;
  const buckets = formatCount(model.bucket_sizes.length);
  const sentences: Record<string, string> = {
    large_input: `With ${keys} and few duplicates, learning pays: Ogive fitted the curve to a sample of ${formatCount(model.sample_size)} and used it to send each key to one of ${buckets} buckets.`,
    small_input: `${keys} are too few to repay training a model, so Ogive split them with ${MODELS.tree}.`,
    many_duplicates: `${repeated}, which a learned curve cannot spread, so Ogive took a decision tree that gives each frequent value a bucket of its own.`,
    poor_fit: `The learned curve crowded held-out keys into a few buckets, so Ogive dropped it for ${MODELS.tree}.`,
    forced: `You chose the model, so Ogive split the keys by ${MODELS[model.kind]}, whatever their shape.`,
    presorted:
      "One pass showed that the keys were already in order, or in reverse, so no model was needed.",
    base_case: `With only ${keys}, everything fits in the cache and is sorted directly, with no model.`,
    top_k: "The limit asks for few rows, so Ogive selected those and sorted only them.",
    few_values: "A sample showed few distinct values, so Ogive counted them and moved no key.",
    narrow_keys: "These keys can take so few values that counting each one beats any model.",
  };
  return sentences[model.reason] ?? `The server gives the reason “${model.reason}” for its choice.`;
}
