// The suffixes of numbers, as `du -h` and people write them.

const MAX_LENGTH = 64;
const PREFIXES = "kmgtpe";
const SUFFIXED = /^(\D*\d(?:[\d.,'’ ]*\d)?)\s?([bmt]n|[kmgtpe]i?b?|b|bytes?)(?![\p{L}\d])(.*)$/isu;
/** What a number has beside its digits, marks and sign, which can only be a currency. */
const CURRENCY = /[\p{Sc}\p{L}]/u;

interface Suffix {
  /** In lower case. */
  letters: string;
  /** The value without it. */
  rest: string;
}

export function suffixOf(text: string): Suffix | undefined {
  const [, before, letters, after] = (text.length <= MAX_LENGTH && SUFFIXED.exec(text)) || [];
  return letters ? { letters: letters.toLowerCase(), rest: before + after } : undefined;
}

function factorOf({ letters, rest }: Suffix, hasFraction: boolean): bigint {
  const isMoney = CURRENCY.test(rest);
  if (letters[0] === "b") {
    const isBillion = letters === "bn" || (letters === "b" && (isMoney || hasFraction));
    return isBillion ? 10n ** 9n : 1n;
  }
  const isBinary = !isMoney && (letters.length === 1 || letters[1] === "i");
  return (isBinary ? 1024n : 1000n) ** BigInt(1 + PREFIXES.indexOf(letters[0]));
}

/** Both numbers are bare, as numbers.ts spells them, and the product is exact. */
export function multiplied(bare: string, suffix: Suffix): string {
  const [whole, fraction = ""] = bare.split(".");
  return `${BigInt(whole + fraction) * factorOf(suffix, fraction !== "")}e-${fraction.length}`;
}
